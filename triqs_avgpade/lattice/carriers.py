"""What carries the current: the Dyson equations with their velocities, and how often each of them counts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array
from ..outcome.labels import Results, labelled, listed
from ..preparation.checks import checked_numbers
from .convergence import KPoints
from .description import Lattice
from .equation import DensityOfStates, Equation, Equations
from .zone import Zone, conducting_directions, with_velocities

TransportFunction = tuple[float, float, Callable[[Array], Array]]  # the ends of the band, and Φ(ε)

_NO_VELOCITIES = (
    "Transport needs velocities: Wannier90's model with --h-k, an archive with --lattice, or else --bethe D "
    "or --transport-function."
)


@dataclass(frozen=True)
class Carriers:
    """The equations of the `problem`, with the `k_points` of each and the spins that it `counts` for.

    Attributes
    ----------
    directions
        Those of the velocities, as Cartesian rows, (n_d, 3). None for one velocity that stands for all.
    rotations
        Those that complete an irreducible wedge, or the identity alone, (n, n_d, n_d).
    volume
        Of the cell, in Å³, if that is known. The velocities are then in energy times Å.
    energy_unit
        The unit that the velocities are in, if they need one.
    """

    problem: Equations
    k_points: list[KPoints]
    counts: list[int]
    directions: Array | None
    rotations: Array
    volume: float | None
    notes: list[str]
    energy_unit: str = ""

    @property
    def equations(self) -> list[Equation]:
        return self.problem.equations

    def in_space(self, tensors: Array) -> Array:
        """From the `directions`, (..., n_d, n_d), to x, y and z."""
        return (
            tensors * np.eye(3) if self.directions is None else self.directions.T @ tensors @ self.directions
        )


def carriers_of(
    results: Results,
    lattice: Lattice,
    bethe: float | None,
    transport_function: tuple[ArrayLike, ArrayLike] | None,
    progress: bool,
) -> Carriers:
    """The parameters are those of `transport`. An archive's own velocities go before interpolated ones."""
    has_bands = bool(lattice.models or lattice.archive)
    if lattice.dos is not None or lattice.h_k is not None:
        raise InputError(f"{_NO_VELOCITIES} A density of states or a table of H(k) has none.")
    if has_bands + (bethe is not None) + (transport_function is not None) != 1:
        raise InputError(f"{_NO_VELOCITIES} Give one of them.")
    problem = lattice.equations(results, interpolate=True)
    equations, volume = (
        problem.equations,
        None if lattice.cell is None else float(abs(np.linalg.det(lattice.cell))),
    )
    counts, counted = _spin_counts(equations, results, lattice)
    notes = [*problem.notes, counted]

    if not has_bands:
        if bethe is not None and volume:
            raise InputError("The Bethe lattice has no cell. Leave out --cell.")
        weight = _of_bethe_lattice(bethe) if transport_function is None else _of_table(transport_function)
        points = [KPoints(None, Zone.along_energy(*weight, each.size), progress) for each in equations]
        if bethe is not None:  # for the filling
            angles = np.linspace(np.pi, 0, 201)
            dos = DensityOfStates.checked((weight[1] * np.cos(angles), np.sin(angles)))
            problem = replace(problem, equations=[replace(each, dos=dos) for each in equations])
        notes.insert(
            0, f"lattice: {'a table of Φ(ε)' if bethe is None else 'Bethe'}, and μ = {problem.mu:.6g}"
        )
        return Carriers(problem, points, counts, None, np.ones((1, 1, 1)), volume, notes)

    is_own = lattice.archive is not None and not (lattice.models or lattice.k_mesh)
    if is_own and lattice.archive and (stored := lattice.archive.read_velocities(lattice.iteration)):
        points = [KPoints(stored.bands[each.spins[0] or "up"], None, progress) for each in equations]
        notes.append(stored.note)
        return Carriers(problem, points, counts, np.eye(3), stored.rotations, stored.volume, notes, "eV")

    models = [each.model for each in equations if each.model is not None]
    if len(models) < len(equations):
        raise InputError(
            "Transport needs velocities. The archive has no dft_transp_input, which DFTTools' "
            f"convert_transport_input writes, and its H(k) cannot be interpolated: {problem.why_no_model}"
        )
    directions = conducting_directions(models)
    if not len(directions):
        raise InputError("The model has no hopping, so nothing conducts. Check --h-k.")
    if lattice.archive_mesh:
        raise InputError("The archive has no velocities on its own k-points. Give their mesh with --k-mesh.")
    points = [
        KPoints(
            with_velocities(model, lattice.k_mesh, each.projector, directions) if lattice.k_mesh else None,
            Zone.of(model, each.projector, directions),
            progress,
        )
        for each, model in zip(equations, models, strict=True)
    ]
    where = (
        "at their positions"
        if models[0].positions is not None
        else "all on one site, as their positions are not known"
    )
    notes += [f"velocities: ∂H/∂k, with the orbitals {where}"] * (models[0].size > 1)
    notes += [f"the model conducts in {len(directions)} of the 3 dimensions"] * (len(directions) < 3)
    return Carriers(problem, points, counts, directions, np.eye(len(directions))[None], volume, notes)


def _spin_counts(equations: list[Equation], results: Results, lattice: Lattice) -> tuple[list[int], str]:
    """How often each equation counts, and that in words. One spin alone, or none, stands for both."""
    spins = [spin for each in equations for spin in each.spins]
    names = [name for each in equations for name in each.names]
    has_rivals = len(set(spins)) < len(spins) or (len(spins) > 1 and not set(spins) <= {"up", "down"})
    functions = {label.function for label in labelled(results)}
    if has_rivals and lattice.blocks is None and (None in spins or len(functions) > 1):
        raise InputError(
            f"Each of {listed(names)} fills the lattice by itself, and they are not named as spins. Choose "
            "one with --key, or name with --blocks those that are bands side by side."
        )
    if spins.count("up") != spins.count("down") and {"up", "down"} <= set(spins):
        raise InputError(f"The blocks {listed(names)} are not equally many for each spin. Check --blocks.")
    is_doubled = {None: True, "ud": False, "up": "down" not in spins, "down": "up" not in spins}
    how = {spin: "twice, for both spins" if doubled else "once" for spin, doubled in is_doubled.items()}
    how["ud"] = "once, as it holds both spins"
    words = "; ".join(f"{name or 'Σ'} {how[spin]}" for name, spin in zip(names, spins, strict=True))
    return [sum(1 + is_doubled[spin] for spin in each.spins) for each in equations], f"spins counted: {words}"


def _of_bethe_lattice(given: float | None) -> TransportFunction:
    number = checked_numbers("bethe", given)
    if number.ndim or number.imag or not number.real > 0:
        raise InputError(f"bethe must be the half bandwidth, a number above 0, not {given}.")
    half = float(number.real)
    return -half, half, lambda energy: 2 * half / (3 * np.pi) * abs(1 - (energy / half) ** 2) ** 1.5


def _of_table(given: tuple[ArrayLike, ArrayLike]) -> TransportFunction:
    table = checked_numbers("transport_function", given)
    is_valid = table.ndim == 2 and len(table) == 2 and table.shape[1] > 1 and not table.imag.any()
    if (
        not is_valid
        or np.any(np.diff(table[0].real) <= 0)
        or table[1].real.min() < -1e-6 * table[1].real.max()
        or not table[1].any()
    ):
        raise InputError(
            "The transport function must be rising energies, and a Φ(ε) that is not negative and not all 0."
        )
    energies, values = table.real
    return energies[0], energies[-1], lambda energy: np.interp(energy, energies, values.clip(0))
