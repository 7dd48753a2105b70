"""Dyson's equation on the real axis. The draws of Σ go through it too, and give the band of A."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices, missing_weight, spectral_matrix
from ..outcome.bands import draws_on, stretches
from ..outcome.stored import AnyResult, as_result, require_draws
from ..preparation.limits import check_limit
from ..result import Result
from .lattice import Lattice


@dataclass(frozen=True)
class Spectrum:
    """A spectral function with its errors, which are on the same footing as `Result.uncertainty`.

    Attributes
    ----------
    omega
        The real frequencies.
    values, uncertainty
        A(ω): real and of shape (n_w,) for a scalar Σ, else the spectral matrix, (n_w, n, n).
    total, total_uncertainty
        Its trace, of shape (n_w,).
    k_resolved, k_resolved_uncertainty
        With `h_k`, the trace of A(k, ω), of shape (n_k, n_w). Otherwise None.
    """

    omega: Array
    values: Array
    uncertainty: Array
    total: Array
    total_uncertainty: Array
    k_resolved: Array | None = None
    k_resolved_uncertainty: Array | None = None


def spectral_function(
    self_energy: AnyResult | Sequence[AnyResult],
    *,
    h_loc: ArrayLike = 0.0,
    dos: tuple[ArrayLike, ArrayLike] | None = None,
    h_k: ArrayLike | None = None,
    mu: float = 0.0,
    double_counting: ArrayLike = 0.0,
    full_result: bool = False,
) -> Any:
    """A(ω) at ``self_energy.omega``, from G = ∫ dε D(ε) [ω + iη + μ − ε − h_loc − Σ + double_counting]⁻¹.

    Parameters
    ----------
    self_energy
        A continued self-energy, or one from `read_continued`. A list of them is a block-diagonal matrix.
    h_loc, double_counting
        Numbers, or Hermitian matrices of the size of Σ.
    dos
        Rising energies ε and the density of states D(ε), which is taken as linear in between and is
        normalised to 1. All orbitals share it. Without this and `h_k`, G is that of an isolated atom.
    h_k
        In place of `dos`: H(k) in the basis of Σ, of shape (n_k, n, n), or energies of shape (n_k,). A(ω)
        is the mean over the k-points.
    mu
        The chemical potential.
    full_result
        Return a `Spectrum`, which also has the errors and A(k, ω). Each draw of Σ is then put through the
        equation, and the errors are their root-mean-square distance from the answer.

    Returns
    -------
    Real, of shape (n_w,), for a scalar Σ. For a matrix, the Hermitian spectral matrix, (n_w, n, n).
    """
    is_list = isinstance(self_energy, Sequence)
    blocks = _checked_blocks(self_energy if isinstance(self_energy, Sequence) else [self_energy])
    omega, eta = blocks[0].omega, blocks[0].eta
    sigma = _block_diagonal([as_matrices(block.values)[None] for block in blocks])
    size = sigma.shape[-1]
    lattice = Lattice.checked(size, abs(sigma).max(), h_loc, dos, h_k, mu, double_counting)
    free = (omega + 1j * eta)[:, None, None] * np.eye(size) - lattice.levels
    if np.linalg.eigvalsh(spectral_matrix(free - sigma)).max() >= 0:
        raise InputError(
            "Dyson's equation needs a causal self-energy and an eta above 0. Use the preset 'auto'."
        )

    def shaped(matrices: Array) -> Array:
        return matrices[:, 0, 0].real if blocks[0].values.ndim == 1 and not is_list else matrices

    if not full_result:
        return shaped(_spectra(lattice, free - sigma, lambda spectrum: None)[0])
    if eta == 0:
        raise InputError("The band of A needs an eta above 0. Continue with one.")
    check_limit("output values", len(omega) * (1 if lattice.h_k is None else len(lattice.h_k)))
    pieces = [
        _with_errors(lattice, free[here] - np.concatenate([sigma[:, here], _causal_draws(blocks, here)]))
        for here in stretches(len(omega), size**2)
    ]
    local, error, total_error, by_k = map(np.concatenate, zip(*pieces, strict=True))
    resolved = () if lattice.h_k is None else by_k.transpose(2, 1, 0)
    return Spectrum(omega, shaped(local), shaped(error), _trace(local), total_error, *resolved)


def _checked_blocks(given: Sequence[AnyResult]) -> list[Result]:
    blocks = [as_result(block) for block in given]
    if not blocks or any(
        block.eta != blocks[0].eta or not np.array_equal(block.omega, blocks[0].omega) for block in blocks
    ):
        raise InputError("Give one or more self-energies, all on the same omega and eta.")
    if any(block.verdict.bosonic for block in blocks):
        raise InputError("Dyson's equation here is that of electrons. Give a fermionic self-energy.")
    return blocks


def _block_diagonal(blocks: Sequence[Array]) -> Array:
    """Of arrays (n_draws, n_w, n, n). A block with one draw has it in all."""
    ends = np.cumsum([block.shape[-1] for block in blocks])
    matrices = np.zeros((max(map(len, blocks)), blocks[0].shape[1], ends[-1], ends[-1]), dtype=complex)
    for block, end in zip(blocks, ends, strict=True):
        here = slice(end - block.shape[-1], end)
        matrices[..., here, here] = block
    return matrices


def _causal_draws(blocks: Sequence[Result], here: slice) -> Array:
    parts = []
    for block in blocks:
        require_draws(block)
        draws = draws_on(block, here)
        draws = draws[..., None, None] if block.values.ndim == 1 else draws
        parts.append(draws - 1j * np.pi * missing_weight(draws))
    return _block_diagonal(parts)


def _spectra(lattice: Lattice, inverse: Array, at_each_k: Callable[[Array], None]) -> Array:
    """The local spectral matrices. `at_each_k` is shown the trace of A(k, ω)."""
    total, count = np.zeros_like(inverse), 0
    for green in lattice.green_functions(inverse):
        at_each_k(_trace(1j * green) / np.pi)
        total, count = total + green, count + 1
    return spectral_matrix(total / count)


def _with_errors(lattice: Lattice, inverse: Array) -> tuple[Array, Array, Array, Array]:
    """For the answer followed by the draws: A, its error, that of its trace, and A(k) with its error."""
    by_k = []
    local = _spectra(lattice, inverse, lambda traces: by_k.append([traces[0], _distance(traces)]))
    return local[0], _distance(local), _distance(_trace(local)), np.moveaxis(np.array(by_k), -1, 0)


def _distance(answer_and_draws: Array) -> Array:
    return np.sqrt(np.mean(abs(answer_and_draws[1:] - answer_and_draws[0]) ** 2, axis=0))


def _trace(matrices: Array) -> Array:
    return np.trace(matrices, axis1=-2, axis2=-1).real
