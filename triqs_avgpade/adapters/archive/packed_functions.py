"""The entry `functions`: the answers and the draws of all blocks and k-points, as a few arrays.

They are those of an `Expansion` with the answer as row 0. doc/formats.md has the layout.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...jobs.block_matrix import BlockDraws
from ...numerics.arrays import Array, as_matrices
from ...outcome.expansion import CELL, MATRIX, N_CELLS, N_POLES, POLE, TERM_COLUMNS, WEIGHT, Expansion
from ...result import Result

if TYPE_CHECKING:
    from ...outcome.terms import Term

# Weights keep so many bits of their mantissa. The rest are zeros, which take no room once compressed. The
# draws are rounded to a tenth of the input's noise, but within these limits.
_BITS_OF_ANSWER, _LEAST_BITS_OF_DRAWS = 28, 16
_BITS_OF_POLES = 36  # and of residues, which cancel one another in part
# The paper's members are stored if their poles take no more room than all else that a block holds.
_POLES_FOR_A_BLOCK, _POLES_PER_VALUE = 1000, 1.6
_MOST_POLES = 6000  # finding them takes far longer than fitting them
_FAITHFUL = 1e-6  # relative; the poles of a member with multiple roots are not
_POINTS_COMPARED = 40
_OF_EACH_POINT = ("constants", "slopes", "at_zero")


def packed_functions(blocks: dict[str, Array]) -> dict[str, Any] | None:
    """From the results of each block: the arrays that all share, and under `blocks` those of each.

    None for members of the paper's ensemble whose poles are too many, or do not reproduce the result.
    """
    every = [result for results in blocks.values() for result in results.flat]
    is_paper = every[0].settings.uses_paper_ensemble
    if is_paper and not (every[0].settings.poles or _are_few_poles(every, len(blocks))):
        return None
    pools = _Pools()
    own = {name: pools.add_block(results) for name, results in blocks.items()}
    packed = pools.arrays() | {"blocks": own}
    unpacked = (functions for name in blocks for functions in unpacked_functions(packed, name))
    return None if is_paper and not all(map(_is_faithful, every, unpacked)) else packed


def unpacked_functions(packed: dict[str, Any], block: str) -> Iterator[Expansion]:
    """The answer and the draws of each k-point of the block in turn."""
    entries, start = packed["blocks"][block], 0
    shared = {name: packed[name] for name in ("cells", "weights", "poles", "bump")}
    terms = entries["terms"]
    ends = {
        "cells": terms[:, CELL] + terms[:, N_CELLS],
        "weights": terms[:, WEIGHT] + terms[:, N_CELLS],
        "poles": terms[:, POLE] + terms[:, N_POLES],
        "matrices": terms[:, MATRIX] + 1,
    }
    if terms.min(initial=0) < 0 or any(
        (end > len((shared | entries)[name])).any() for name, end in ends.items()
    ):
        raise ValueError("the terms of its functions point beyond their arrays")
    for index, count in np.ndenumerate(entries["count"]):
        own = {name: entries[name][index] for name in _OF_EACH_POINT if name in entries}
        own |= {name: entries[name][start : start + count] for name in ("terms", "factors")}
        yield Expansion(**shared, **own, matrices=entries["matrices"])
        start += count


def _are_few_poles(results: list[Result], n_blocks: int) -> bool:
    distinct = {id(result.members): result.members for result in results}
    count = sum(members.n_coefficients[members.kept].sum() // 2 for members in distinct.values())
    room = _POLES_FOR_A_BLOCK * n_blocks + _POLES_PER_VALUE * sum(result.values.size for result in results)
    return bool(count <= min(room, _MOST_POLES))


def _is_faithful(result: Result, functions: Expansion) -> bool:
    some = slice(None, None, 1 + len(result.omega) // _POINTS_COMPARED)
    with np.errstate(all="ignore"):
        (values,) = functions.rows(0, 1)(result.omega[some] + 1j * result.eta)
    return bool(abs(values - as_matrices(result.values[some])).max() <= _FAITHFUL * abs(result.values).max())


@dataclass
class _Pool:
    """An array that grows by pieces. A piece that is there already is not added again."""

    pieces: list[Array] = field(default_factory=list)
    starts: dict[bytes, int] = field(default_factory=dict)
    length: int = 0

    def add(self, piece: Array) -> int:
        """The row at which the piece starts."""
        if (key := piece.tobytes()) not in self.starts:
            self.starts[key], self.length = self.length, self.length + len(piece)
            self.pieces.append(piece)
        return self.starts[key]

    def joined(self, row_shape: tuple[int, ...], kind: type) -> Array:
        return np.concatenate([np.zeros((0, *row_shape), dtype=kind), *self.pieces])


class _Pools:
    """The arrays that the terms of all blocks and k-points point into."""

    def __init__(self) -> None:
        self.cells, self.weights, self.poles = _Pool(), _Pool(), _Pool()

    def arrays(self) -> dict[str, Any]:
        from ...outcome.terms import BUMP

        return {
            "cells": self.cells.joined((2,), float),
            "weights": self.weights.joined((), float),
            "poles": self.poles.joined((2,), complex),
            "bump": BUMP,
        }

    def add_block(self, results: Array) -> dict[str, Array]:
        """Return the block's own arrays."""
        matrices, distinct = _Pool(), {id(result.mean): result for result in results.flat}
        found = {key: self._add_result(result, matrices) for key, result in distinct.items()}
        points = [found[id(result.mean)] for result in results.flat]
        entries = {name: np.concatenate([point[name] for point in points]) for name in ("terms", "factors")}
        entries["count"] = np.reshape([len(point["terms"]) for point in points], results.shape)
        entries["matrices"] = matrices.joined(points[0]["slopes"].shape[1:], complex)
        # A k-point whose function is a constant has a single draw, which is repeated to fill the array.
        rows = np.arange(max(len(point["constants"]) for point in points))
        for name in filter(points[0].__contains__, _OF_EACH_POINT):
            arrays = [point[name].take(rows, 0, mode="clip") for point in points]
            entries[name] = np.reshape(arrays, results.shape + arrays[0].shape)
        return entries

    def _add_result(self, result: Result, matrices: _Pool) -> dict[str, Array]:
        from ...outcome.terms import MOST_LEVELS, sums_of  # loads Numba, which reading does not need

        shape = as_matrices(result.values).shape[1:]
        answer, draws = (
            sums_of(each.whole.sampler, shape, each.place)
            if isinstance(each, BlockDraws)
            else sums_of(each, shape)
            for each in (result.mean, result.sampler)
            if each is not None
        )
        terms = [
            (first + row, term, matrices.add(matrix[None]))
            for first, sums in enumerate((answer, draws))
            for row, term, matrix in sums.terms
            if term.weights.any() or len(term.poles) or len(term.levels)
        ]
        bits = max(np.frexp(10 / max(result.verdict.noise, 2.0**-_BITS_OF_ANSWER))[1], _LEAST_BITS_OF_DRAWS)
        rows = [
            self._add(*each, min(bits, _BITS_OF_ANSWER) if each[0] else _BITS_OF_ANSWER) for each in terms
        ]
        factors = np.zeros((len(terms), 1 + 2 * MOST_LEVELS))
        for numbers, (_, term, _) in zip(factors, terms, strict=True):
            numbers[: 1 + term.levels.size] = term.factor, *term.levels.ravel()
        entries: dict[str, Array] = {
            "terms": np.array(rows, np.int32).reshape(-1, len(TERM_COLUMNS)),
            "factors": factors,
            "constants": np.concatenate([answer.constants, draws.constants]),
            "slopes": np.array([answer.slope, *[draws.slope] * len(draws.constants)]),
        }
        if answer.at_zero is not None and draws.at_zero is not None:
            entries["at_zero"] = np.concatenate([answer.at_zero, draws.at_zero]) + 0j
        return entries

    def _add(self, row: int, term: "Term", matrix: int, bits: int) -> tuple[int, ...]:
        """The term's row in `terms`."""
        held = np.flatnonzero(term.weights)  # a fit of sharp levels has weights only on its own cells
        first, last = (held[0], held[-1] + 1) if len(held) else (0, 0)
        weights = _rounded(term.weights[first:last], bits)
        poles = _rounded(term.poles.real, _BITS_OF_POLES) + 1j * _rounded(term.poles.imag, _BITS_OF_POLES)
        bumps = self.cells.add(term.cells) + first, self.weights.add(weights), len(weights)
        return row, matrix, *bumps, self.poles.add(poles), len(term.poles), term.clipped


def _rounded(numbers: Array, bits: int) -> Array:
    mantissas, exponents = np.frexp(numbers.astype(float))
    return np.ldexp(np.rint(np.ldexp(mantissas, bits + 1)), exponents - bits - 1)
