"""From the functions that the methods fit to the terms of an `Expansion`.

This is the one place that knows all their classes. A new class of function needs a case in `_parts_of`, if it
is made of matrices, or in `_scalar_sum`, if it is a scalar.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ..answer import Constant, Sampler
from ..auto.draws import Average, Functions
from ..auto.families.smooth.function import LEVEL_SLOTS, SmoothFunction
from ..matrices.functions import BlockFunctions, MatrixDraws, MatrixFunctions
from ..matrices.polarisation import assemble
from ..numerics.arrays import Array
from ..numerics.bump import POLES, RESIDUES, Bumps, BumpSum
from ..outcome.bosonic import BosonicDraws
from ..pade.ensemble import Approximants

BUMP = np.c_[POLES, RESIDUES]
MOST_LEVELS = LEVEL_SLOTS // 2


@dataclass(frozen=True)
class Term:
    """The scalar function factor · g(z) of an `Expansion`, in the user's units. `levels` has rows (w, e)."""

    cells: Array = field(default_factory=lambda: np.zeros((0, 2)))
    weights: Array = field(default_factory=lambda: np.zeros(0))
    poles: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=complex))
    factor: float = 1.0
    levels: Array = field(default_factory=lambda: np.zeros((0, 2)))
    clipped: bool = False


@dataclass(frozen=True)
class Sums:
    """Several functions: fₖ(z) = constants[k] + slope · z + Σ term(z) · matrix, over the terms of row k.

    `terms` has the triples (row, term, matrix). `at_zero` is as in an `Expansion`.
    """

    constants: Array
    slope: Array
    terms: list[tuple[int, Term, Array]]
    at_zero: Array | None


def sums_of(sampler: Sampler, shape: tuple[int, ...], cut: Any = ...) -> Sums:
    """The functions of a result's `mean` or `sampler`: their part `cut`, a matrix of this `shape`."""
    at_zero = factors = None
    if isinstance(sampler, BosonicDraws):
        at_zero, factors, sampler = sampler.at_zero[cut], sampler.factors, sampler.quotient
    constants, slope, terms = np.zeros((1, *shape), dtype=complex), np.zeros(shape, dtype=complex), []
    known: dict[int, _ScalarSum] = {}  # equal channels share their fit
    for part, matrix in list(_parts_of(sampler)):
        if (matrix := matrix[cut] + 0j).any():
            levels, rate, rows = known[id(part)] = known.get(id(part)) or _scalar_sum(part)
            constants, slope = constants + levels[:, None, None] * matrix, slope + rate * matrix
            terms += [(row, term, matrix) for row, term in rows]
    if at_zero is not None and factors is not None:
        constants, at_zero = np.broadcast_arrays(constants * factors[:, None, None], at_zero)
        slope, factors = slope * np.sign(factors[0]), np.broadcast_to(factors, len(constants))
        terms = [
            (row, replace(term, factor=term.factor * factors[row]), matrix) for row, term, matrix in terms
        ]
    return Sums(constants, slope, terms, at_zero)


@dataclass(frozen=True)
class _Element:
    """The real or the imaginary part of one element of a block's weights."""

    block: BlockFunctions
    i: int
    j: int
    is_imaginary: bool


def _parts_of(sampler: Sampler) -> Iterator[tuple[Any, Array]]:
    """Scalar functions, each with the matrix that it scales. Their sum is what `sampler` gives."""
    if isinstance(sampler, MatrixDraws):
        yield Constant(1.0), sampler.constant
        for direction, position in zip(sampler.directions, sampler.positions, strict=True):
            yield sampler.samplers[position], assemble([direction], [np.ones(())], len(sampler.constant))
        return
    assert isinstance(sampler, MatrixFunctions), sampler
    basis = np.eye(len(sampler.channels.constant)) if sampler.basis is None else sampler.basis
    for part, matrix in _parts_of(sampler.channels):
        yield part, basis @ matrix @ basis.conj().T
    for orbitals, block in sampler.blocks:
        for i, j in combinations_with_replacement(range(len(orbitals)), 2):
            corner = np.outer(basis[:, orbitals[i]], basis[:, orbitals[j]].conj())
            yield _Element(block, i, j, False), (corner + corner.conj().T) / (1 + (i == j))
            if i != j:
                yield _Element(block, i, j, True), 1j * (corner - corner.conj().T)


_ScalarSum = tuple[Array, float, list[tuple[int, Term]]]  # each row's constant, the slope, and (row, term)


def _scalar_sum(part: Any) -> _ScalarSum:
    if isinstance(part, Constant):
        return np.array([part.level]), 0.0, []
    if isinstance(part, Average):
        members = zip(part.fits.functions, part.weights, strict=True)
        terms = [(0, term) for function, share in members for term in _terms_of(function, part.fits, share)]
        return part.weights[None] @ part.fits.constants, part.fits.slope, terms
    if isinstance(part, Functions):
        terms = [
            (row, term) for row, each in enumerate(part.functions) for term in _terms_of(each, part, 1.0)
        ]
        return part.constants, part.slope, terms
    if isinstance(part, _Element):
        return _of_element(part)
    assert isinstance(part, Approximants), part
    count = len(part.fits.degrees)
    rows, factor = ([0] * count, 1 / count) if part.averaged else (list(range(count)), 1.0)
    terms = [
        (row, Term(poles=np.column_stack(part.fits.poles(k)), factor=factor)) for k, row in enumerate(rows)
    ]
    return np.full(rows[-1] + 1, part.static), 0.0, terms


def _of_element(element: _Element) -> _ScalarSum:
    block, i, j = element.block, element.i, element.j
    upper, lower, weights = block.constants[:, i, j], block.constants[:, j, i], block.weights[:, :, i, j]
    constants = (upper - lower) / 2j if element.is_imaginary else (upper + lower) / 2
    cells = _cells_of(block.cells, 1.0)
    terms = [Term(cells, row) for row in (weights.imag if element.is_imaginary else weights.real)]
    return constants, block.slopes[i] * (i == j), list(enumerate(terms))


def _terms_of(function: Any, units: Functions, share: float) -> list[Term]:
    """share · value_unit · function(z / energy_unit); if symmetric, its mean with its mirror image."""
    unit = units.energy_unit
    term = Term(factor=share * units.value_unit * unit, clipped=not units.signed)
    if not isinstance(function, BumpSum | SmoothFunction):  # one term, so that it is clipped as a whole
        rational = function.as_rational().symmetrised() if units.symmetric else function.as_rational()
        return [replace(term, poles=np.c_[rational.poles * unit, rational.residues] + 0j)]
    term = replace(term, cells=_cells_of(function.bumps, unit))
    if isinstance(function, BumpSum):
        term = replace(term, weights=function.weights)
    else:
        theta, depth = function.theta, function.depth
        levels = np.c_[np.exp(theta[:LEVEL_SLOTS:2]), theta[1:LEVEL_SLOTS:2] * unit]
        weights, delta = (
            np.exp(theta[LEVEL_SLOTS:]),
            np.array([[0j, levels[0, 0]]])[: int(function.has_delta)],
        )
        levels[1:, 0] *= unit**2  # what stands under a level is an energy
        term = replace(term, weights=weights * unit ** (2 * bool(depth)), poles=delta, levels=levels[:depth])
    if not units.symmetric:
        return [term]
    half = replace(term, factor=term.factor / 2)
    return [half, replace(half, cells=half.cells * [-1, 1], levels=half.levels * [1, -1])]


def _cells_of(bumps: Bumps, unit: float) -> Array:
    """The rows (energy, width)."""
    return unit * np.c_[bumps.energies, bumps.poles[:, 0].imag / POLES[0].imag]
