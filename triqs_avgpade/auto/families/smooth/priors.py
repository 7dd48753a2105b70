"""What a smooth member expects of a spectrum before it sees the data: a Gaussian process for its logarithm.

Energies are in units of the spectrum's extent. The lowest frequency is πT, or 2πT for a boson. `descent`
defines the sum of bumps R, the logarithms θ of their weights, and the parameters x. The numbers of each
`Prior` are in auto/calibration.json.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.bump import Bumps
from ....numerics.lanes import aligned_copy, padded
from ...calibration import calibrated
from ...likelihood.compression import Data
from ...likelihood.scale import stepped
from .function import LEVEL_SLOTS

_REACH = 10.0  # the grid ends at ± this energy
_INNER = 0.15  # ω₀ of the grid, unless the lowest frequency is far below that, or above it
_INNER_OVER_LOWEST = 16.0
_MARGIN = 0.7  # in u; the sine modes vanish this far beyond the grid
_WEIGHT_SPREAD = 1.5  # of the logarithm of the total weight
_THERMAL_REACH = 8.0  # in units of the lowest frequency; within it, the data and T leave no room for ripples
_RIPPLES_PER_CELL = np.linspace(1 / 9, 1 / 3.5, 8)  # from where the sines end to what bumps can resolve
_RIPPLE_UNIT = 0.2  # their prior spread: small, so that they take little part in fitting the noise
_HOT = 0.4  # the lowest frequency of data whose extent is only a bound; `Scale` keeps it below 0.5
_SMALLEST_SIZE = 0.125


@dataclass(frozen=True)
class Prior:
    """log ρ of R is a Matérn process in u = asinh(ω / `warp`), around the logarithm of the mean shape

        (1 + 2 ω² / (fall · width²))^(−fall / 2) · [(ω² + t²) / (ω² + t² + dip_width²)]^dip,

    with t = thermal · the lowest frequency.

    Attributes
    ----------
    depth
        The levels of a continued fraction above R. They turn smooth structure into sharp peaks.
    amplitude, length, smoothness
        The standard deviation of the process, its correlation length in u, and Matérn's ν.
    warp
        Structure is finest within this energy. `process_of` scales it as the grid's ω₀, and keeps it above t.
    width, fall
        Its mean is flat up to about `width`, and then falls as ω to the power −`fall`.
    dip, dip_width
        Below `dip_width` the mean goes as ω² to the power `dip`: 1 for a Fermi liquid's Σ, −1 for a peak.
    thermal
        Below this many times the lowest frequency, the mean levels off: 1 at the data's own temperature.
    blur
        Temperature damps a wave e^(ikω) of the process by exp(−(blur · k · the lowest frequency)²).
    knee
        Above this many times its mean, the spectrum is linear in the process; 0 for nowhere. See `descent`.
    slow_peak
        For a boson: the width of a further peak at ω = 0, in units of the lowest frequency; 0 for none.
    has_delta
        For a boson: the spectrum also has a δ at ω = 0.
    size
        A factor on all its energies; see `for_hot_data`.
    """

    depth: int
    amplitude: float
    length: float
    smoothness: float
    warp: float
    width: float
    fall: float
    dip: float
    dip_width: float
    thermal: float
    blur: float
    knee: float = 0.0
    slow_peak: float = 0.0
    has_delta: bool = False
    size: float = 1.0


class Process(NamedTuple):
    """A prior on a grid: θ = mean + modes · x, with a standard normal x. `descent` adds any knee.

    `rippled` has further columns, for the draws alone. Far from ω = 0 real spectra have edges and peaks that
    no smooth prior foresees and no data show. The answer does best without them, but the band must hold them.
    `mean` has the shape (n_theta,). The others are pairs: a matrix (n_theta, n_columns), and its transpose.
    """

    mean: Array
    modes: tuple[Array, Array]
    rippled: tuple[Array, Array]


def priors_for(bosonic: bool) -> list[Prior]:
    """The calibrated priors. Those that do well on their own come first, and serve as pilots."""
    return [Prior(**numbers) for numbers in calibrated("priors", bosonic)]


def with_delta(priors: Sequence[Prior]) -> list[Prior]:
    """The same priors, for what lies beside a δ at ω = 0. Those with their own peak there are left out."""
    return [replace(prior, has_delta=True) for prior in priors if not (prior.depth or prior.slow_peak)]


def for_hot_data(priors: Sequence[Prior], data: Data) -> list[Prior]:
    """Those of depth 0, shrunk to a spectrum that lies within πT; none for colder data.

    Bands keep their shapes when T is as large as they are, but ω = 0 is no special place then. A pair of
    poles at ±ω has the share s = (πT)² / ((πT)² + ω²) below the lowest frequency, which gives their size.
    """
    if not _is_hot(data):
        return []
    size = np.clip(data.lowest * math.sqrt(1 / data.slow_share - 1), _SMALLEST_SIZE, 1)
    return [
        replace(prior, size=float(stepped(size)), dip=0) for prior in priors if size < 1 and not prior.depth
    ]


def grid_for(data: Data, n_theta: int) -> Bumps:
    """The bumps of R. All smooth members of one fit share them."""
    inner = _INNER / 2 if _is_hot(data) else _inner(data.lowest)
    return _grid(inner, n_theta - LEVEL_SLOTS)


def _is_hot(data: Data) -> bool:
    return data.lowest > _HOT and not data.is_bosonic


def _inner(lowest: float) -> float:
    return max(min(_INNER, _INNER_OVER_LOWEST * lowest), lowest / 2)


@lru_cache(maxsize=64)
def _grid(inner: float, count: int) -> Bumps:
    return Bumps.even_in_asinh(inner, _REACH, count)


@lru_cache(maxsize=512)
def process_of(prior: Prior, grid: Bumps, lowest: float, n_x: int, symmetric: bool) -> Process:
    """The process as a sine series (A. Solin and S. Särkkä, Stat. Comput. 30, 419 (2020)).

    θ and x both start with the `LEVEL_SLOTS`. Then θ has an entry for each bump; and x one for the total
    weight, and one for each sine. x has `n_x` entries, or about half as many for a `symmetric` spectrum.
    `lowest` is the lowest frequency.
    """
    energies, nu, first_sine = grid.energies / prior.size, prior.smoothness, LEVEL_SLOTS + 1
    lowest = lowest if prior.size == 1 else _INNER / 2
    warp = max(prior.warp * _inner(lowest) / _INNER, prior.thermal * lowest)
    u = np.arcsinh(energies / warp)
    half = u[-1] + _MARGIN
    wavenumbers = np.pi * np.arange(1, n_x - LEVEL_SLOTS) / (2 * half)
    cutoff = 2 * nu / prior.length**2
    power = 2 * math.sqrt(math.pi) * math.gamma(nu + 0.5) / math.gamma(nu) * cutoff**nu
    power = power / (cutoff + wavenumbers**2) ** (nu + 0.5)
    waves = prior.amplitude * np.sqrt(power / half) * np.sin(np.outer(u + half, wavenumbers))
    phases = np.outer(np.gradient(u, energies), wavenumbers) * lowest

    modes = np.zeros((LEVEL_SLOTS + len(u), n_x))
    modes[LEVEL_SLOTS:, first_sine:] = waves * np.exp(-((prior.blur * phases) ** 2))
    modes[LEVEL_SLOTS:, LEVEL_SLOTS] = _WEIGHT_SPREAD
    modes[: 2 * prior.depth, : 2 * prior.depth] = np.diag([1, prior.size] * prior.depth)
    modes[0, 0] += _WEIGHT_SPREAD * prior.has_delta

    if symmetric:  # the levels stay at 0, and the odd sines go
        modes = modes[:, np.r_[0:LEVEL_SLOTS:2, LEVEL_SLOTS, first_sine:n_x:2]]
        modes = np.pad(modes, ((0, 0), (0, padded(modes.shape[1]) - modes.shape[1])))
    rippled = np.c_[modes, _RIPPLE_UNIT * _ripples(energies / lowest)]
    return Process(_mean(prior, grid, lowest), _both_ways(modes), _both_ways(rippled))


def _ripples(energies: Array) -> Array:
    """Columns of short waves, sines and then cosines, that fade out near ω = 0.

    `energies` are in units of the lowest frequency.
    """
    cycles = 2 * np.pi * np.outer(np.arange(len(energies)), _RIPPLES_PER_CELL)
    sizes = energies**2 / (energies**2 + _THERMAL_REACH**2)
    return np.pad(sizes[:, None] * np.c_[np.sin(cycles), np.cos(cycles)], ((LEVEL_SLOTS, 0), (0, 0)))


def random_ripples(count: int, amplitude: float, rng: np.random.Generator) -> Array:
    """A row for each draw, with its coefficients of the ripples: one wave of this `amplitude` in log ρ.

    Two draws in turn have the same wave a quarter period apart. As sin² + cos² = 1, the band stays smooth.
    """
    pairs, n_waves = np.arange(count) // 2, len(_RIPPLES_PER_CELL)
    phases = 2 * np.pi * rng.random(count)[pairs] + np.pi / 2 * np.arange(count)
    chosen = np.eye(n_waves)[(rng.integers(n_waves) + 3 * pairs) % n_waves]  # 3 is coprime to their number
    return (
        amplitude / _RIPPLE_UNIT * np.c_[chosen * np.cos(phases)[:, None], chosen * np.sin(phases)[:, None]]
    )


def _both_ways(matrix: Array) -> tuple[Array, Array]:
    return aligned_copy(matrix), aligned_copy(matrix.T)


def _mean(prior: Prior, grid: Bumps, lowest: float) -> Array:
    energies = grid.energies / prior.size
    thermal = energies**2 + (prior.thermal * lowest) ** 2
    shape = grid.steps * (1 + 2 * (energies / prior.width) ** 2 / prior.fall) ** (-prior.fall / 2)
    shape *= (thermal / (thermal + prior.dip_width**2)) ** prior.dip
    mean = np.r_[np.zeros(LEVEL_SLOTS), np.log(shape / shape.sum()) - 0.5]  # exp lifts the mean of the weight
    if prior.depth:  # below the first level, a weight is the square of an energy
        mean[np.r_[2:LEVEL_SLOTS:2, LEVEL_SLOTS : len(mean)]] += 2 * math.log(prior.size)
    return mean
