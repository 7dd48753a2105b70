"""Members for nearly noise-free spectra of many levels, on which the iterative fits stall.

Write f(z) = static + ⟨v|(z − H)⁻¹|v⟩. The data give the overlaps of the vectors (zⱼ − H)⁻¹|v⟩, which form
the Pick matrix, and the matrix of H between them. Keeping the directions that stand above the noise gives
a small Hermitian H in one step: the mirrored Padé approximant, with real poles and positive weights. A
damping on the last direction stands for those left out. It broadens just the levels that are unresolved,
and keeps the function causal.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...numerics.arrays import Array, adjoint, hermitian_part
from ...numerics.rational import Rational
from .protocol import LEAST_IN_LINES, Member, Task, assuming_nothing, can_compete, in_turn

# In units of the last direction's coupling to the others.
_DAMPINGS = np.geomspace(0.4, 2.5, 6)[[2, 3, 0, 5, 1, 4]]
_SAMPLE = 2  # the first members, which show whether there are levels
_LOW_FREQUENCIES = 24
_STRONG = 1e-3  # of the weight
_RESOLVED = 0.01  # the width that the damping leaves a level, over the distance to the next


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    data = task.data
    if task.signed or not can_compete("pick", data.size, data.information, rivals, task.sharp):
        return []
    rng, functions = np.random.default_rng(0), []
    for damping in _DAMPINGS:
        chosen = _some_frequencies(len(task.z), rng)
        function = _damped_projection(task.z[chosen], task.values[chosen], abs(task.errors[chosen]), damping)
        if function is None:
            return []
        functions.append(function)
        if len(functions) == _SAMPLE and not (task.sharp or any(map(_has_lines, functions))):
            return []
    mean, count = Rational.mean_of(functions), 2 * len(functions[0].poles)
    return assuming_nothing("pick", data, count, True, mean, partial(in_turn, functions))


def _has_lines(function: Rational) -> bool:
    """Whether a good part of the weight is in resolved poles."""
    poles, weights = function.poles, abs(function.residues)
    strong = poles[weights > _STRONG * weights.sum()]
    if len(strong) < 2:
        return False
    spacing = np.sort(abs(poles[:, None] - strong), axis=1)[:, 1]
    return bool(weights[-poles.imag < _RESOLVED * spacing].sum() > LEAST_IN_LINES * weights.sum())


def _some_frequencies(count: int, rng: np.random.Generator) -> Array:
    higher = np.geomspace(_LOW_FREQUENCIES, max(count, _LOW_FREQUENCIES), 40) * rng.lognormal(0, 0.05, 40)
    chosen = np.unique(np.r_[np.arange(_LOW_FREQUENCIES), higher.astype(int)].clip(max=count - 1))
    return chosen[(rng.random(len(chosen)) < 0.85) | (chosen < 4)]


def _damped_projection(z: Array, values: Array, errors: Array, damping: float) -> Rational | None:
    pick = (values.conj()[:, None] - values) / (z - z.conj()[:, None])
    # In combinations whose coefficients sum to 0 the static part drops out. The scale evens out the noise.
    scale = np.sqrt(abs(z) / errors)
    combinations = scale[:, None] * np.linalg.qr(scale[:, None], mode="complete")[0][:, 1:]
    overlaps, vectors = np.linalg.eigh(combinations.T @ pick @ combinations)
    above_noise = np.flatnonzero(overlaps > 2 * abs(overlaps[0]))[::-1]  # only noise makes one negative
    if len(above_noise) < 2:
        return None
    basis = combinations @ vectors[:, above_noise] / np.sqrt(overlaps[above_noise])
    hamiltonian, start = hermitian_part(adjoint(basis) @ (pick * z) @ basis), values @ basis
    hamiltonian[-1, -1] -= 1j * damping * np.linalg.norm(hamiltonian[-1, :-1])
    poles, modes = np.linalg.eig(hamiltonian)
    residues = (start @ modes) * np.linalg.solve(modes, start.conj())
    return Rational(poles.real - 1j * abs(poles.imag), residues)
