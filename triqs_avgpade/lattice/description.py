"""The one description of a lattice, which the command, the workflow and Python all build."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array
from ..outcome.labels import Results, Spin, listed
from ..preparation.checks import checked_numbers
from ..result import Result
from .checks import spectrum_edges
from .equation import Equations
from .interpolation import model_of
from .material import Archive
from .paths import KPath, KPlane, Point
from .placing import described_equations
from .run import archive_equations
from .tight_binding import LARGEST_ENERGY, TightBinding


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice, as `read_lattice` returns it. It is false if nothing at all was given.

    The attributes are the parameters of `read_lattice`, with the files read; None stands for the default.
    ``dataclasses.replace`` gives a lattice with another one.

    Attributes
    ----------
    dos
        The energies and the density of states, (2, n).
    h_k
        A table of H(k), (n_k, n, n), or of energies, (n_k,).
    models
        Wannier90's model, or one for each of the spins up and down.
    h_loc, double_counting
        A number or a matrix.
    orbitals
        Those that carry Σ, with a row for each equivalent site.
    cell
        The lattice vectors in Å, as rows.
    positions
        The centres of an archive's orbitals in the basis of these vectors, (n, 3). A model has its own.
    orbital_character
        The orbitals of each colour, by its name; empty for the default.
    edc
        Points, or "kF" for the Fermi points of the path.
    """

    dos: Array | None = None
    h_k: Array | None = None
    models: tuple[TightBinding, ...] | None = None
    mu: float | None = None
    h_loc: Array | float | None = None
    double_counting: Array | float | None = None
    archive: Archive | None = None
    iteration: int | None = None
    k_mesh: tuple[int, ...] | None = None
    k_path: KPath | None = None
    fermi_surface: KPlane | None = None
    orbitals: Array | None = None
    blocks: tuple[str, ...] | None = None
    cell: Array | None = None
    positions: Array | None = None
    orbital_character: Mapping[str, tuple[int, ...]] | None = None
    fermi_function: bool | float | None = None
    resolution: float | None = None
    edc: tuple[Point | str, ...] | None = None
    mdc: tuple[float, ...] | None = None
    archive_mesh: bool | None = None

    @classmethod
    def of(cls, given: "Lattice | Mapping[str, Any]") -> "Lattice":
        """The lattice itself, or the one with the attributes in a dict."""
        if isinstance(given, Lattice):
            return given
        if not (isinstance(given, Mapping) and given.keys() <= {each.name for each in fields(cls)}):
            raise InputError(f"lattice must be what read_lattice returns, not a {type(given).__name__}.")
        return cls(**given)

    def __post_init__(self) -> None:
        for name in ("dos", "h_k", "mu", "h_loc", "double_counting", "fermi_function", "resolution", "mdc"):
            given = getattr(self, name)
            if given is not None and abs(checked_numbers(name, given)).max(initial=0) > LARGEST_ENERGY:
                raise InputError(f"{name} holds a number above {LARGEST_ENERGY:g}. Check it, and its unit.")
        if self.resolution is not None and not self.resolution > 1 / LARGEST_ENERGY:
            raise InputError("The resolution must be a number above 0: its full width at half maximum.")
        if (self.fermi_function or 0) < 0:
            raise InputError(
                "The temperature of the Fermi function must be k_B T in the energy unit, from 0 up."
            )
        if self.mdc and self.k_path is None:
            raise InputError("An MDC runs along a path, and so needs --k-path.")

    def __bool__(self) -> bool:
        return any(getattr(self, each.name) is not None for each in fields(self) if each.name != "blocks")

    def __getitem__(self, name: str) -> Any:
        """What was read for a parameter of `read_lattice`, whose first release returned a dict."""
        value = self.models[0] if name == "h_k" and self.models else vars(self).get(name)
        if value is None:
            raise KeyError(name)
        return value

    def __contains__(self, name: str) -> bool:
        return vars(self).get(name) is not None or (name == "h_k" and bool(self.models))

    @property
    def needs_any_k(self) -> bool:
        """Whether H is wanted at k-points of the user's choice."""
        return any(
            each is not None
            for each in (self.k_mesh, self.k_path, self.fermi_surface, self.edc, self.orbital_character)
        )

    @property
    def keeps_mesh(self) -> bool:
        """Whether sums are over the k-points that the user named, converged or not."""
        return bool(self.k_mesh or self.archive_mesh)

    def hamiltonian(self, k: ArrayLike, spin: Spin = "up") -> Array:
        """H(k) = Σ_R exp(2πi k·R) H(R), without μ and Σ. An archive's is interpolated.

        Parameters
        ----------
        k
            Points in the basis of the reciprocal vectors, of the shape (..., 3).
        spin
            "up" or "down", if each has its own H.

        Returns
        -------
        The shape (..., n, n).
        """
        if spin not in ("up", "down", "ud"):
            raise InputError(f"The spin must be 'up' or 'down', not {spin!r}.")
        if self.archive is not None:
            material, _ = self.archive.read(self.iteration)
            model, _ = model_of(
                material, spin if spin in material.bands else next(iter(material.bands)), self, [], []
            )
        elif self.models:
            model = self.models[-1 if spin == "down" else 0]
        else:
            raise InputError("H at any k needs Wannier90's model as h_k, or an archive.")
        points = _checked_points(k)
        return model.at(points.reshape(-1, 3)).reshape(*points.shape[:-1], model.size, model.size)

    def green_function(self, results: Results, k: ArrayLike, spin: Spin | None = None) -> Array:
        """G(k, ω) = [ω + iη + μ − H(k) − Σ(ω) + double counting]⁻¹, in the basis of `hamiltonian`.

        Parameters
        ----------
        results
            The continued Σ, as for `lattice_spectra`. G is at its frequencies.
        k
            Points in the basis of the reciprocal vectors, of the shape (..., 3).
        spin
            "up" or "down", if their equations differ.

        Returns
        -------
        The shape (..., n_w, n, n).
        """
        found = self.equations(results, interpolate=True)
        chosen = [each for each in found.equations if spin in (None, *each.spins) or each.spins == (None,)]
        if len(chosen) != 1:
            names = listed([each.name for each in found.equations])
            raise InputError(f"There is a G for each of: {names}. Give one of the spins, or one block of Σ.")
        (equation,), points = chosen, _checked_points(k)
        model, sigma = equation.model, equation.sigma
        if model is None:
            raise InputError(found.why_no_model)
        potential = equation.potential(sigma.on_real_axis(slice(None), with_draws=False))[0]
        upfolded = equation.upfolded(potential)
        z = sigma.omega + 1j * sigma.eta + equation.mu
        h = model.at(points.reshape(-1, 3)).reshape(*points.shape[:-1], 1, model.size, model.size)
        return np.linalg.inv(z[:, None, None] * np.eye(model.size) - upfolded - h)

    def equations(self, results: Results, interpolate: bool = False) -> Equations:
        """Lay the blocks of Σ on the orbitals, which gives one Dyson equation for each distinct spin.

        With `interpolate`, those of an archive have a `model` wherever its H(k) can be interpolated.
        """
        if self.archive is None:
            return described_equations(results, self)
        return archive_equations(results, self, self.archive, interpolate)

    def edges(self, self_energies: Mapping[str, Result], low: float, high: float) -> tuple[float, float]:
        """The energies between which A lies, if the spectra of the self-energies lie within `low`, `high`."""
        try:
            found = self.equations(self_energies)
            edges = [spectrum_edges(equation, low, high) for equation in found.equations]
        except InputError:
            return low, high  # the same refusal comes with the spectra, when the results are safe
        return min(low for low, _ in edges), max(high for _, high in edges)


def _checked_points(k: ArrayLike) -> Array:
    points = checked_numbers("k", k)
    if points.shape[-1:] != (3,) or not points.size or points.imag.any():
        raise InputError(f"k must be real, and of the shape (3,) or (n_k, 3), not {points.shape}.")
    return points.real
