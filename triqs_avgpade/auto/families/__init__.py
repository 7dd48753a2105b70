"""The families of members. A new one is a file with a `fit` as in `protocol.Family`, and a line here."""

from . import paper, pick
from .peaks import members as peak_sums
from .poles import members as free_poles
from .protocol import Family, Member, Task
from .smooth import members as processes

# A good rival shortens the work of the others, and most of all the search for peaks.
FAMILIES: tuple[Family, ...] = (free_poles.fit, processes.fit, pick.fit, paper.fit, peak_sums.fit)


def pilot(task: Task) -> Member | None:
    """One quick fit, for decisions that must be made before the ensemble."""
    first_priors = processes.PRIORS[: processes.N_PILOTS]
    members = free_poles.fit(task, []) if task.signed else processes.fit(task, [], first_priors)
    return min(members, key=lambda member: member.misfit + member.occam, default=None)
