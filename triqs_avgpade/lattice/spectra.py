"""Solve each Dyson equation for what the user asked: A(ω), the bands, the Fermi surface."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from ..errors import ContinuationWarning
from ..outcome.labels import Results, listed, printable
from . import checks
from .bands import Bands, on_mesh, usual_mesh
from .character import measured_spectrum, orbital_groups, uncorrelated_spectra
from .convergence import BareLevels
from .description import Lattice
from .equation import Equation, Equations
from .fermi_points import FermiPoint
from .k_resolved import BandStructure, FermiSurface, Probe, named_points
from .local import Spectrum, local_spectra
from .photoemission import Cut, Experiment

_MOST_UNASKED = 40_000  # orbitals × frequencies, for maps by orbital that only a data file wants: 200 MB
_MOST_PRINTED = 16  # Fermi points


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
    uncorrelated
        By spin and then by name, A(ω) of the orbitals that carry no Σ.
    colours
        With an `orbital_character`, the orbitals of each colour by its name.
    experiment, measured
        The Fermi function and the resolution, which `bands`, `fermi_surfaces` and the cuts include; and with
        them, by spin, A(ω) of all bands.
    edcs, mdcs
        By spin, the cuts at a k-point by its name, and those along the path by their ω.
    """

    local: dict[str, Spectrum] = field(default_factory=dict)
    bands: dict[str, BandStructure] = field(default_factory=dict)
    fermi_surfaces: dict[str, FermiSurface] = field(default_factory=dict)
    weight: float | None = None
    filling: float | None = None
    required_filling: float | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    uncorrelated: dict[str, dict[str, Cut]] = field(default_factory=dict)
    colours: dict[str, tuple[int, ...]] = field(default_factory=dict)
    experiment: Experiment = field(default_factory=Experiment)
    measured: dict[str, Cut] = field(default_factory=dict)
    edcs: dict[str, dict[str, Cut]] = field(default_factory=dict)
    mdcs: dict[str, dict[float, Cut]] = field(default_factory=dict)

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
        Whether to keep A(k, ω) at each point of a table of H(k). By default, up to 4000 points. With True,
        the bands and the Fermi surface have their `orbitals` also without an `orbital_character`.
    progress
        Show a progress bar. By default there is one on a terminal.
    """
    progress = sys.stderr.isatty() if progress is None else progress
    lattice = Lattice.of(lattice)
    problem = lattice.equations(results, interpolate=True)
    sigma = problem.equations[0].sigma
    experiment = Experiment.checked(lattice.fermi_function, lattice.resolution, sigma)
    found = LatticeSpectra(required_filling=problem.required_filling, experiment=experiment)
    found.notes, found.doubts = list(problem.notes), problem.doubts + experiment.doubts(sigma)
    if (model := problem.equations[0].model) is not None:
        if lattice.orbital_character is not None:
            found.colours = orbital_groups(lattice.orbital_character, problem.equations[0], model.size)
        if lattice.k_path is not None:
            lattice.k_path.check_size(len(sigma.omega), 1 + model.size * bool(found.colours))

    fillings = [checks.filling(equation) for equation in problem.equations]
    has_maps = bool(lattice.k_path or lattice.fermi_surface or lattice.edc)
    if has_maps:
        for equation, bare_mu in zip(
            problem.equations, _bare_levels(problem.equations, fillings), strict=True
        ):
            assert equation.model is not None
            is_small = equation.model.size * len(sigma.omega) <= _MOST_UNASKED
            by_orbital = equation.model.size > 1 and bool(found.colours or (k_resolved and is_small))
            _add_k_resolved(
                found, Probe(equation, equation.model, experiment, bare_mu, by_orbital), lattice, progress
            )
    if lattice.archive or lattice.k_mesh or not has_maps:
        _add_local(found, problem, lattice, k_resolved, progress)

    names = [name for equation in problem.equations for name in equation.names]
    found.filling = sum(len(each.names) * own for each, own in zip(problem.equations, fillings, strict=True))
    found.doubts += checks.filling_doubts(problem, found.filling)
    found.notes += _summary(found, names, checks.has_exact_filling(problem.equations))
    if (found.bands or found.fermi_surfaces) and lattice.cell is None:
        found.notes.append("lattice: no --cell is given, so distances in k are those of a cubic one, in 2π/a")
    found.notes += _fermi_lines(found, lattice.cell is not None)
    for doubt in found.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return found


def _add_local(
    found: LatticeSpectra, problem: Equations, lattice: Lattice, k_resolved: bool | None, progress: bool
) -> None:
    found.local, notes, ripples = local_spectra(problem, lattice, k_resolved, progress)
    found.weight, doubts = checks.weight_in_window(problem.equations, [each.total for each in found.values()])
    found.notes += notes
    found.doubts += doubts + ripples
    for equation, (name, spectrum) in zip(problem.equations, found.items(), strict=True):
        if others := uncorrelated_spectra(problem, equation, spectrum, lattice, progress):
            found.uncorrelated[name] = others
        if found.experiment:
            found.measured[name] = measured_spectrum(spectrum, found.experiment)


def _add_k_resolved(found: LatticeSpectra, probe: Probe, lattice: Lattice, progress: bool) -> None:
    name, path = probe.equation.name, lattice.k_path
    if path is not None and lattice.mdc:
        found.mdcs[name] = {energy: probe.momentum_cut(path, energy) for energy in sorted(lattice.mdc)}
    if path is not None:
        found.bands[name] = probe.band_structure(path, progress)
    if lattice.fermi_surface is not None:
        found.fermi_surfaces[name] = probe.fermi_surface(lattice.fermi_surface)
    if points := named_points(lattice.edc or (), found.bands.get(name)):
        found.edcs[name] = probe.energy_cuts(points)
    if any(isinstance(each, str) for each in lattice.edc or ()) and not found.bands[name].fermi_points:
        found.doubts.append(
            "no quasiparticle crosses the Fermi level on the path, so kF has no EDC; name a point"
        )


def _bare_levels(equations: list[Equation], fillings: list[float]) -> list[float]:
    """The Fermi level of each equation's bands without Σ, at the same filling. The two spins share theirs."""
    bands = [on_mesh(each.model, usual_mesh(each.model), None) for each in equations if each.model]
    wanted = [
        own if each.bare_filling is None else each.bare_filling
        for each, own in zip(equations, fillings, strict=True)
    ]

    def level(rows: list[int]) -> float:
        joined = Bands(
            sum(bands[row].count for row in rows), lambda: chain(*(bands[row].batches() for row in rows))
        )
        return BareLevels.of(joined).fermi_level(sum(wanted[row] for row in rows))

    of_one_spin = [row for row, each in enumerate(equations) if each.spins in (("up",), ("down",))]
    shared = level(of_one_spin) if of_one_spin else 0.0
    return [shared if row in of_one_spin else level([row]) for row in range(len(equations))]


def _fermi_lines(found: LatticeSpectra, has_cell: bool) -> list[str]:
    """A line for each Fermi point, below one that says what the numbers mean."""

    def number(value: float, error: float) -> str:
        digits = int(np.clip(1 - np.floor(np.log10(error or 1e-3)), 0, 5))
        return f"{value:.{digits}f}" + f" ± {max(error, 10.0**-digits):.{digits}f}" * bool(error)

    def line(name: str, point: FermiPoint) -> str:
        shares = {label: point.orbitals[list(group)].sum() for label, group in found.colours.items()}
        shares = shares or {f"orbital {i}": share for i, share in enumerate(point.orbitals)}
        main = max(shares, key=lambda label: shares[label])
        parts = [
            f"{name}: " * (len(found.bands) > 1) + f"on {point.segment}",
            f"k_F = {number(point.k_f, point.k_f_error)} from {point.start}",
            f"v_F = {number(point.velocity, point.velocity_error)}",
            f"Z = {point.weight:.2g}",
        ]
        return "  " + ", ".join(parts + [f"{100 * shares[main]:.0f} % {main}"] * (len(point.orbitals) > 1))

    lines = [line(name, point) for name, bands in found.bands.items() for point in bands.fermi_points]
    units = (
        "k_F in 1/Å, and v_F in the energy unit × Å"
        if has_cell
        else "k_F in 2π/a, and v_F in the energy unit × a/2π"
    )
    more = [f"  and {len(lines) - _MOST_PRINTED} more; --data has them all"] * (len(lines) > _MOST_PRINTED)
    return (
        [f"Fermi points along the path, at η → 0; {units}:", *lines[:_MOST_PRINTED], *more] if lines else []
    )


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
