"""The paper's ensemble as members: least-squares Padé approximants, of which the most similar are kept.

They assume nothing but analyticity, and have the evidence of such a model. So they count where precise data
show more structure than any simpler description holds, as those of an open shell do. Each is pruned of its
spurious poles, and made causal.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...numerics.arrays import Array
from ...numerics.rational import Rational
from ...pade.ensemble import Fits, fit_members, wants_mirroring
from ...pade.selection import summed_distances
from ...settings import KEEP_FRACTION
from .causal import made_causal
from .protocol import Member, Task, can_compete, has_lines, in_turn

# A thinned ensemble of smaller members, whose average is as good as the paper's at a tenth of the work.
_STARTS = {True: (-7, -5, -3, -2), False: (-2, -1, 0, 1)}  # with and without mirroring
_POINTS = np.array([44, 52, 60, 68, 76])
_COEFFICIENTS = np.array([40, 50, 58])
_NAMES = ("pade", "pade lines")
_RESOLVED = 0.05  # the width of a line, over the distance to the next
_LEAST_POINTS = 24
_PROBE_POINTS, _PROBE_REACH, _PROBE_INNER = 160, 4.0, 0.05  # the last two in units of the extent
_MOST_KEPT, _LEAST_KEPT = 10, 3
_ABOVE_THE_AXIS = 0.02  # Im pole / |pole|, beyond which a pole is spurious
_DATA_WEIGHT = 200.0  # of a node beside a point of the probe
_MOST_MISFIT = 3e-3  # relative to the function
_MOST_CHANGE = 0.1  # the same, on the probe
_MOST_FILLED = 0.05  # of the weight


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    data = task.data
    if (
        task.signed
        or len(task.z) < _LEAST_POINTS
        or not any(can_compete(name, data.size, data.information, rivals, task.sharp) for name in _NAMES)
    ):
        return []
    dynamic = task.values - task.static
    shrink = min(1.0, len(task.z) / _POINTS[-1])
    points, coefficients = (_POINTS * shrink).astype(int), 2 * (_COEFFICIENTS * shrink / 2).astype(int)
    sizes = np.array([(m, n) for m in np.unique(points) for n in np.unique(coefficients) if n <= m])
    starts = _STARTS[wants_mirroring(dynamic)]
    fits = fit_members(
        task.z, dynamic, starts, sizes[sizes[:, 0] + starts[-1] - 1 <= len(task.z)], "double-double"
    )

    # Along the whole axis, at a height that grows with the spacing, so that neither window nor η has a say.
    inner = max(data.lowest, _PROBE_INNER)
    omega = inner * np.sinh(np.linspace(-1, 1, _PROBE_POINTS) * np.arcsinh(_PROBE_REACH / inner))
    steps = np.gradient(omega)
    probe = omega + 1j * steps
    values, physical = fits.at(probe, physical_only=True)
    rows = np.flatnonzero(physical)
    if len(rows) < 2 * _LEAST_KEPT:
        return []
    order = np.argsort(summed_distances(values.imag, rows, steps), kind="stable")
    similar = rows[order[: math.ceil(KEEP_FRACTION * len(rows))]]
    kept = similar[:: math.ceil(len(similar) / max(_MOST_KEPT * task.effort, 2 * _LEAST_KEPT))]

    pruned = (_pruned(fits, row, task, probe, values[row] * fits.value_unit) for row in kept)
    functions = [function for function in pruned if function is not None]
    if len(functions) < _LEAST_KEPT:
        return []
    mean, lines = Rational.mean_of(functions), has_lines(functions[0], _RESOLVED)
    if task.sharp and not lines:
        return []
    chi2, count = data.chi2(mean(data.z)), int(fits.degrees[kept[0]]) * 2
    return [
        Member(
            _NAMES[lines], chi2, data.size, data.information, count, lines, mean, partial(in_turn, functions)
        )
    ]


def _pruned(fits: Fits, row: int, task: Task, probe: Array, on_probe: Array) -> Rational | None:
    """With the poles below the axis alone, and residues that restore the member and the data."""
    poles, data = fits.rough_poles(row), task.data
    poles = poles[(poles.imag < _ABOVE_THE_AXIS * abs(poles)) & (abs(poles) < abs(task.z[-1]))]
    poles = poles.real - 1j * abs(poles.imag)
    z, values = np.r_[probe, data.z], np.r_[on_probe, data.at_nodes]
    weights = (
        np.r_[np.ones(len(probe)), np.full(len(data.z), _DATA_WEIGHT)] * np.hypot(abs(z), _PROBE_INNER) ** 0.5
    )
    terms = weights[:, None] / (z[:, None] - poles)
    inverse = np.linalg.inv(terms.conj().T @ terms + 1e-12 * np.eye(len(poles)))
    residues = inverse @ (terms.conj().T @ (weights * values))
    if len(poles):  # their sum must be real, or ρ falls as 1/ω with either sign
        residues -= 1j * residues.sum().imag * inverse.sum(axis=1) / inverse.sum().real
    function = made_causal(Rational(poles, residues), _MOST_FILLED)
    if (
        function is None
        or abs(function(data.z) - data.at_nodes).max() > _MOST_MISFIT * abs(data.at_nodes).max()
    ):
        return None
    return function if abs(function(probe) - on_probe).sum() < _MOST_CHANGE * abs(on_probe).sum() else None
