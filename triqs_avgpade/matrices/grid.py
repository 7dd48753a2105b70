"""A grid that resolves the spectra of all orbitals of a block, and their weights in its cells."""

from collections.abc import Callable, Sequence

import numpy as np

from ..auto.ensemble import ChannelFit
from ..numerics.arrays import Array
from ..numerics.bump import Bumps

_INNER = 0.15  # of the extent: the grid is even in asinh(ω / inner)
_INNER_OVER_LOWEST = 16.0  # at most, at very low temperatures
_STEP = 0.1  # in asinh(ω / inner), where the spectra ask for no finer cells
_LEAST_REACH, _MOST_REACH = 5.0, 1e3  # in units of the extent
_LEFT_OUT = 1e-5  # of an orbital's weight, on either side
_MOST_BLUR = 1e-3  # the share of an orbital's weight that the width of one cell may move
_GROWTH = 0.25  # of the step, from one cell to the next; with more, a sum of bumps would ripple
_ROUNDS, _MOST_SHRINKING, _MOST_CELLS = 5, 4.0, 420  # of refining the grid around sharp peaks
_SHARPENINGS = 6  # what is left of the broadening is then below the error of precise data
_LEAST_SHARE = 1e-9  # of an orbital's mean weight per cell, so that no cell is empty
_LEAST_DELTA = 1e-4  # of the weight: a δ at ω = 0 that gets a cell of its own
_AT_ZERO = 1e-7  # of `inner`: the height from which a δ at ω = 0 is read

Spectra = Callable[[Array], Array]  # from points z to the dynamic parts there, on the last axis


def on_common_grid(diagonal: Sequence[ChannelFit]) -> tuple[Bumps, float, Array]:
    """The cells; the energy below which their width levels off; and the weights (orbital, fit, cell)."""
    extent = max(fit.likelihood.energy_unit for fit in diagonal)
    lowest = float(abs(diagonal[0].channel.z[0]))
    inner = max(min(_INNER * extent, _INNER_OVER_LOWEST * lowest), lowest / 2)

    def answers(z: Array) -> Array:
        return np.array([fit.average.weights @ fit.average.fits.decaying(z) for fit in diagonal])

    cells = _cells_for(answers, inner, extent)
    drawn = np.array([_weights_in(fit.draws.decaying, cells, inner) for fit in diagonal])
    weights = np.concatenate([_weights_in(answers, cells, inner)[:, None], drawn], axis=1)
    weights += _LEAST_SHARE * weights.mean(axis=2, keepdims=True)

    is_wide = cells.steps > 0
    weights[..., is_wide] = _sharpened(weights[..., is_wide], cells[is_wide])
    return cells, inner, weights


def _sharpened(sampled: Array, cells: Bumps) -> Array:
    """Sampling and the bumps both broaden a spectrum. Richardson and Lucy's iteration undoes that."""
    blur, weights = np.maximum(cells.sampled(lambda z: cells.sums(np.eye(len(cells.steps)), z)), 0), sampled
    for _ in range(_SHARPENINGS):
        weights = weights * ((sampled / (weights @ blur)) @ blur.T) / blur.sum(axis=1)
    return weights


def _cells_for(spectra: Spectra, inner: float, extent: float) -> Bumps:
    """A grid that is even in asinh(ω / inner), cut to where the spectra have weight, and finer at peaks.

    If a spectrum has a δ at ω = 0, the last cell holds it, and has no width.
    """
    reach = _MOST_REACH * extent
    cells = Bumps.even_in_asinh(inner, reach, round(2 * np.arcsinh(reach / inner) / _STEP))
    weights = np.maximum(cells.sampled(spectra), 0)
    below = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True)
    has_weight = (below.max(axis=0) > _LEFT_OUT) & (below.min(axis=0) < 1 - _LEFT_OUT)
    cells = cells[has_weight | (abs(cells.energies) < _LEAST_REACH * extent)]
    totals = weights.sum(axis=1, keepdims=True)
    has_delta = bool(np.any(_delta(spectra, inner) > _LEAST_DELTA * totals))
    at_zero = Bumps(np.zeros(int(has_delta)), np.zeros(int(has_delta)))
    for _ in range(_ROUNDS):
        weights = _weights_in(spectra, cells + at_zero, inner)[:, : len(cells.steps)]
        bends = abs(np.diff(weights / cells.steps, 2, prepend=0, append=0)) * cells.steps
        blur = np.max(bends / totals, axis=0) / _MOST_BLUR  # it grows as the cube of the step
        if blur.max() < 2:
            break
        finer = _graded(cells.energies, cells.steps / np.clip(np.cbrt(blur), 1, _MOST_SHRINKING))
        while len(finer.steps) > _MOST_CELLS and blur.max() > 2:  # refine only where it matters most
            blur /= 4
            finer = _graded(cells.energies, cells.steps / np.clip(np.cbrt(blur), 1, _MOST_SHRINKING))
        cells = finer
    return cells + at_zero


def _weights_in(spectra: Spectra, cells: Bumps, inner: float) -> Array:
    """The weight of each of the spectra in each cell, with the cells on the last axis."""
    if cells.steps[-1]:
        return np.maximum(cells.sampled(spectra), 0)
    delta = _delta(spectra, inner)
    return np.concatenate(
        [np.maximum(cells[:-1].sampled(lambda z: spectra(z) - delta / z), 0), delta], axis=-1
    )


def _delta(spectra: Spectra, inner: float) -> Array:
    """The weight of a δ at ω = 0: the limit of z f(z) for z → 0, with a last axis of length 1."""
    near_zero = np.array([1j * _AT_ZERO * inner])
    return np.maximum((near_zero * spectra(near_zero)).real, 0)


def _graded(energies: Array, most_steps: Array) -> Bumps:
    """Cells that are no wider than `most_steps` at `energies`, and whose width changes slowly."""
    fine = np.interp(np.arange(0, len(energies) - 0.99, 0.125), np.arange(len(energies)), energies)
    cones = np.min(most_steps + _GROWTH * abs(fine[:, None] - energies), axis=1)
    steps = np.minimum(cones, np.interp(fine, energies, most_steps))
    counts = np.r_[0, np.cumsum(2 * np.diff(fine) / (steps[1:] + steps[:-1]))]
    centres = np.interp(np.linspace(0, counts[-1], round(counts[-1]) + 1), counts, fine)
    return Bumps(centres, np.gradient(centres))
