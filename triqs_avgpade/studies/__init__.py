"""What the workflow's scripts share: the files between its jobs, the table of scores, and the figures.

It is in the package because Snakemake fetches each script alone when it loads the workflow from a
repository, so a script cannot import its neighbours.
"""

from importlib import import_module
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """Users' copies of the workflow know `figures` under two other names."""
    if name not in ("run_figures", "score_figures"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(".figures", __name__)
