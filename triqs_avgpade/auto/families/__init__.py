"""The families of members. A new one is a file with a `fit` as in `protocol.Family`, and a line here."""

from . import paper, pick
from .peaks import members as peaks
from .poles import members as poles
from .protocol import Family, Member, Task
from .smooth import members as smooth

FAMILIES: tuple[Family, ...] = (poles.fit, smooth.fit, peaks.fit, pick.fit, paper.fit)


def pilot(task: Task) -> Member | None:
    """One quick fit, for decisions that must be made before the ensemble."""
    members = poles.fit(task, []) if task.signed else smooth.fit(task, [], smooth.PRIORS[: smooth.N_PILOTS])
    return min(members, key=lambda member: member.misfit + member.occam, default=None)
