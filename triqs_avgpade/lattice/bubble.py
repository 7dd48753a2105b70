"""The compiled sum of Tr vₐ A(k, ω) vᵦ A(k, ω + Ω) over k, integrated over ω for each k on its own.

A quasiparticle of a cold metal is thousands of times narrower than T, and lies elsewhere at each k. So the
range of ω is cut into panels of eight Gauss-Legendre nodes, one in each SIMD lane, and a panel is halved
until Tr G is smooth on it. However narrow a peak of A is, the 1/(ω − E) of Re Tr G gives it away. The work
then grows only with the logarithm of the lifetime.
"""

from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import inlined, kernel, pasted, subroutine
from ..numerics.lanes import WIDTH, aligned, lane_sum, load, multiply_add, splat, store
from .bands import Batch
from .complex_lanes import (
    ENTRY,
    constant,
    get,
    invert,
    invert_unrolled,
    plus,
    plus_product,
    put,
    unrolled_for,
)

LEAST_WIDTH = 1e-8  # of T: added to every linewidth, so that the halving ends
ROUGHNESS = 0.08  # of Tr G on a panel that is kept: its two highest Legendre coefficients over the others
N_WEIGHTS = 4  # see `bubble`

_UNSCATTERED = 100 * LEAST_WIDTH  # of T + Ω: a narrower panel holds a peak that Σ does not broaden
_MEAN_COUNTS = 0.01  # how much the mean of Tr G counts among "the others"; else a kink is never smooth
_KEPT = 128  # panels, the widest, whose Σ and weights are kept for the next k-point
_DEEPEST = 48  # halvings
_WORTH_COMPILING = 32  # k-points in a batch; fewer share the code that serves any number of bands

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(WIDTH)
# The nodes and weights on [0, 1]; and the weights times the two highest orthonormal Legendre polynomials.
_HIGHEST = (np.polynomial.legendre.legvander(_NODES, WIDTH - 1) * np.sqrt(2 * np.arange(WIDTH) + 1)).T[-2:]
_RULE = np.array([(_NODES + 1) / 2, _WEIGHTS / 2, *(_HIGHEST * _WEIGHTS / 2)])


class Tabulated(NamedTuple):
    """Σ + levels, (n_w, m, m), at the rising frequencies `omega`. It is taken as linear in between."""

    omega: Array
    potential: Array


def bubble(
    batch: Batch,
    sigma: Tabulated,
    mu: complex,
    beta: float,
    frequency: float,
    panels: Array,
    roughness: float = ROUGHNESS,
) -> tuple[Array, int]:
    """Σ_k w_k ∫ dω W(ω) Re Tr vₐ A(k, ω) vᵦ A(k, ω + Ω), made symmetric in a and b, for four weights W.

    With F = [f(ω) − f(ω + Ω)] / Ω, which is −f′(ω) at Ω = 0, the weights are F, βω F and (βω)² F; and F on
    those peaks alone that have no width but `LEAST_WIDTH`. At Ω > 0 the middle two are left out.

    Parameters
    ----------
    batch
        The k-points, with their velocities along n_d directions.
    mu
        The chemical potential, plus i times a constant scattering rate.
    frequency
        Ω ≥ 0.
    panels
        The ends of the ranges of ω, (n_panels, 2). Each must be narrow enough for eight nodes to resolve F.
    roughness
        With infinity, no panel is halved.

    Returns
    -------
    The sums, (4, n_d, n_d); and the number of panels that were tried.
    """
    assert batch.velocities is not None
    count, n_directions, n_bands, _ = batch.velocities.shape
    projectors = np.zeros((count, 0, n_bands)) if batch.projectors is None else batch.projectors
    arrays = (batch.h, projectors, batch.velocities, sigma.potential)
    h, projectors, velocities, potential = (np.ascontiguousarray(each, complex) for each in arrays)
    weights, omega, panels = (
        np.ascontiguousarray(each, float) for each in (batch.weights, sigma.omega, panels)
    )
    sums = aligned(n_directions**2, N_WEIGHTS * WIDTH)
    numbers = complex(mu + 1j * LEAST_WIDTH / beta), float(beta), float(frequency), float(roughness)
    unrolled = unrolled_for(n_bands) if count >= _WORTH_COMPILING else ()
    n_tried = _add_batch(
        unrolled, weights, h, projectors, velocities, omega, potential, *numbers, panels, sums
    )
    total = sums.reshape(n_directions, n_directions, N_WEIGHTS, WIDTH).sum(axis=-1).transpose(2, 0, 1)
    total = total if frequency else total + np.triu(total, 1)  # at Ω = 0 the kernel fills one triangle
    return (total + total.swapaxes(1, 2)) / 2 / (2 * np.pi) ** 2, n_tried


@subroutine
def _fill_panel(
    panel: Array,
    low: float,
    width: float,
    omega: Array,
    potential: Array,
    mu: complex,
    beta: float,
    frequency: float,
) -> None:
    """Write what does not depend on k: the four weights; and z + μ and −Σ, at ω and then at ω + Ω."""
    size, step = potential.shape[1], beta * frequency
    # F = f(ω) [1 − f(ω + Ω)] (1 − exp(−βΩ)) / Ω, which keeps its digits at small Ω.
    rate = -np.expm1(-step) / frequency if frequency else beta
    for lane in range(WIDTH):
        node = low + width * _RULE[0, lane]
        x = beta * node
        weight = width * _RULE[1, lane] * rate / (1 + np.exp(x)) / (1 + np.exp(-x - step))
        panel[lane], panel[WIDTH + lane], panel[2 * WIDTH + lane] = weight, weight * x, weight * x * x
        panel[3 * WIDTH + lane] = weight if beta * width < _UNSCATTERED * (1 + step) else 0.0
        place = N_WEIGHTS * WIDTH + lane
        for _ in range(2 if frequency else 1):
            below, above = 0, len(omega) - 1
            while above - below > 1:
                middle = (below + above) // 2
                below, above = (middle, above) if omega[middle] <= node else (below, middle)
            share = min(max((node - omega[below]) / (omega[above] - omega[below]), 0.0), 1.0)
            panel[place], panel[place + WIDTH] = node + mu.real, mu.imag
            for i in range(size):
                for j in range(size):
                    place += ENTRY
                    first, second = potential[below, i, j], potential[above, i, j]
                    panel[place] = (share - 1) * first.real - share * second.real
                    panel[place + WIDTH] = (share - 1) * first.imag - share * second.imag
            node, place = node + frequency, place + ENTRY


@pasted
def _inverse_green(
    matrix: Array, size: int, panels: Array, first: int, h: Array, projectors: Array, k: int, work: Array
) -> None:
    """z + μ − H − P† Σ P, from the entries of `panels` that begin at `first`. Without projectors P is 1."""
    n_orbitals = projectors.shape[1]
    for i in range(size):
        for j in range(size):
            minus_h = constant(-h[k, i, j])
            entry = minus_h if n_orbitals else plus(minus_h, get(panels, first + 1 + i * size + j))
            put(matrix, i * size + j, plus(entry, get(panels, first)) if i == j else entry)
    for a in range(n_orbitals):
        for j in range(size):  # the row a of −Σ P
            total = constant(0j)
            for b in range(n_orbitals):
                if projectors[k, b, j] != 0:
                    sigma = get(panels, first + 1 + a * n_orbitals + b)
                    total = plus_product(total, sigma, constant(projectors[k, b, j]))
            put(work, j, total)
        for i in range(size):
            if projectors[k, a, i] != 0:
                factor = constant(projectors[k, a, i].conjugate())
                for j in range(size):
                    put(matrix, i * size + j, plus_product(get(matrix, i * size + j), factor, get(work, j)))


@inlined
def _is_smooth(trace: Any, rule: Array, roughness: float) -> bool:
    real, imag = trace
    weights, highest = load(rule, (1, 0)), 0.0
    for row in (2, 3):
        polynomial = load(rule, (row, 0))
        highest += lane_sum(polynomial * real) ** 2 + lane_sum(polynomial * imag) ** 2
    mean = lane_sum(weights * real) ** 2 + lane_sum(weights * imag) ** 2
    others = lane_sum(weights * multiply_add(real, real, imag * imag)) - (1 - _MEAN_COUNTS) * mean
    return not highest > roughness**2 * others


@pasted
def _to_spectral(green: Array, spectral: Array, first: int, size: int) -> None:
    """Write 2πA = i (G − G†) into `spectral`, from the entry `first` on."""
    for i in range(size):
        for j in range(size):
            upper, lower = get(green, i * size + j), get(green, j * size + i)
            put(spectral, first + i * size + j, (-(upper[1] + lower[1]), upper[0] - lower[0]))


@pasted
def _times_velocity(
    products: Array, target: int, velocities: Array, k: int, a: int, spectral: Array, first: int, size: int
) -> None:
    """Write vₐ A into `products` from the entry `target` on. A begins at the entry `first` of `spectral`."""
    for i in range(size):
        for j in range(size):
            velocity, diagonal = constant(velocities[k, a, i, j]), get(spectral, first + j * size + j)[0]
            total = velocity[0] * diagonal, velocity[1] * diagonal
            for m in range(size):
                if m != j:
                    element = get(spectral, first + m * size + j)
                    total = plus_product(total, constant(velocities[k, a, i, m]), element)
            put(products, target + i * size + j, total)


@pasted
def _real_trace(products: Array, first: int, second: int, size: int) -> Any:
    """Re Tr of the product of the two matrices that begin at these entries."""
    of_real, of_imag = splat(0.0), splat(0.0)
    for i in range(size):
        for j in range(size):
            left, right = get(products, first + i * size + j), get(products, second + j * size + i)
            of_real, of_imag = (
                multiply_add(left[0], right[0], of_real),
                multiply_add(left[1], right[1], of_imag),
            )
    return of_real - of_imag


@kernel
def _add_batch(
    unrolled: tuple[int, ...],
    weights: Array,
    h: Array,
    projectors: Array,
    velocities: Array,
    omega: Array,
    potential: Array,
    mu: complex,
    beta: float,
    frequency: float,
    roughness: float,
    ranges: Array,
    sums: Array,
) -> int:
    """Add to `sums`, which has a row for each pair of directions, and in it the lanes of each weight.

    The n panels of `ranges` have the numbers n to 2n − 1, and the halves of the panel p are 2p and 2p + 1.
    Return how many were tried.
    """
    size = len(unrolled) if len(unrolled) else h.shape[1]
    area, n_directions, sides = size * size, velocities.shape[1], 2 if frequency else 1
    side_entries = 1 + potential.shape[1] ** 2
    panel_entries = N_WEIGHTS // 2 + sides * side_entries
    panels, is_filled = np.empty((_KEPT + 1) * panel_entries * ENTRY), np.zeros(_KEPT + 1, np.bool_)
    green, work = aligned(1, area * ENTRY)[0], aligned(1, size * ENTRY)[0]
    spectral, products = aligned(1, 2 * area * ENTRY)[0], aligned(1, 2 * n_directions * area * ENTRY)[0]
    waiting = np.zeros((_DEEPEST + 1, 3))  # the number, the lower end and the width of each panel
    n_tried = 0
    for task in range(len(weights) * len(ranges)):
        k, start = divmod(task, len(ranges))
        waiting[0, 0], waiting[0, 1] = len(ranges) + start, ranges[start, 0]
        waiting[0, 2], n_waiting = ranges[start, 1] - ranges[start, 0], 1
        while n_waiting:
            n_waiting, n_tried = n_waiting - 1, n_tried + 1
            number, low, width = waiting[n_waiting, 0], waiting[n_waiting, 1], waiting[n_waiting, 2]
            slot = int(min(number, _KEPT))
            first = slot * panel_entries
            if not is_filled[slot]:
                _fill_panel(panels[first * ENTRY :], low, width, omega, potential, mu, beta, frequency)
                is_filled[slot] = slot < _KEPT

            is_kept, is_last = True, number >= 2.0**_DEEPEST
            for side in range(sides):
                place = first + N_WEIGHTS // 2 + side * side_entries
                _inverse_green(green, size, panels, place, h, projectors, k, work)
                if len(unrolled):
                    invert_unrolled(green, unrolled)
                else:
                    invert(green, size)
                trace = constant(0j)
                for i in range(size):
                    trace = plus(trace, get(green, i * size + i))
                is_kept = is_last or _is_smooth(trace, _RULE, roughness)
                if not is_kept:
                    break
                _to_spectral(green, spectral, side * area, size)
            if not is_kept:
                for half in range(2):
                    waiting[n_waiting, 0], waiting[n_waiting, 1] = 2 * number + half, low + half * width / 2
                    waiting[n_waiting, 2] = width / 2
                    n_waiting += 1
                continue

            for side in range(sides):
                for a in range(n_directions):
                    target = (side * n_directions + a) * area
                    _times_velocity(products, target, velocities, k, a, spectral, side * area, size)
            for a in range(n_directions):
                for b in range(0 if frequency else a, n_directions):
                    second = ((sides - 1) * n_directions + b) * area
                    term = splat(weights[k]) * _real_trace(products, a * area, second, size)
                    for n in range(0, N_WEIGHTS, 3 if frequency else 1):
                        index = (a * n_directions + b, n * WIDTH)
                        weight = load(panels, (first * ENTRY + n * WIDTH,))
                        store(sums, index, multiply_add(weight, term, load(sums, index)))
    return n_tried
