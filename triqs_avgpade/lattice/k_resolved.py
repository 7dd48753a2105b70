"""A(k, ω) = −Im Tr G(k, ω) / π and its orbitals: along a path, at ω = 0 in a plane, and in cuts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint
from ..numerics.threads import single_threaded_blas, thread_map
from ..outcome.trust import trusted_range
from .bands import on_points
from .equation import Equation
from .fermi_points import FermiPoint, fermi_points, quasiparticle_range
from .local import solve
from .paths import KPath, KPlane, Point, coordinates
from .photoemission import Cut, Experiment
from .tight_binding import TightBinding

_ELEMENTS_AT_ONCE = 500_000  # of G, so that a thread holds some 20 MB
_AROUND_QUASIPARTICLES = 1.5  # times the reach of their bands: beyond it they have merged with the rest
_LEAST_STEPS = 20  # of ω, or times η: the least reach of a view to either side
_THERMAL_TAIL = 6  # times k_B T; f is 0.002 there


@dataclass(frozen=True)
class BandStructure:
    """The spectral function along a path.

    Attributes
    ----------
    omega
        The real frequencies.
    k, distance, ticks
        The points in the reciprocal basis, (n_k, 3); their distance along the path, in 1/Å if the cell is
        known; and the labels by distance.
    values, uncertainty
        A(k, ω), the trace over all bands, and its error, (n_k, n_w).
    bare
        The eigenvalues of H(k), (n_k, n_bands), from their own Fermi level at the same filling.
    trusted
        The range of ω in which the band of A is narrow, on average over the path; None if there is none.
    orbitals
        The part of each orbital in `values`, (n, n_k, n_w), if it was asked for.
    fermi_points
        Where the quasiparticles cross the Fermi level, with k_F and the velocity.
    focus
        A range of ω that shows the quasiparticles; None if the path has none.
    """

    omega: Array
    k: Array
    distance: Array
    ticks: dict[float, str]
    values: Array
    uncertainty: Array
    bare: Array
    trusted: tuple[float, float] | None
    orbitals: Array | None = None
    fermi_points: list[FermiPoint] = field(default_factory=list)
    focus: tuple[float, float] | None = None


@dataclass(frozen=True)
class FermiSurface:
    """The spectral function at ω = 0 in a plane.

    Attributes
    ----------
    k, places
        The points in the reciprocal basis, (n, n, 3), and in the plane, (n, n, 2): in 1/Å if `has_cell`,
        and else as shares of the two edges.
    labels
        The names of the points [0, 0], [−1, 0] and [0, −1]. They may be empty.
    values, uncertainty
        A(k, 0), the trace over all bands, and its error, (n, n).
    bare
        The eigenvalues of H(k), (n, n, n_bands), from their own Fermi level at the same filling.
    orbitals
        The part of each orbital in `values`, (n_bands, n, n), if it was asked for.
    """

    k: Array
    places: Array
    has_cell: bool
    labels: tuple[str, str, str]
    values: Array
    uncertainty: Array
    bare: Array
    orbitals: Array | None = None


@dataclass(frozen=True)
class Probe:
    """Evaluates an `equation` at chosen k-points of its `model`, as the `experiment` would see it.

    `bare_mu` is the Fermi level of the bands without Σ. The maps have their orbitals only `by_orbital`.
    Their error goes through the resolution as a whole, and is then an upper bound.
    """

    equation: Equation
    model: TightBinding
    experiment: Experiment
    bare_mu: float
    by_orbital: bool

    def band_structure(self, path: KPath, progress: bool) -> BandStructure:
        sigma, (k, distance, ticks) = self.equation.sigma, path.sampled(self.model.cell)
        on_path = replace(
            self.equation, bands=on_points(self.model, k, self.equation.projector), to_local=None
        )
        found, h = solve(on_path, by_k=True, progress=progress), self.model.at(k)
        assert found.k_resolved is not None and found.k_resolved_uncertainty is not None
        trusted = trusted_range(
            sigma.omega, sigma.eta, found.k_resolved_uncertainty.mean(axis=0), self.model.size
        )
        orbitals = None
        if self.by_orbital:
            diagonal = self._diagonal(h, sigma.omega, sigma.on_real_axis(slice(None), with_draws=False))
            orbitals = self.experiment.seen(sigma.omega, diagonal[0])
        return BandStructure(
            sigma.omega,
            k,
            distance,
            ticks,
            self.experiment.seen(sigma.omega, found.k_resolved),
            self.experiment.seen(sigma.omega, found.k_resolved_uncertainty),
            np.linalg.eigvalsh(h) - self.bare_mu,
            trusted,
            orbitals,
            fermi_points(self.equation, self.model, path),
            self._focus(h),
        )

    def fermi_surface(self, plane: KPlane) -> FermiSurface:
        equation, (k, places) = self.equation, plane.sampled(self.model.cell)
        omega, blocks = self._around(0.0, "The Fermi surface")
        points = k.reshape(-1, 3)
        by_k, h = np.zeros((2, len(points), len(omega))), self.model.at(points)
        in_plane = replace(equation, bands=on_points(self.model, points, equation.projector))
        in_plane.green_function(omega + 1j * equation.sigma.eta, equation.potential(blocks), by_k)

        def at_zero(spectra: Array) -> Array:
            return self.experiment.seen(omega, spectra, np.zeros(1)).reshape(-1, *k.shape[:2])

        answers = [block[:1] for block in blocks]
        orbitals = at_zero(self._diagonal(h, omega, answers)[0]) if self.by_orbital else None
        bare = np.linalg.eigvalsh(h).reshape(*k.shape[:2], -1) - self.bare_mu
        labels = plane.corner.label, plane.first.label, plane.second.label
        values, errors = at_zero(by_k)
        return FermiSurface(k, places, self.model.cell is not None, labels, values, errors, bare, orbitals)

    def energy_cuts(self, points: Mapping[str, Array]) -> dict[str, Cut]:
        """The EDC at each of the named k-points."""
        sigma, h = self.equation.sigma, self.model.at(np.array(list(points.values())))
        sigma.check_causal()
        found = self._diagonal(h, sigma.omega, sigma.on_real_axis(slice(None), sigma.has_band))
        found = self.experiment.seen(sigma.omega, found)
        return {name: Cut.of_draws(sigma.omega, found[:, :, row]) for row, name in enumerate(points)}

    def momentum_cut(self, path: KPath, energy: float) -> Cut:
        """The MDC along the path at ω = `energy`."""
        k, distance, _ = path.sampled(self.model.cell)
        omega, blocks = self._around(energy, "An MDC")
        found = self.experiment.seen(
            omega, self._diagonal(self.model.at(k), omega, blocks), np.array([energy])
        )
        return Cut.of_draws(distance, found[..., 0])

    def _around(self, energy: float, what: str) -> tuple[Array, list[Array]]:
        """The frequencies that the experiment mixes into this one, and Σ with its draws there."""
        sigma, omega = self.equation.sigma, self.equation.sigma.omega
        sigma.check_causal()
        if not omega.min() <= energy <= omega.max():
            raise InputError(f"{what} needs Σ at ω = {energy:g}. Take a --window that holds it.")
        if self.experiment.resolution:
            rows = self.experiment.needed(omega, np.array([energy]))
            blocks = sigma.on_real_axis(slice(rows[0], rows[-1] + 1), sigma.has_band)
            return omega[rows], [block[:, rows - rows[0]] for block in blocks]
        if all(block.has_functions for block in sigma.blocks):
            return np.array([energy]), sigma.at(np.array([energy + 1j * sigma.eta]), sigma.has_band)
        below, above = (
            np.where(side, abs(omega - energy), np.inf).argmin()
            for side in (omega <= energy, omega >= energy)
        )
        share = 0.0 if below == above else (energy - omega[below]) / (omega[above] - omega[below])
        sides = (sigma.on_real_axis(slice(row, row + 1), sigma.has_band) for row in (below, above))
        return np.array([energy]), [
            (1 - share) * low + share * high for low, high in zip(*sides, strict=True)
        ]

    def _diagonal(self, h: Array, omega: Array, blocks: Sequence[Array]) -> Array:
        """−Im Gᵢᵢ(k, ω) / π for `blocks` of Σ as from `on_real_axis`: (1 + n_draws, n, n_k, n_w)."""
        equation, size = self.equation, self.model.size
        axes, z = equation.to_orbitals(size), omega + 1j * equation.sigma.eta + equation.mu
        h, found = axes @ h @ adjoint(axes), np.zeros((len(blocks[0]), size, len(h), len(omega)))
        step = max(_ELEMENTS_AT_ONCE // (len(omega) * size**2), 1)
        for draw, potential in zip(found, equation.potential(blocks), strict=True):
            local = z[:, None, None] * np.eye(size) - axes @ equation.upfolded(potential) @ adjoint(axes)

            def fill(first: int, draw: Array = draw, local: Array = local) -> None:
                green = np.linalg.inv(local - h[first : first + step, None])
                draw[:, first : first + step] = np.einsum("kwii->ikw", green).imag / -np.pi

            with single_threaded_blas():
                thread_map(fill, range(0, len(h), step))
        return found

    def _focus(self, h: Array) -> tuple[float, float] | None:
        sigma, experiment = self.equation.sigma, self.experiment
        if (reach := quasiparticle_range(self.equation, h)) is None:
            return None
        least = max(_LEAST_STEPS * max(sigma.eta, np.ptp(sigma.omega) / len(sigma.omega)), np.ptp(reach) / 4)
        low, high = (
            min(_AROUND_QUASIPARTICLES * reach[0], -least),
            max(_AROUND_QUASIPARTICLES * reach[1], least),
        )
        if experiment.temperature is not None:
            high = min(high, max(_THERMAL_TAIL * experiment.temperature + experiment.reach / 2, -low / 10))
        low, high = max(low, sigma.omega.min()), min(high, sigma.omega.max())
        return (float(low), float(high)) if low < high else None


def named_points(given: Sequence[Point | str], bands: BandStructure | None) -> dict[str, Array]:
    """The k-points of the EDCs by their names. A text stands for the Fermi points of `bands`."""
    points: dict[str, Array] = {}
    for each in given:
        if isinstance(each, Point):
            points[each.label or coordinates(each.k)] = each.k
        else:
            for number, point in enumerate(bands.fermi_points if bands else (), 1):
                points[f"kF {number} on {point.segment}"] = point.k
    return points
