"""The families of members, and the order in which they are fitted. All share one likelihood.

poles
    A few real poles ("level"), or complex ones ("free poles"): least-squares Padé approximants.
smooth
    A continuum, whose logarithm is a Gaussian process ("smooth 0"), or sharp peaks on one ("smooth 1" and
    "smooth 2").
paper
    A maximum-entropy fit around the average of the paper's approximants ("pade"), and on clean data that
    average itself ("pade mean").
signed
    A spectrum that changes sign, for kind="signed".
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..likelihood.compression import Data
from ..member import POOR_FIT, Member, Task
from ..weights import temperature, weights_of
from . import signed
from .paper import mean as paper_mean
from .paper import members as paper
from .poles import members as poles
from .smooth import members as smooth
from .smooth.priors import for_hot_data, priors_for, with_delta

_N_PILOTS = 3  # the first smooth priors, of different kinds. If none gets weight, the rest are skipped
_NEARLY = 4.0  # in log probability: how far the levels may lie behind the best member


def members_for(task: Task) -> tuple[list[Member], Task, float]:
    """The members, the most probable first; the task that they fit; and the factor on its noise.

    That factor is 1 unless no causal function fits the data.
    """
    # Sums of poles are quick. If they do not fit, the anchor, a convex fit, shows whether anything can.
    growth, members, anchors = 1.0, _sums_of_poles(task), []
    if task.signed or _least_chi2(members) > POOR_FIT * task.data.size:
        anchors = [_closest_fit(task, members)]
        if (chi2 := _least_chi2(members + anchors)) > POOR_FIT * task.data.size:
            growth = float(np.sqrt(chi2 / task.data.size))
            task = replace(task, data=task.data.with_noise(growth))
            members = _sums_of_poles(task)
            anchors = [_closest_fit(task, members)]

    members += anchors
    # Fermions come by the thousand, so members that cannot hope for weight are skipped.
    is_thorough = task.data.is_bosonic
    if not (task.sharp or task.signed):
        priors = priors_for(task.data.is_bosonic)
        pilots = smooth.fit(task.data, priors[:_N_PILOTS], members)
        members += pilots
        if is_thorough or weights_of(members, task.data)[len(members) - len(pilots) :].any():
            members += smooth.fit(task.data, priors[_N_PILOTS:], members)
        members += smooth.fit(task.data, for_hot_data(priors, task.data), members)
        if task.data.is_bosonic:
            members += smooth.fit(task.data, with_delta(priors), members)
    if not anchors and (is_thorough or _may_be_levels(members, task.data)):
        members.append(paper.fit(task))
    if not (task.sharp or task.signed):
        members += paper_mean.fit(task, members)
    return sorted(members, key=lambda member: member.cost), task, growth


def _closest_fit(task: Task, sums_of_poles: list[Member]) -> Member:
    """The member that reaches the least χ² of any spectrum, since its problem is convex."""
    if task.signed:
        return signed.fit(task.data, min(sums_of_poles, key=lambda member: member.cost, default=None))
    return paper.fit(task)


def quick_fit(data: Data, is_signed: bool) -> Member | None:
    """The most probable of a few members, for decisions that must be made before the ensemble.

    With `is_signed`, the spectrum may be negative. None if no fit to `data` is physical.
    """
    return min(_quick_fits(data, is_signed), key=lambda member: member.cost, default=None)


def lightest_fit(data: Data) -> Member | None:
    """Among the probable members of a quick fit, the one with the least spectral weight.

    The heavier ones may have put weight far out, where it imitates smooth errors of the data.
    """
    members = _quick_fits(data, False)
    kept = compress(members, weights_of(members, data)) if members else members
    return min(kept, key=lambda member: member.function.total_weight, default=None)


def _quick_fits(data: Data, is_signed: bool) -> list[Member]:
    if is_signed:
        return poles.free_poles(data, signed=True)
    levels, pilots = poles.levels(data, False), priors_for(data.is_bosonic)[:_N_PILOTS]
    return levels + smooth.fit(data, pilots + with_delta(pilots) * data.is_bosonic, levels)


def _sums_of_poles(task: Task) -> list[Member]:
    levels = poles.levels(task.data, task.signed)
    return levels if task.sharp else levels + poles.free_poles(task.data, task.signed)


def _may_be_levels(members: list[Member], data: Data) -> bool:
    """Whether the member "pade" is worth fitting: unless a continuum is far more probable than the levels."""
    best = min(members, key=lambda member: member.cost, default=None)
    if best is None or not best.family.startswith("smooth"):
        return True
    of_levels = min((member.cost for member in members if member.family == "level"), default=best.cost)
    return of_levels - best.cost < 2 * temperature(best.cost, data.is_bosonic) * _NEARLY


def _least_chi2(members: list[Member]) -> float:
    return min((member.chi2 for member in members), default=np.inf)
