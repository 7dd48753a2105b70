"""Dyson's equation on the real axis. The draws of Σ go through it too, and give the band of A."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array, as_matrices, spectral_matrix
from ..outcome.bands import stretches
from ..outcome.gap import gap_on_grid
from ..outcome.stored import AnyResult, require_draws
from ..outcome.trust import trusted_range
from ..preparation.checks import checked_hermitian
from ..preparation.limits import LIMITS
from .bands import Bands, tabulated_bands
from .basis import BasisChange
from .convergence import Cost, KPoints, Sum, distance
from .equation import DensityOfStates, Equation, Equations, checked_levels
from .self_energy import SelfEnergy
from .zone import Zone

if TYPE_CHECKING:
    from .description import Lattice

MOST_IN_A_MAP = 4000  # k-points of a table of H(k); a figure has fewer dots across
# The errors of the sum over k are measured against |G(ω)| / π of each orbital, which no window changes.
_LEAST_ERROR, _LARGEST_ERROR = 3e-4, 0.01  # the sum aims at half the band, but within these
_VISIBLE_ERROR = 0.03  # a larger one, if it also exceeds the band, gets a warning


@dataclass(frozen=True)
class Spectrum:
    """The local spectral function A = −(G − G†) / 2πi of the correlated orbitals, with its errors.

    Each uncertainty is the root-mean-square distance of the draws from the answer, and the error of the sum
    over k, in quadrature. It is 0, for unknown, where Σ has no draws and the sum is converged.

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
        The range of ω in which the band of A is narrow and the sum is converged; None if there is none.
    shell_sizes
        The number of orbitals in each correlated shell along the diagonal, if there are several.
    sum_error, k_points
        The part of `uncertainty` that comes from the sum over k, and the number of k-points at each ω.
    unconverged
        At each ω, whether that error exceeds both the band and 3 % of abs(G) / π, in some orbital.
    draws, all_bands_draws
        The diagonal of A for each draw of Σ, (n_draws, n_w, n); and the trace over all bands, (n_draws, n_w).
    gap
        For an insulator, the gap in `total` and its error. It holds 1 % of an orbital's weight on either side
        of ω = 0. None for a metal, or if the window cuts the spectrum.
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
    sum_error: Array | None = None
    k_points: Array | None = None
    unconverged: Array | None = None
    draws: Array | None = None
    all_bands_draws: Array | None = None
    gap: tuple[float, float] | None = None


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
        zone = Zone.of(each.model, each.projector) if each.model else None
        given = None if zone and not lattice.keeps_mesh else each.bands
        points = KPoints(given, zone, progress) if given or zone else None
        is_wanted = bool(given and given.count <= MOST_IN_A_MAP) if k_resolved is None else k_resolved
        is_scalar = each.size == 1 and each.sigma.blocks[0].values.ndim == 1
        by_k = is_wanted and lattice.h_k is not None
        spectra[each.name] = solve(each, is_scalar, by_k=by_k, points=points)
        if points and (zone or points.least_broadening):
            remarks.append(_remarks(spectra[each.name], points, each))
    _, notes, doubts = max(remarks, key=lambda remark: (bool(remark[2]), remark[0]), default=(0, [], []))
    return spectra, notes, doubts


def solve(
    equation: Equation,
    is_scalar: bool = False,
    with_band: bool = True,
    by_k: bool = False,
    progress: bool = False,
    points: KPoints | None = None,
) -> Spectrum:
    """The spectrum on the real axis of Σ. Without `points` the equation's own are taken, and not checked.

    With `by_k`, A(k, ω) is kept. The draws of G are held for one stretch of frequencies at a time.
    """
    sigma, bands, size = equation.sigma, equation.bands, equation.size
    sigma.check_causal()
    omega, with_band = sigma.omega, with_band and sigma.has_band
    if with_band and sigma.eta == 0:
        raise InputError("The band of A needs an eta above 0. Continue with one.")
    has_map = by_k and bands is not None and _fits(bands.count * len(omega))
    resolved = np.zeros((2, bands.count, len(omega))) if has_map and bands else None
    if points is None and bands is not None:
        points = KPoints(bands, None, progress, is_checked=False)

    pieces = []
    for here in stretches(len(omega), size**2):
        z, potential = omega[here] + 1j * sigma.eta, equation.potential(sigma.on_real_axis(here, with_band))
        summand = _LocalGreen(equation, z, potential, None if resolved is None else resolved[:, :, here])
        if points is None:
            pieces.append(_reduced(Sum.plain(_joined(*equation.green_function(z, potential)), 1), size))
        else:
            pieces.append(_reduced(points.sum(summand, len(z) / len(omega)), size))
    green, bands_of_draws, sum_errors, draws, k_points = map(np.concatenate, zip(*pieces, strict=True))

    orbitals = _orbitals(size)
    visible = np.maximum(bands_of_draws[:, orbitals], _VISIBLE_ERROR * abs(green[:, orbitals]) / np.pi)
    unconverged = (sum_errors[:, orbitals] > visible).any(axis=1)
    errors = np.hypot(bands_of_draws, sum_errors * (with_band or unconverged.any()))
    spectra = _spectra(green, size)

    def local(columns: Array) -> Array:
        return columns[:, 0] if is_scalar else columns[:, : size**2].reshape(-1, size, size)

    trusted = trusted_range(omega, sigma.eta, errors[:, orbitals].sum(axis=1) * with_band, size)
    total, all_bands = spectra[:, -1].real, spectra[:, -2].real
    has_other_bands = not np.allclose(all_bands, total, rtol=1e-3)
    return Spectrum(
        omega,
        local(spectra.real if is_scalar else spectra),
        local(errors),
        total,
        errors[:, -1],
        k_resolved=None if resolved is None else resolved[0],
        k_resolved_uncertainty=None if resolved is None else resolved[1],
        green=local(green),
        all_bands=all_bands if has_other_bands else None,
        all_bands_uncertainty=errors[:, -2] if has_other_bands else None,
        trusted=_without(trusted, omega, unconverged),
        shell_sizes=equation.shell_sizes,
        sum_error=local(sum_errors),
        k_points=k_points,
        unconverged=unconverged,
        draws=draws[..., :-1].swapaxes(0, 1),
        all_bands_draws=draws[..., -1].T if has_other_bands else None,
        gap=gap_on_grid(
            omega, sigma.eta, green[:, orbitals].sum(axis=1), draws[..., :-1].sum(axis=2).T, size
        ),
    )


@dataclass(frozen=True)
class _LocalGreen:
    """The `Summand` of A(ω). At each z it has a row: the m² elements of G_loc, and Tr G over all bands."""

    equation: Equation
    z: Array
    potential: Array
    by_k: Array | None

    @property
    def count(self) -> int:
        return len(self.z)

    def cost(self, zone: Zone) -> Cost:
        size, n_bands = self.equation.size, zone.n_bands
        return Cost(of_point=(60 if n_bands == size else 400) * (n_bands**2 + 2), of_term=2 + size**3 / 2)

    def over(self, bands: Bands, items: Array, with_draws: bool) -> Array:
        potential = self.potential[: None if with_draws else 1, items]
        return _joined(
            *replace(self.equation, bands=bands).green_function(self.z[items], potential, self.by_k)
        )

    def moved(self, bands: Bands, offsets: Array) -> Array:
        z, potential = (
            (offsets[:, None] + self.z).ravel(),
            np.tile(self.potential[:1], (1, len(offsets), 1, 1)),
        )
        (found,) = _joined(*replace(self.equation, bands=bands).green_function(z, potential))
        return found.reshape(len(offsets), self.count, -1)

    def tolerance(self, answer_and_draws: Array) -> Array:
        diagonal = answer_and_draws[..., [*_orbitals(self.equation.size), -1]]
        band, scale = distance(diagonal[1:].imag, diagonal[0].imag), abs(diagonal[0])
        # A complex error has √2 times the size of its imaginary part.
        allowed = np.sqrt(2) * np.clip(band / 2, _LEAST_ERROR * scale, _LARGEST_ERROR * scale)
        return _joined(np.sqrt(allowed[:, :-1, None] * allowed[:, None, :-1]), allowed[:, -1])


def _joined(local: Array, trace: Array) -> Array:
    return np.concatenate([local.reshape(*trace.shape, -1), trace[..., None]], axis=-1)


def _orbitals(size: int) -> Array:
    """The places of the diagonal in a row of `_LocalGreen`."""
    return np.arange(size) * (size + 1)


def _spectra(rows: Array, size: int) -> Array:
    """The spectra of such rows, in their order; and last, the trace over the correlated orbitals."""
    local = spectral_matrix(rows[..., :-1].reshape(*rows.shape[:-1], size, size))
    joined = _joined(local, -rows[..., -1].imag / np.pi)
    return _joined(joined, np.trace(local, axis1=-2, axis2=-1))


def _reduced(found: Sum, size: int) -> tuple[Array, ...]:
    """For each z: G; the band and the sum's error for all `_spectra`; the draws' diagonals; the k-points."""
    value, coarse = _spectra(found.value, size), _spectra(found.coarse, size)
    kept = [*_orbitals(size), size**2]
    draws = (value[:, kept] + (coarse[1:, :, kept] - coarse[0][:, kept])).real
    errors = distance(coarse[1:], coarse[0]), distance(_spectra(found.others, size), value)
    return found.value.copy(), *errors, draws.swapaxes(0, 1), found.k_points


def _without(trusted: tuple[float, float] | None, omega: Array, is_bad: Array) -> tuple[float, float] | None:
    """The part of the `trusted` range around ω = 0 that has no bad frequency."""
    if trusted is None or not is_bad.any():
        return trusted
    below, above = (
        omega[is_bad & (omega <= 0)].max(initial=-np.inf),
        omega[is_bad & (omega >= 0)].min(initial=np.inf),
    )
    inside = omega[(below < omega) & (omega < above)]
    if not len(inside) or is_bad[abs(omega).argmin()]:
        return None
    return max(trusted[0], float(inside.min())), min(trusted[1], float(inside.max()))


def _remarks(spectrum: Spectrum, points: KPoints, equation: Equation) -> tuple[float, list[str], list[str]]:
    """The largest error of the sum, as a share of the scale of A; the note, or else the warning, on it."""
    assert spectrum.sum_error is not None and spectrum.green is not None
    assert spectrum.k_points is not None and spectrum.unconverged is not None
    errors, values, green = (
        np.diagonal(as_matrices(each), axis1=1, axis2=2)
        for each in (spectrum.sum_error, spectrum.values, spectrum.green)
    )
    shares = np.pi * errors / np.where(green != 0, abs(green), np.inf)
    omega, is_bad, eta = spectrum.omega, spectrum.unconverged, equation.sigma.eta
    worst = np.unravel_index((shares * (is_bad[:, None] if is_bad.any() else 1)).argmax(), shares.shape)
    where = f"{errors[worst]:.2g} at ω = {omega[worst[0]]:.3g}, where A = {values[worst].real:.3g}"
    fewest, most = spectrum.k_points.min(), spectrum.k_points.max()
    if not is_bad.any():
        counts = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        return shares[worst], [f"sum over k: {counts} points; its largest relative error is {where}"], []

    span = f"{omega[is_bad].min():.3g} and {omega[is_bad].max():.3g}"
    doubt = (
        f"the {most} k-points are too few for η = {eta:g}, so A(ω) has ripples of the mesh that are not "
        f"real, between ω = {span}. Their error widens the band, and reaches {where}; {points.remedy}"
    )
    return shares[worst], [], [doubt]


def _fits(n_values: int) -> bool:
    if n_values > LIMITS["output values"]:
        message = f"A(k, ω) would have {n_values:,} values, and is left out; take fewer k-points for it"
        warnings.warn(message, ContinuationWarning, stacklevel=4)
    return n_values <= LIMITS["output values"]
