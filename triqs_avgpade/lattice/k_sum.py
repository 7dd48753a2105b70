"""The compiled sum over k, for all draws of Σ at once. The formulas are in `downfolding`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numba import carray

from ..numerics.arrays import Array, adjoint
from ..numerics.jit import inlined, kernel, pasted
from ..numerics.lanes import WIDTH, aligned, multiply_add, splat
from ..numerics.threads import single_threaded_blas, thread_map
from .bands import Bands, Batch
from .complex_lanes import (
    ENTRY,
    constant,
    from_lanes,
    get,
    in_lanes,
    invert,
    invert_unrolled,
    on_stack,
    plus,
    plus_product,
    put,
    reciprocal,
    times,
    unrolled_for,
)
from .downfolding import Downfolded, downfolded, spans_orbitals

_ENTRIES_IN_A_TILE = 100  # of K(z) at consecutive k-points: 13 kB stay in the first cache for all draws
_GROUPS_IN_A_PIECE = 4  # of eight frequencies: the work that a thread takes at a time


def sum_over_k(bands: Bands, z: Array, potential: Array, by_k: Array | None = None) -> tuple[Array, Array]:
    """Σ_k w_k P G P†, (n_draws, n_z, m, m), and Σ_k w_k Tr G, (n_draws, n_z).

    Parameters
    ----------
    z
        The frequencies with μ included, (n_z,).
    potential
        Σ + levels, (n_draws, n_z, m, m), with the answer in place of the first draw.
    by_k
        An array (2, n_k, n_z) that is filled with the answer's A(k, ω) = −Im Tr G / π, and with the
        root-mean-square distance of the draws from it.
    """
    n_draws, n_z, size, _ = potential.shape
    points, potentials = in_lanes(z[:, None]), in_lanes(potential.swapaxes(0, 1).reshape(n_z, -1))
    local, trace = aligned(*potentials.shape), aligned(len(points), n_draws * ENTRY)
    pieces = [slice(first, first + _GROUPS_IN_A_PIECE) for first in range(0, len(points), _GROUPS_IN_A_PIECE)]
    unrolled = unrolled_for(size)

    def add(parts: Downfolded, weights: Array, is_plain: bool, first_k: int, piece: slice) -> None:
        spectra = np.zeros((len(points[piece]), len(weights) * ENTRY))
        sums = local[piece], trace[piece], spectra
        _add_batch(unrolled, is_plain, weights, *parts, points[piece], potentials[piece], *sums)
        if by_k is not None:
            target = by_k[:, first_k : first_k + len(weights), piece.start * WIDTH : piece.stop * WIDTH]
            pairs = from_lanes(spectra)[: target.shape[2]].T
            target[0], target[1] = -pairs.real / np.pi, np.sqrt(pairs.imag / max(n_draws - 1, 1)) / np.pi

    done, apart = 0, [np.zeros(()), np.zeros(())]
    with single_threaded_blas():
        for batch, is_spanned in _uniform_batches(bands):
            weights = np.array(batch.weights, dtype=float)
            if is_spanned:
                thread_map(partial(add, downfolded(batch), weights, batch.projectors is None, done), pieces)
            else:
                sums = _in_spanned_space(batch, z, potential, None if by_k is None else by_k[:, done:][:, :1])
                apart = [old + new for old, new in zip(apart, sums, strict=True)]
            done += len(weights)
    green = from_lanes(local)[:n_z].reshape(n_z, n_draws, size, size).swapaxes(0, 1)
    return green + apart[0], from_lanes(trace)[:n_z].T + apart[1]


def _uniform_batches(bands: Bands) -> Iterator[tuple[Batch, bool]]:
    """The k-points in their order. Each one whose bands do not span the orbitals comes alone, with False."""
    for batch in bands.batches():
        is_spanned = spans_orbitals(batch)
        starts = np.flatnonzero(np.r_[True, ~(is_spanned[1:] & is_spanned[:-1])])
        for start, stop in pairwise([*starts, len(is_spanned)]):
            yield batch[start:stop], is_spanned[start]


def _in_spanned_space(batch: Batch, z: Array, potential: Array, by_k: Array | None) -> tuple[Array, Array]:
    """One k-point, with P = L Q and Q Q† = 1: then P G P† = L (Q G Q†) L†, where Q upfolds L† Σ L."""
    assert batch.projectors is not None
    left, singular, right = np.linalg.svd(batch.projectors[0], full_matrices=False)
    factor, orthonormal = left * singular, Bands(1, lambda: iter([replace(batch, projectors=right[None])]))
    green, trace = sum_over_k(orthonormal, z, _transformed(adjoint(factor), potential), by_k)
    return _transformed(factor, green), trace


def _transformed(factor: Array, matrices: Array) -> Array:
    return np.einsum("ia,dzab,jb->dzij", factor, matrices, factor.conj(), optimize=True)


@pasted
def _bare_inverse(
    z: Any, metric: Array, h: Array, energies: Array, couplings: Array, bare: Array, slope: Array, first: int
) -> Any:
    """Write K(z) into `bare` and dK/dz into `slope`, from the entry `first` on. Return Σ_r 1 / (z − e_r)."""
    size, rest = len(h), constant(0j)
    for i in range(size):
        for j in range(size):
            entry, overlap = first + i * size + j, constant(metric[i, j])
            put(bare, entry, plus_product(constant(-h[i, j]), z, overlap))
            put(slope, entry, overlap)
    for r in range(len(energies)):
        pole = reciprocal((z[0] - splat(energies[r]), z[1]))
        square, rest = times(pole, pole), plus(rest, pole)
        for i in range(size):
            for j in range(size):
                entry, product = first + i * size + j, couplings[r, i] * couplings[r, j].conjugate()
                put(bare, entry, plus_product(get(bare, entry), constant(-product), pole))
                put(slope, entry, plus_product(get(slope, entry), constant(product), square))
    return rest


@inlined
def _add_weighted(sums: Array, entry: int, weight: Any, number: Any) -> None:
    real, imag = get(sums, entry)
    put(sums, entry, (multiply_add(weight, number[0], real), multiply_add(weight, number[1], imag)))


@kernel
def _add_batch(
    unrolled: tuple[int, ...],
    is_plain: bool,
    weights: Array,
    metric: Array,
    h: Array,
    energies: Array,
    couplings: Array,
    points: Array,
    potentials: Array,
    local: Array,
    trace: Array,
    spectra: Array,
) -> None:
    """Add to `local` and `trace`. `spectra` gets Im Tr G of the answer, and the draws' squared distances.

    The length of `unrolled` is part of its type, and so makes the size a constant of the compiled code.
    `is_plain` says that dK/dz is the unit matrix.
    """
    size = len(unrolled) if len(unrolled) else h.shape[1]
    area = size * size
    tile = max(_ENTRIES_IN_A_TILE // area, 1)
    bare, slope = aligned(2, tile * area * ENTRY)
    rests = aligned(1, tile * ENTRY)[0]
    green = carray(on_stack(unrolled), area * ENTRY) if len(unrolled) else aligned(1, area * ENTRY)[0]
    for group in range(len(points)):
        z, potential = get(points[group], 0), potentials[group]
        sums, traces, by_k = local[group], trace[group], spectra[group]
        for start in range(0, len(weights), tile):
            stop = min(start + tile, len(weights))
            for k in range(start, stop):
                first = (k - start) * area
                rest = _bare_inverse(z, metric[k], h[k], energies[k], couplings[k], bare, slope, first)
                put(rests, k - start, rest)
            for draw in range(len(traces) // ENTRY):
                for k in range(start, stop):
                    first, weight, total = (k - start) * area, splat(weights[k]), get(rests, k - start)
                    for entry in range(area):
                        a, b = get(bare, first + entry), get(potential, draw * area + entry)
                        put(green, entry, (a[0] - b[0], a[1] - b[1]))
                    if len(unrolled):
                        invert_unrolled(green, unrolled)
                    else:
                        invert(green, size)

                    for entry in range(area):
                        _add_weighted(sums, draw * area + entry, weight, get(green, entry))
                    for i in range(size):
                        if is_plain:
                            total = plus(total, get(green, i * size + i))
                        else:
                            for j in range(size):
                                factor = get(slope, first + j * size + i)
                                total = plus_product(total, get(green, i * size + j), factor)
                    _add_weighted(traces, draw, weight, total)
                    answer, squares = get(by_k, k) if draw else (total[1], splat(0.0))
                    put(by_k, k, (answer, multiply_add(total[1] - answer, total[1] - answer, squares)))
