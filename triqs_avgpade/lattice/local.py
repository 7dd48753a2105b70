"""Dyson's equation on the real axis. The draws of Σ go through it too, and give the band of A."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array, spectral_matrix
from ..outcome.bands import stretches
from ..outcome.stored import AnyResult, require_draws
from ..preparation.checks import checked_hermitian
from ..preparation.limits import LIMITS
from .bands import tabulated_bands
from .basis import BasisChange
from .convergence import mesh_remarks
from .equation import DensityOfStates, Equation, Equations, checked_levels
from .self_energy import SelfEnergy

if TYPE_CHECKING:
    from .description import Lattice

MOST_IN_A_MAP = 4000  # k-points of a table of H(k); a figure has fewer dots across
_QUIET_SECONDS = 1.0  # a shorter sum shows no progress bar


@dataclass(frozen=True)
class Spectrum:
    """The local spectral function A = −(G − G†) / 2πi of the correlated orbitals, with its errors.

    Each error is the root-mean-square distance of the draws from the answer. It is 0, for unknown, where Σ
    has no draws.

    Attributes
    ----------
    omega
        The real frequencies.
    values, uncertainty
        A(ω): real and of shape (n_w,) for a scalar Σ, else the spectral matrix, (n_w, n, n).
    total, total_uncertainty
        Its trace, of shape (n_w,).
    k_resolved, k_resolved_uncertainty
        With a table `h_k`, the trace of A(k, ω), of shape (n_k, n_w). Otherwise None.
    green
        The local G at ω + iη, shaped like `values`.
    all_bands, all_bands_uncertainty
        The trace over all bands, if some of them carry no Σ. Otherwise None.
    trusted
        The range of ω in which all of Σ is trusted; None if there is none.
    shell_sizes
        The number of orbitals in each correlated shell along the diagonal, if there are several.
    """

    omega: Array
    values: Array
    uncertainty: Array
    total: Array
    total_uncertainty: Array
    k_resolved: Array | None = None
    k_resolved_uncertainty: Array | None = None
    green: Array | None = None
    all_bands: Array | None = None
    all_bands_uncertainty: Array | None = None
    trusted: tuple[float, float] | None = None
    shell_sizes: tuple[int, ...] | None = None


def spectral_function(
    self_energy: AnyResult | Sequence[AnyResult],
    *,
    h_loc: ArrayLike = 0.0,
    dos: tuple[ArrayLike, ArrayLike] | None = None,
    h_k: ArrayLike | None = None,
    mu: float = 0.0,
    double_counting: ArrayLike = 0.0,
    full_result: bool = False,
    k_resolved: bool = True,
    progress: bool = False,
) -> Any:
    """A(ω) at ``self_energy.omega``, from G = ∫ dε D(ε) [ω + iη + μ − ε − h_loc − Σ + double_counting]⁻¹.

    For the lattice of an archive or of Wannier90, use `lattice_spectra`.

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
    k_resolved
        With False, the `Spectrum` has no A(k, ω), and the memory does not grow with the k-points.
    progress
        Show a progress bar for the sum over k.

    Returns
    -------
    Real, of shape (n_w,), for a scalar Σ. For a matrix, the Hermitian spectral matrix, (n_w, n, n).
    """
    sigma = SelfEnergy.checked(self_energy if isinstance(self_energy, Sequence) else [self_energy])
    if dos is not None and h_k is not None:
        raise InputError("dos and h_k both describe the lattice. Give one of them.")
    size = sum(sigma.sizes)
    equation = Equation(
        sigma,
        BasisChange.along_diagonal(sigma.sizes),
        checked_levels(sigma, size, h_loc, double_counting) - checked_hermitian("mu", mu, size, 0.0),
        bands=None if h_k is None else tabulated_bands(h_k, size),
        dos=None if dos is None else DensityOfStates.checked(dos),
    )
    for block in sigma.blocks if full_result else ():
        require_draws(block)
    is_scalar = sigma.blocks[0].values.ndim == 1 and not isinstance(self_energy, Sequence)
    spectrum = solve(equation, is_scalar, full_result, full_result and k_resolved, progress)
    return spectrum if full_result else spectrum.values


def local_spectra(
    found: Equations, lattice: "Lattice", k_resolved: bool | None, progress: bool
) -> tuple[dict[str, Spectrum], list[str], list[str]]:
    """A(ω) of each equation by its name, and the notes and the warnings on the k-points.

    `k_resolved` and `progress` are those of `lattice_spectra`.
    """
    spectra, remarks = {}, []
    for each in found.equations:
        is_table = lattice.h_k is not None
        by_k = bool(
            is_table
            and each.bands
            and (each.bands.count <= MOST_IN_A_MAP if k_resolved is None else k_resolved)
        )
        is_scalar = each.size == 1 and each.sigma.blocks[0].values.ndim == 1
        spectra[each.name] = solve(each, is_scalar, by_k=by_k, progress=progress)
        remarks.append(mesh_remarks(each, spectra[each.name].total))
    note, ripples = (max(each, key=bool) for each in zip(*remarks, strict=True))
    return spectra, [] if ripples else note, ripples


def solve(
    equation: Equation,
    is_scalar: bool = False,
    with_band: bool = True,
    by_k: bool = False,
    progress: bool = False,
) -> Spectrum:
    """The spectrum on the real axis of Σ. The draws are held for one stretch of frequencies at a time."""
    from tqdm import tqdm  # slow to load, and most commands have no lattice

    sigma = equation.sigma
    sigma.check_causal()
    omega, bands, with_band = sigma.omega, equation.bands, with_band and sigma.has_band
    if with_band and sigma.eta == 0:
        raise InputError("The band of A needs an eta above 0. Continue with one.")
    count = 1 if bands is None else bands.count
    resolved = np.zeros((2, count, len(omega))) if by_k and bands and _fits(count * len(omega)) else None

    pieces = []
    style: Any = {"bar_format": "{l_bar}{bar}| {elapsed}<{remaining}", "delay": _QUIET_SECONDS}
    with tqdm(
        desc=f"summing over {count} k-points", total=count * len(omega), disable=not progress, **style
    ) as bar:
        for here in stretches(len(omega), equation.size**2):
            potential = equation.potential(sigma.on_real_axis(here, with_band))
            part = None if resolved is None else resolved[:, :, here]
            green, trace = equation.green_function(omega[here] + 1j * sigma.eta, potential, part, bar.update)
            local, all_bands = spectral_matrix(green), -trace.imag / np.pi
            total = np.trace(local, axis1=-2, axis2=-1).real
            pieces.append([green[0].copy(), *map(_distance, (local, total, all_bands)), all_bands[0]])
    green, error, total_error, all_bands_error, all_bands = map(np.concatenate, zip(*pieces, strict=True))

    local = spectral_matrix(green)
    total = np.trace(local, axis1=1, axis2=2).real
    if is_scalar:
        local, error, green = local[:, 0, 0].real, error[:, 0, 0], green[:, 0, 0]
    has_other_bands = not np.allclose(all_bands, total, rtol=1e-3)
    return Spectrum(
        omega,
        local,
        error,
        total,
        total_error,
        k_resolved=None if resolved is None else resolved[0],
        k_resolved_uncertainty=None if resolved is None else resolved[1],
        green=green,
        all_bands=all_bands if has_other_bands else None,
        all_bands_uncertainty=all_bands_error if has_other_bands else None,
        trusted=sigma.trusted,
        shell_sizes=equation.shell_sizes,
    )


def _fits(n_values: int) -> bool:
    if n_values > LIMITS["output values"]:
        message = f"A(k, ω) would have {n_values:,} values, and is left out; take fewer k-points for it"
        warnings.warn(message, ContinuationWarning, stacklevel=4)
    return n_values <= LIMITS["output values"]


def _distance(answer_and_draws: Array) -> Array:
    """The root-mean-square distance of the draws from the answer; 0 without draws."""
    squares = abs(answer_and_draws[1:] - answer_and_draws[0]) ** 2
    return np.sqrt(squares.sum(axis=0) / max(len(squares), 1))
