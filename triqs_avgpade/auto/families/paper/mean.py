"""The paper's mean itself as a member, for a continuum that is known to many digits.

The other members work in double precision, and so use twelve digits at most. To fit those at a band edge or a
van Hove singularity, some of them break a continuum up into needles. The paper's approximants do neither.
Their mean is not fitted to the last digit and has no evidence, so it takes weight over from the others.
"""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from ....numerics.arrays import Array, thin_svd
from ....numerics.rational import Rational
from ....pade.ensemble import Fits, evenly
from ....pade.selection import summed_distances
from ...draws import values_of
from ...likelihood.compression import Data
from ...likelihood.observations import parts
from ...member import Function, Member, Task
from ...weights import weights_of
from ..poles.members import FARTHEST, is_nearly_causal
from .approximants import LEAST_POINTS, approximants, rounded_input

FAMILY = "pade mean"

# With fewer digits the noise matters, and the paper ignores it. With the most, no other member keeps up.
_FEWEST_DIGITS, _MOST_DIGITS = 10.0, 12.0
_AGREEMENT = 1e-3  # in ∫|ρ − ρ′| dω. If the other members are this near, they stay: they fit more digits
_ROUNDING = 1e-4  # of the noise: the step to which the approximants' input is rounded
_LEAST_SHARE = 0.1  # of the weight; less is not worth the time

# Rows of (n₀, M, N, whether the points are spread out): the paper's own, mirrored ones, and ones that reach
# far up the imaginary axis, which the first hundred frequencies of cold data do not.
_ENSEMBLES = (
    ((1,), range(58, 99, 8), range(50, 91, 8), False),
    ((-3, -1, 0), (74, 98), (54, 70), False),
    ((-3, -1, 0, 1), (88, 98), (54, 70), True),
)
_SPREAD_POINTS, _SPREAD_REACH = 100, 600  # so many of the first so many frequencies
_PLACES = 0.15 * np.sinh(np.linspace(-4, 4, 500))  # where spectra are compared, in units of the extent
_STEPS = np.gradient(_PLACES)
_AXIS = _PLACES + 0.3j * _STEPS
_PHYSICAL, _LEAST_PHYSICAL = 1e-4, 0.4  # the negative weight that is allowed; and the share that stays anyway
_KEPT, _MOST_KEPT = 0.6, 20  # of the physical ones, as a share and as a number
_TOO_FEW, _ENOUGH = 2, 5  # causal approximants for a mean; between these its share grows

_NARROW, _SHARP = 0.15, 0.005  # the most |Im e| / |Re e| of a narrow and of a sharp pole e
_BONUS_OF_A_LEVEL = 0.2  # a sharp pole counts more: where there is one level, there are often others
_MOST_NARROW = 0.95  # of the weight. With more, the spectrum consists of levels, which the others fit better
_NEAR_ZERO = 0.02  # in units of the extent: widths are compared with this where the energy is smaller
_MISFIT = 1e-5  # of |target|: the misfit that costs as much as a correction to the spectrum of norm 1
_MOST_MISFIT = 1e-5  # of |target|: an approximant that misses by more after that correction is dropped


def fit(task: Task, members: list[Member]) -> list[Member]:
    """A list with the member "pade mean", or an empty one.

    It takes data with over ten digits, a continuum, and `members` whose average differs from this mean.
    """
    data, weights = task.data, weights_of(members, task.data)
    share = min((data.digits - _FEWEST_DIGITS) / (_MOST_DIGITS - _FEWEST_DIGITS), 1.0)
    if share < _LEAST_SHARE or len(task.z) < LEAST_POINTS:
        return []

    similar, spectrum = _most_similar(task)
    others = weights @ values_of([member.function for member in members], _AXIS).imag * _STEPS / -np.pi
    if abs(_even(others - spectrum, data)).sum() < _AGREEMENT:
        return []
    # Finding poles is slow, so a few approximants say whether the spectrum consists of levels.
    converted = (_in_lower_half_plane(Rational(*fits.poles(0)), data) for fits in similar)
    functions = list(islice(converted, _ENOUGH))
    if np.median([_narrow_weight(function) for function in functions]) > _MOST_NARROW:
        return []

    most_chi2 = _MOST_MISFIT**2 * data.target @ data.target
    total_weight = weights @ [member.function.total_weight for member in members]
    functions = [
        f
        for f in (*functions, *converted)
        if data.chi2(f(data.z)) < most_chi2
        and abs(f.total_weight - total_weight) < _AGREEMENT  # a far pole may stand for a drift
        and is_nearly_causal(f)
    ]
    share *= min((len(functions) - _TOO_FEW) / (_ENOUGH - _TOO_FEW), 1.0)
    if share < _LEAST_SHARE:
        return []
    poles, residues = np.concatenate([(f.poles, f.residues) for f in functions], axis=1)
    mean = Rational(poles, residues / len(functions))

    def draw(count: int, _: np.random.Generator) -> list[Function]:
        return [functions[place] for place in evenly(count, len(functions))]

    return [Member(FAMILY, data.chi2(mean(data.z)), math.inf, 0.0, 4 * len(poles), mean, draw, takes=share)]


def _even(spectrum: Array, data: Data) -> Array:
    return (spectrum + spectrum[::-1]) / 2 if data.symmetric else spectrum


def _most_similar(task: Task) -> tuple[list[Fits], Array]:
    """The physical approximants of least Δ_c, the most similar first; and their mean ρ dω at `_PLACES`."""
    count = min(len(task.z), _SPREAD_POINTS)
    rungs = np.arange(count)
    spread = rungs + np.round((min(len(task.z), _SPREAD_REACH) - count) * (rungs / rungs[-1]) ** 4).astype(
        int
    )
    z, dynamic = rounded_input(task, _ROUNDING * 10**-task.data.digits)
    candidates: list[Fits] = []
    rows = []
    for starts, points, coefficients, is_spread in _ENSEMBLES:
        chosen = spread if is_spread else rungs
        fits = approximants(z[chosen], dynamic[chosen], starts, points, coefficients)
        candidates += [fits[np.array([place])] for place in range(len(fits.degrees))]
        rows.append(fits.at(_AXIS)[0].imag * fits.value_unit * _STEPS / -np.pi)
    spectra = np.nan_to_num(np.concatenate(rows), nan=-1, posinf=-1, neginf=-1)
    negative = np.maximum(-spectra, 0).sum(axis=1)
    physical = np.flatnonzero(negative <= max(_PHYSICAL, np.quantile(negative, _LEAST_PHYSICAL)))
    ranked = physical[np.argsort(summed_distances(spectra, physical, np.ones(len(_AXIS))), kind="stable")]
    kept = ranked[: min(math.ceil(_KEPT * len(ranked)), _MOST_KEPT)]
    return [candidates[place] for place in kept], spectra[kept].mean(axis=0)


def _in_lower_half_plane(function: Rational, data: Data) -> Rational:
    """Reflect the spurious poles above the axis, and make up for that by the least change of the residues.

    A change δr of a pole at the depth d changes the spectrum by a norm of about |δr| / √d.
    """
    kept = abs(function.poles) < FARTHEST  # the others stand for a static part
    depths, residues = abs(function.poles[kept].imag), function.residues[kept]
    poles = function.poles[kept].real - 1j * depths
    changes = np.sqrt(depths) / (data.z[:, None] - poles)
    columns = data.matrix.T @ parts(np.column_stack([changes, 1j * changes]))
    misfit = data.target - parts(Rational(poles, residues)(data.z)) @ data.matrix
    left, sizes, right = thin_svd(columns)
    gains = sizes / (sizes**2 + _MISFIT**2 * data.target @ data.target)
    real, imag = np.split((gains * (misfit @ left)) @ right, 2)
    return replace(function, poles=poles, residues=residues + np.sqrt(depths) * (real + 1j * imag))


def _narrow_weight(function: Rational) -> float:
    """The share of the weight in narrow poles. A continuum has deep ones, but for weak ones at its edges."""
    widths = -function.poles.imag / (abs(function.poles.real) + _NEAR_ZERO)
    counts = (widths < _NARROW) + _BONUS_OF_A_LEVEL * (widths < _SHARP)
    return float(abs(function.residues) @ counts) / function.total_weight
