"""Solve each Dyson equation for what the user asked: A(ω), the bands, the Fermi surface."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import ContinuationWarning
from ..outcome.labels import Results, listed, printable
from . import checks
from .bands import on_mesh, usual_mesh
from .convergence import BareLevels
from .description import Lattice
from .equation import Equation
from .k_resolved import BandStructure, FermiSurface, band_structure, fermi_surface
from .local import Spectrum, local_spectra


@dataclass
class LatticeSpectra(Mapping[str, Spectrum]):
    """A mapping from the name of a spin or block to its local `Spectrum`. ``print`` it for the checks.

    Attributes
    ----------
    local, bands, fermi_surfaces
        A(ω), A(k, ω) along the path and A(k, 0) in the plane, each by that name. Equal spins share an entry.
    weight
        The share of the weight of A(ω) that lies in the window; None without A(ω).
    filling, required_filling
        The electrons in all bands, summed over the spins or blocks, and the number that the archive asks
        for. The former is a Matsubara sum; or, if those frequencies are not known, the weight below ω = 0.
    notes, doubts
        What was found and done, and reasons for doubt. Each doubt is also issued as a `ContinuationWarning`.
    """

    local: dict[str, Spectrum] = field(default_factory=dict)
    bands: dict[str, BandStructure] = field(default_factory=dict)
    fermi_surfaces: dict[str, FermiSurface] = field(default_factory=dict)
    weight: float | None = None
    filling: float | None = None
    required_filling: float | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, spectra: Spectrum | Mapping[str, Spectrum] | None) -> "LatticeSpectra":
        """From what `spectral_function` gave, or a dict of such."""
        if isinstance(spectra, cls):
            return spectra
        return cls({"": spectra} if isinstance(spectra, Spectrum) else dict(spectra or {}))

    def __getitem__(self, name: str) -> Spectrum:
        return self.local[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.local)

    def __len__(self) -> int:
        return len(self.local)

    def __str__(self) -> str:
        return "\n".join(map(printable, [*self.notes, *(f"warning: {doubt}" for doubt in self.doubts)]))


def lattice_spectra(
    results: Results,
    lattice: Lattice | Mapping[str, Any],
    *,
    k_resolved: bool | None = None,
    progress: bool | None = None,
) -> LatticeSpectra:
    """Put continued self-energies on a lattice, and return the spectra with their errors and their checks.

    Parameters
    ----------
    results
        One self-energy, or a dict of its blocks, as from `continue_gf`, `continue_archive` or
        `read_continued`. For several impurities the keys are like ``"Sigma_0/up_0"`` and ``"Sigma_1/up_0"``.
    lattice
        What `read_lattice` returned.
    k_resolved
        Whether to keep A(k, ω) at each point of a table of H(k). By default, up to 4000 points.
    progress
        Show a progress bar. By default there is one on a terminal.
    """
    progress = sys.stderr.isatty() if progress is None else progress
    lattice = Lattice.of(lattice)
    problem = lattice.equations(results, interpolate=True)
    found = LatticeSpectra(
        required_filling=problem.required_filling, notes=list(problem.notes), doubts=list(problem.doubts)
    )
    fillings, names = [], list[str]()
    for equation in problem.equations:
        own_filling = checks.filling(equation)
        fillings += [own_filling] * len(equation.names)
        names += equation.names
        _add_k_resolved(found, equation, lattice, own_filling, progress)
    if lattice.archive or lattice.k_mesh or not (lattice.k_path or lattice.fermi_surface):
        found.local, notes, ripples = local_spectra(problem, lattice, k_resolved, progress)
        found.weight, doubts = checks.weight_in_window(
            problem.equations, [each.total for each in found.values()]
        )
        found.notes += notes
        found.doubts += doubts + ripples
    found.filling = sum(fillings)
    found.doubts += checks.filling_doubts(problem, found.filling)
    found.notes += _summary(found, names, checks.has_exact_filling(problem.equations))
    if (found.bands or found.fermi_surfaces) and lattice.cell is None:
        found.notes.append("lattice: no .win file gives the cell, so distances in k are those of a cubic one")
    for doubt in found.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return found


def _add_k_resolved(
    found: LatticeSpectra, equation: Equation, lattice: Lattice, own_filling: float, progress: bool
) -> None:
    model, path, plane = equation.model, lattice.k_path, lattice.fermi_surface
    if model is None or (path is None and plane is None):
        return
    electrons = own_filling if equation.bare_filling is None else equation.bare_filling
    bare_mu = BareLevels.of(on_mesh(model, usual_mesh(model), None)).fermi_level(electrons)
    if path is not None:
        found.bands[equation.name] = band_structure(equation, model, path, bare_mu, progress)
    if plane is not None:
        found.fermi_surfaces[equation.name] = fermi_surface(equation, model, plane, bare_mu)


def _summary(found: LatticeSpectra, names: list[str], is_exact: bool) -> list[str]:
    lines = [] if found.weight is None else [f"weight of A(ω) in the window: {checks.percent(found.weight)}"]
    for name, spectrum in found.items():
        if spectrum.gap is not None:
            width = "{:#.4g} ± {:#.2g}".format(*spectrum.gap)
            lines.append(f"gap of the correlated orbitals' A(ω){f' for {name}' * (len(found) > 1)}: {width}")
    number = f"{found.filling:.3f}" if is_exact else f"{found.filling:.2f} (the weight of A below ω = 0)"
    scope = f"summed over {listed(names)}" if len(names) > 1 else f"for {names[0] or 'this block'} alone"
    if found.required_filling is not None:
        scope = f"and the archive asks for {found.required_filling:.4g}"
    return [*lines, f"filling: {number}, {scope}"]
