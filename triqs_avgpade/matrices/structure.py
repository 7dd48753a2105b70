"""Find the blocks of a matrix, and for each the basis in which it is as nearly diagonal as can be."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ..numerics.arrays import Array, adjoint, hermitian_part
from ..preparation.channel import Channel
from ..preparation.noise import largest_scatter, noise_of, significance, weighted_mean
from ..preparation.problem import Problem
from .polarisation import off_diagonal_parts

_NEGLIGIBLE = 1e-9  # of the dynamic part: the error that finding a basis leaves, with room to spare
_SIGNIFICANT = 12.0  # χ² per octave, of Re plus Im. Noise gives 2 on average, but its size is an estimate
_OBVIOUS = 30.0  # times the largest scatter: an element that varies by more needs no estimate of its noise
_LOW_FREQUENCIES = 32  # from which a basis is found
_COMPONENTS = 3  # of the frequency dependence; further ones are lost in usual noise
_LEVELLING = 0.75  # the power of its size with which each counts: the weak ones hold the finer structure
_MOST_SWEEPS, _LEAST_ANGLE = 12, 1e-3


def couplings(problem: Problem) -> Array:
    """A mask (2, n, n): whether Re ρᵢⱼ, at [0, i, j], and Im ρᵢⱼ, at [1, i, j], show above the noise."""
    size, values = problem.values.shape[1], problem.values
    coupled = np.zeros((2, size, size), dtype=bool)
    for i, j in combinations(range(size), 2):
        for p, part in enumerate(off_diagonal_parts(values, i, j)):
            if varies(part, problem):
                errors = None if problem.errors is None else problem.errors[:, i, j]
                coupled[p, i, j] = coupled[p, j, i] = _is_signal(problem.z, part, errors)
    return coupled


def varies(part: Array, problem: Problem) -> bool:
    """Whether the values `part`, of shape (n_z,), differ from a real constant by more than rounding."""
    return bool(abs(part - part[0].real).max() > negligible(problem))


def _is_signal(z: Array, values: Array, given_errors: Array | None) -> bool:
    if given_errors is None and abs(values - values[0].real).max() > _OBVIOUS * largest_scatter(z, values):
        return True
    floor = np.full(len(z), (1 + 1j) * np.finfo(float).eps * abs(values).max())
    noise = noise_of(Channel(z, values, floor, given_errors, None, np.zeros(0)))
    values, errors = values[: noise.n_usable], abs(noise.errors[: noise.n_usable]) / np.sqrt(2)
    deviations = values - weighted_mean(values.real, errors)
    return significance(deviations.real, errors) + significance(deviations.imag, errors) > _SIGNIFICANT


def negligible(problem: Problem) -> float:
    """The size of a difference between values that is due to rounding alone."""
    return float(
        _NEGLIGIBLE * abs(problem.values[0] - problem.values[1]).max() + problem.rounding[0].real.max() * 16
    )


def blocks_of(coupled: Array) -> list[Array]:
    """The indices of the orbitals in each connected block, for a mask like that of `couplings`."""
    reach = coupled.any(axis=0) | np.eye(coupled.shape[1], dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach
    return [np.flatnonzero(row) for orbital, row in enumerate(reach) if row.argmax() == orbital]


def natural_form(problem: Problem) -> tuple[Problem, Array, Array | None]:
    """The problem and its `couplings` in the basis of the fits; and that basis U, or None for the user's.

    U is unitary, of shape (n, n), and the new values are U† f U.

    A rotation would blur the zeros of a block that has some, so that is rotated only if it then falls apart.
    What a rotation leaves off the diagonal counts as coupled even if it is lost in noise. The basis was
    fitted to the same noise, and the band must show that it is uncertain.
    """
    coupled, tolerance = couplings(problem), negligible(problem)
    basis, may_couple = np.eye(coupled.shape[1], dtype=complex), np.zeros_like(coupled)
    for block in blocks_of(coupled):
        if len(block) == 1:
            continue
        values, is_complex = problem.values[:, block[:, None], block], coupled[1][np.ix_(block, block)].any()
        if not is_complex:  # only noise keeps them from being symmetric, and a real spectrum is to stay real
            values = (values + values.swapaxes(1, 2)) / 2
        vectors = _separating_basis(values).astype(complex)
        pieces = _exact_blocks(adjoint(vectors) @ values @ vectors, tolerance)
        if len(pieces) > 1 or np.any(values != values[0], axis=0).all():
            for piece in pieces:
                own = vectors[:, piece]
                vectors[:, piece] = own @ _least_coupled_basis(adjoint(own) @ values @ own)
                may_couple[np.ix_(np.arange(1 + is_complex), block[piece], block[piece])] = True
            basis[np.ix_(block, block)], coupled[np.ix_(np.arange(2), block, block)] = vectors, False
    if not may_couple.any():
        return problem, coupled, None
    problem = _in_basis(problem, basis)
    for p, i, j in np.argwhere(np.triu(may_couple, 1)):
        coupled[p, i, j] = coupled[p, j, i] = varies(off_diagonal_parts(problem.values, i, j)[p], problem)
    return problem, coupled, basis


def _exact_blocks(values: Array, tolerance: float) -> list[Array]:
    """The blocks that depend on frequency, and between which all elements are constant within `tolerance`."""
    linked = abs(values[:_LOW_FREQUENCIES] - values[-1]).max(axis=0) > tolerance
    return [block for block in blocks_of((linked | linked.T)[None]) if linked[block].any()]


def _separating_basis(values: Array) -> Array:
    """A unitary matrix whose columns separate hidden blocks, and make copies of a block equal.

    The eigenvectors of one generic Hermitian combination of the values each lie within a block. Copies of a
    block share their eigenvalues; a second combination then pairs the vectors of each copy.
    """
    values = values[:_LOW_FREQUENCIES]
    changes = values - hermitian_part(values[-1])  # the static part need not share the structure
    first, second = (hermitian_part(np.tensordot(mixture, changes, 1)) for mixture in _mixtures(len(values)))
    if not abs(first.imag).max() + abs(second.imag).max() > 1e-13 * abs(first).max():
        first, second = first.real, second.real
    levels, vectors = np.linalg.eigh(first)
    spaces = np.split(vectors, np.flatnonzero(np.diff(levels) > 1e-10 * abs(levels).max()) + 1, axis=1)

    aligned = [spaces.pop(0)]
    while spaces:
        links = [(adjoint(space) @ second @ known, k) for k, space in enumerate(spaces) for known in aligned]
        link, k = max(links, key=lambda pair: np.linalg.norm(pair[0]))
        left, _, right = np.linalg.svd(link)
        aligned.append(spaces.pop(k) @ (left @ right if left.shape == right.shape else left))
    return np.concatenate(aligned, axis=1)


def _mixtures(count: int) -> tuple[Array, Array]:
    """Two unrelated sets of complex coefficients, which favour the least noisy frequencies."""
    n = np.arange(1.0, count + 1)
    return (0.3 + 1j) / n, (1 - 0.6j) / n**2


def _least_coupled_basis(values: Array) -> Array:
    """A unitary matrix whose columns make a block most nearly diagonal at all frequencies together.

    Jacobi rotations minimise the off-diagonal elements of several Hermitian matrices at once (J.-F. Cardoso
    and A. Souloumiac, SIAM J. Matrix Anal. Appl. 17, 161 (1996)). The basis given makes no difference.
    """
    values = values[:_LOW_FREQUENCIES]
    size, changes = values.shape[1], values - hermitian_part(values).mean(axis=0)
    parts = np.concatenate([hermitian_part(changes), hermitian_part(1j * changes)])
    _, sizes, components = np.linalg.svd(
        parts.reshape(len(parts), -1).copy().view(float), full_matrices=False
    )
    matrices = (
        (components * sizes[:, None] ** _LEVELLING)[:_COMPONENTS].copy().view(complex).reshape(-1, size, size)
    )
    basis = np.eye(size, dtype=complex)
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for pair in map(list, combinations(range(size), 2)):
            rotation = _best_rotation(matrices[:, pair][:, :, pair])
            matrices[:, :, pair], basis[:, pair] = matrices[:, :, pair] @ rotation, basis[:, pair] @ rotation
            matrices[:, pair] = adjoint(rotation) @ matrices[:, pair]
            largest = max(largest, abs(rotation[0, 1]))
        if largest < _LEAST_ANGLE:
            break
    return basis


def _best_rotation(matrices: Array) -> Array:
    """The unitary that makes Hermitian matrices (k, 2, 2) most nearly diagonal together.

    Each matrix is a Bloch vector, and the rotation turns their principal axis into the z axis.
    """
    coupling = matrices[:, 1, 0]
    vectors = np.array([(matrices[:, 0, 0] - matrices[:, 1, 1]).real / 2, coupling.real, coupling.imag])
    axis = np.linalg.eigh(vectors @ vectors.T)[1][:, -1]
    z, x, y = axis * np.copysign(1, axis[0])
    cosine = np.sqrt((1 + z) / 2)
    sine = (x + 1j * y) / (2 * cosine)
    return np.array([[cosine, -sine.conjugate()], [sine, cosine]])


def _in_basis(problem: Problem, basis: Array) -> Problem:
    """The problem with the columns of `basis` as its orbitals."""

    def rotated(matrices: Array) -> Array:
        return adjoint(basis) @ matrices @ basis

    return replace(
        problem,
        values=rotated(problem.values),
        rounding=rotated_error(problem.rounding, adjoint(basis)),
        errors=None if problem.errors is None else rotated_error(problem.errors, adjoint(basis)),
        static=None if problem.static is None else rotated(problem.static),
        moments=rotated(problem.moments),
        runs=None if problem.runs is None else rotated(problem.runs),
        series=problem.series
        and problem.series.mapped(rotated, lambda errors: rotated_error(errors, adjoint(basis))),
    )


def rotated_error(errors: Array, basis: Array) -> Array:
    """The error of basis · f · basis†, for independent errors of the elements of f."""
    if np.iscomplexobj(errors):
        return rotated_error(errors.real, basis) + 1j * rotated_error(errors.imag, basis)
    shares = abs(basis) ** 2
    return np.sqrt(shares @ errors**2 @ shares.T)
