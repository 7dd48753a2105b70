"""Hold the lattice that was read from an archive against what the run itself computed on it.

An archive's parameters can be out of date, as after a restart. Its Green's functions cannot.
"""

from collections.abc import Mapping

import numpy as np

from ..numerics.arrays import Array
from ..outcome.labels import Spin
from .checks import occupations
from .equation import Equation
from .material import DmftState, zeeman

_FIELD_RESOLVED = 0.01  # of the standard deviation of the bands; a smaller field changes no spectrum
_DRIFT = 0.05  # of the double counting's spin splitting, which may change from one iteration to the next
_OCCUPATION_OFF = 0.03  # electrons in an orbital; the noise of a solver and of the fit stay below it
_SHOWN = 3  # orbitals in the warning


Spots = Mapping[tuple[int, str], tuple[Spin, Array]]  # by impurity and name, a block's spin and orbitals


def field_of_run(equations: Mapping[Spin, Equation], spots: Spots, state: DmftState, stated: float) -> float:
    """The magnetic field that the run's Weiss field shows; the `stated` one, if it fits or is all there is.

    Far from the real axis, Re G₀⁻¹ → μ ± field − local levels, whatever Σ is. The same holds for our G_loc
    without Σ, and so half the difference between the spins of what remains is the error of the field.
    """
    remains: dict[Spin, list[float]] = {}
    width = 0.0
    for name, (z, weiss) in state.weiss_field.items():
        if (0, name) not in spots or len(weiss) != len(spots[0, name][1]):
            return stated
        spin, orbitals = spots[0, name]
        ours = equations[spin].green_function(np.array([z]), equations[spin].levels[None, None] + 0j)[0][0, 0]
        inverse = np.diagonal(np.linalg.pinv(ours[np.ix_(orbitals, orbitals)]))
        remains.setdefault(spin, []).extend((np.diagonal(np.linalg.pinv(weiss)) - inverse).real)
        width = max(width, np.sqrt(abs(z.imag * (inverse - z).imag).max()))  # Δ(z) → variance / z
    if remains.keys() != {"up", "down"}:
        return stated
    splitting = abs(equations["up"].levels - equations["down"].levels).max()
    found = stated + (np.mean(remains["up"]) - np.mean(remains["down"])) / 2
    resolved = _FIELD_RESOLVED * min(width, abs(z)) + _DRIFT * splitting
    if abs(found - stated) <= resolved:
        return stated
    return 0.0 if abs(found) <= resolved else float(f"{found:.3g}")


def occupation_doubts(equations: Mapping[Spin, Equation], spots: Spots, state: DmftState) -> list[str]:
    """A warning with the likely cause, if an orbital's occupation is not that which the archive holds.

    A run that has not converged has one before the solver and another after it, and any between them passes.
    """
    is_stored = state.occupations or state.local_green
    if not is_stored or any(each.sigma.temperature is None for each in equations.values()):
        return []
    found = {spin: occupations(equation)[0] for spin, equation in equations.items()}
    rows = []  # the miss, the spin, and the words
    for key, (spin, orbitals) in spots.items():
        ours = found[spin][orbitals]
        theirs = [np.diagonal(each[key]).real for each in state.occupations if key in each]
        if key in state.local_green:
            theirs += [ours + each for each in _excess(equations[spin], orbitals, *state.local_green[key])]
        theirs = [each for each in theirs if each.shape == ours.shape] or [ours]
        where = f"impurity {key[0]}, " * any(number for number, _ in spots) + key[1]
        for orbital, (own, run) in enumerate(
            zip(ours, ours.clip(np.min(theirs, 0), np.max(theirs, 0)), strict=True)
        ):
            label = where + f"[{orbital}]" * (len(ours) > 1)
            rows.append((own - run, spin, f"{own:.3f} for {label}, where the run has {run:.3f}"))
    worst = [row for row in sorted(rows, key=lambda row: -abs(row[0])) if abs(row[0]) > _OCCUPATION_OFF]
    if not worst:
        return []
    misses = ", and ".join(words for *_, words in worst[:_SHOWN])
    return [
        f"the lattice does not give the occupations of the run: {misses}; unless the run has not converged, "
        f"the likely cause is {_cause(rows)}"
    ]


def _excess(equation: Equation, orbitals: Array, z: Array, theirs: Array) -> list[Array]:
    """How many more electrons the run's G_loc has: 2T Σₙ Re of the difference, whose tail falls quickly."""
    temperature, theirs = z[0].imag / np.pi, np.diagonal(theirs, axis1=1, axis2=2)
    if theirs.shape[1] != len(orbitals) or not np.isclose(temperature, equation.sigma.temperature or 0, 1e-3):
        return []
    (ours,), _ = equation.green_function(z, equation.potential(equation.sigma.on_imaginary_axis(z.imag)))
    return [2 * temperature * (theirs - ours[:, orbitals, orbitals]).real.sum(axis=0)]


def _cause(rows: list[tuple[float, Spin, str]]) -> str:
    """From the pattern of the misses: opposite in the two spins, alike in all orbitals, or neither."""
    misses = np.array([miss for miss, *_ in rows])
    signs = np.array([zeeman(spin, 1) for _, spin, _ in rows])
    charge, moment = abs(misses.sum()), abs(misses @ signs) * (len(set(signs)) > 1)
    if max(charge, moment) < abs(misses).sum() / 2:
        return "another order of the blocks, or another local rotation"
    if moment > charge:
        return "a magnetic field that the archive does not record, as after a restart, or swapped spins"
    return "a μ or a double counting of another iteration, or a wrong static part of Σ"
