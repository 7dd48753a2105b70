"""Make spectral matrices positive semi-definite, and keep the data that they give.

Each cell's matrix is written as L L†, which is positive for any L. At first L is a root of the matrix with
its negative eigenvalues raised and its diagonal kept. That spoils the fit, so L then descends, by conjugate
gradients, on

    cost = Σ misfit² / (s² + μ²).

The sum is over the singular vectors of each element's kernel, and s is the number of standard errors by which
a change of L of order 1 moves one. For s > μ all terms have about the same curvature, so the descent is quick
however precise the data are, and it leaves L near its start. The damping μ rises from round to round. The
cost thus turns into χ², which decides what gives way if no positive matrix has these data.
"""

import math

import numpy as np

from ..numerics.arrays import Array, adjoint, thin_svd, triangular_factor
from ..numerics.threads import thread_map
from .elements import Layout, System

_LEAST_EIGENVALUE = 0.02  # a margin, since no step can raise an eigenvalue that is 0
_CLOSE = 0.25  # χ² per number between a fit and its targets, at which it is left alone
_FIRST_DAMPING, _WARMING = 10.0, 6.0  # μ, and its factor from round to round
_ANSWER_STEPS, _DRAW_STEPS = 24, 12  # in a round, at most; the fewer suffice down to a noise of 1e-7
_LEAST_SIZE = 0.5  # s of the numbers that are fitted; L cannot move the others by their noise
# Each digit costs as much time as the last. In a large block the draws stop at this share of the data.
_LARGE_BLOCK, _LARGE_BLOCK_MISFIT = 8, 1e-5
_ROUND_DONE = 0.15  # μ² · cost per number, at which a round ends early
_STEP_LENGTHS = np.array([1.5, 1.2, 1, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0])  # in units of the linearised best
_BYTES_AT_ONCE = 2.5e6  # of the draws' weights; a large block is shared among threads, and stays in the cache


def made_causal(system: System, weights: Array, targets: Array, least: float = _LEAST_EIGENVALUE) -> Array:
    """Weights near the given ones that form positive matrices, and give `targets` within the noise.

    Parameters
    ----------
    system
        Its kernels turn weights into data. Its own targets are not used.
    weights
        With the axes (element, fit, cell), like the result. Those of the diagonal must be positive.
    targets
        The data that each fit is to give, with the axes (element, fit, datum).
    least
        The eigenvalue to which lower ones are raised at the start, for the matrix scaled to a unit diagonal.
    """
    layout = system.layout
    # With each orbital's weight scaled to 1, a weak orbital changes no more than a strong one.
    totals = weights[: layout.size, 0].sum(axis=1)
    units = np.sqrt(totals[layout.rows] * totals[layout.columns])[:, None, None]
    weights, kernels = weights / units, system.kernels * units

    # A step is δL = Λ L with a Hermitian Λ. For a nearly diagonal ρ it gives δρᵢⱼ = Λᵢⱼ (ρᵢ + ρⱼ).
    usual = weights[: layout.size].mean(axis=1)
    reach = np.sqrt(usual[layout.rows] + usual[layout.columns])[:, :, None] * kernels
    _, sizes, directions = thin_svd(triangular_factor(reach))
    count = max(int(np.sum(sizes.max(axis=0) > _LEAST_SIZE)), 1)
    sizes, rotation = sizes[:, :count], directions[:, :count].swapaxes(1, 2)
    kernels, targets = kernels @ rotation, targets @ rotation

    def repaired(fits: Array) -> Array:
        """The new weights of these fits: of the answer alone, or of some draws."""
        # Each round starts from the exact misfit, so draws can take their steps in single precision.
        real, n_steps = (np.float64, _ANSWER_STEPS) if fits[0] == 0 else (np.float32, _DRAW_STEPS)
        is_costly = fits[0] > 0 and layout.size > _LARGE_BLOCK
        noise = max(1, is_costly * _LARGE_BLOCK_MISFIT * sizes.max())  # aimed at, in standard errors
        n_rounds = 1 + math.ceil(math.log(1 + sizes.max() / noise / _FIRST_DAMPING, _WARMING))
        factors, support = _roots(layout, weights[:, fits], least)
        current = layout.elements_in(factors @ adjoint(factors))
        for damping in noise * _FIRST_DAMPING * _WARMING ** np.arange(n_rounds):
            misfits = current @ kernels - targets[:, fits]
            is_off = _dot(misfits, misfits) > _CLOSE * system.n_data * noise**2
            if not is_off.any():
                break
            scales, moving = 1 / np.hypot(sizes, damping)[:, None], factors[is_off]
            enough = _ROUND_DONE * system.n_data * (noise / damping) ** 2
            scaled, misfits = (kernels * scales).astype(real), (misfits[:, is_off] * scales).astype(real)
            factors[is_off] = moving = moving + _descent(
                layout, moving, support, scaled, misfits, n_steps, enough
            )
            current[:, is_off] = layout.elements_in(moving @ adjoint(moving))
        return current

    answer, draws = np.split(np.arange(weights.shape[1]), [1])
    n_pieces = min(math.ceil(weights.nbytes / _BYTES_AT_ONCE), len(draws))
    pieces = [answer, *(np.array_split(draws, n_pieces) if n_pieces else ())]
    return np.concatenate(thread_map(repaired, pieces, 0.5), axis=1) * units


def _descent(
    layout: Layout,
    factors: Array,
    support: Array | None,
    kernels: Array,
    misfits: Array,
    n_steps: int,
    enough: float,
) -> Array:
    """The change of L (fit, cell, row, column) that lowers Σ misfits², by Polak and Ribière's method.

    `factors` is L, and `support` the mask from `_roots`. `kernels` (element, cell, datum) and `misfits`
    (element, fit, datum) are already divided by √(s² + μ²). The descent works in the precision of `kernels`,
    and stops early if that sum is below `enough` for every fit.
    """
    real = kernels.dtype
    twice_on_diagonal = (1 + (layout.rows == layout.columns)).astype(real)[:, None, None]
    current = factors.astype(np.result_type(real, np.complex64) if layout.is_complex else real)
    change, direction, before = np.zeros_like(current), np.zeros_like(current), None
    for _ in range(n_steps):
        gradient = layout.matrices_of((twice_on_diagonal * misfits) @ kernels.swapaxes(1, 2)) @ current
        if support is not None:
            gradient *= support
        if before is not None:
            memory = (_overlap(gradient, gradient) - _overlap(gradient, before)) / _overlap(before, before)
            direction *= np.maximum(memory, 0).astype(real)[:, None, None, None]
        direction -= gradient
        before = gradient

        # Along L + t D the misfits change by t · linear + t² · quadratic, exactly.
        turned = adjoint(direction)
        linear = layout.elements_in_sum(current @ turned) @ kernels
        quadratic = layout.elements_in(direction @ turned) @ kernels
        lengths = np.outer(_STEP_LENGTHS, -_dot(misfits, linear) / _dot(linear, linear)).astype(real)
        trials = misfits + lengths[:, None, :, None] * (linear + lengths[:, None, :, None] * quadratic)
        best, fits = _dot(trials, trials).argmin(axis=0), np.arange(len(factors))
        step = lengths[best, fits, None, None, None] * direction
        current += step
        change += step
        misfits = trials[best, :, fits].swapaxes(0, 1)
        if _dot(misfits, misfits).max() < enough:
            break
    return change


def _dot(first: Array, second: Array) -> Array:
    """Σ first · second over element and datum, for the axes (…, element, fit, datum). It is never 0."""
    return np.einsum("...efd,...efd->...f", first, second).astype(float) + 1e-300


def _overlap(first: Array, second: Array) -> Array:
    """Re Σ conj(first) · second for each fit, of two arrays shaped like L. It is never 0."""
    return np.array([np.vdot(a, b).real for a, b in zip(first, second, strict=True)], dtype=float) + 1e-300


def _roots(layout: Layout, weights: Array, least: float) -> tuple[Array, Array | None]:
    """The L to start from; and, if the matrix has zeros, a mask of the entries of L that may change.

    The orbitals in a column of L must all be coupled, or L L† would fill a zero. So each clique of coupled
    orbitals has its own columns, and an equal share of the elements that it has in common with others.
    """
    cliques = _cliques(layout.is_coupled)
    n_sharing = (cliques.T @ cliques.astype(float))[layout.rows, layout.columns]
    shares, roots = layout.matrices_of(weights / n_sharing[:, None, None]), []
    for clique in cliques:
        matrices = shares[:, :, clique][..., clique]
        scales = np.sqrt(np.diagonal(matrices, axis1=2, axis2=3).real)[..., None]
        levels, vectors = np.linalg.eigh(matrices / (scales * adjoint(scales)))
        root = vectors * np.sqrt(np.maximum(levels, least))[..., None, :]
        roots.append(np.zeros((*shares.shape[:3], clique.sum()), shares.dtype))
        roots[-1][:, :, clique] = root * (scales / np.linalg.norm(root, axis=3, keepdims=True))
    support = None if cliques.all() else cliques.repeat(cliques.sum(axis=1), axis=0).T
    return np.concatenate(roots, axis=3), support


def _cliques(is_coupled: Array) -> Array:
    """Masks of groups in which all orbitals are coupled. Together they hold every coupled pair."""
    left, cliques = is_coupled.copy(), []
    while left.any():
        clique = np.isin(np.arange(len(left)), np.argwhere(left)[0])
        for orbital in range(len(left)):
            clique[orbital] |= is_coupled[orbital, clique].all()
        left[np.ix_(clique, clique)] = False
        cliques.append(clique)
    return np.array(cliques)
