"""What the scripts share: the log, and the layout of the archives between them.

A test function has one or more cases, such as the centres of a pair of poles::

    models/F.h5               case_0/{matsubara, exact, about}
    noisy/F/σ.h5              case_0/seed_0
    continued/F/σ/METHOD.h5   case_0/{seed_0, seed_0_avgpade}, runs/case_0/seed_0

`runs` has each run's member table, or the reason why the method gave no answer.
"""

import os
import sys
from dataclasses import dataclass
from typing import Any

from ..adapters.archive import read_function
from ..adapters.hdf5 import read_value, reading
from ..numerics.arrays import Array


@dataclass(frozen=True)
class Case:
    key: str
    matsubara: Array
    omega: Array
    exact: Array
    beta: float
    eta: float
    kind: str
    unit: str
    static: float = 0.0
    left_over: float | None = None  # if set, the methods are handed the static part less this
    centre: float | None = None
    poles: Array | None = None  # those to be resolved


def log_to(path: str) -> None:
    """Send all output, tracebacks included, to the job's log."""
    with open(path, "w") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())


def read_cases(path: str) -> list[Case]:
    with reading(path) as archive:
        keys = [f"case_{index}" for index in range(sum(key.startswith("case_") for key in archive))]
        about = {key: read_value(archive[key]["about"]) for key in keys}
    return [
        Case(
            key,
            read_function(path, f"{key}/matsubara")[1],
            *read_function(path, f"{key}/exact"),
            **about[key],
        )
        for key in keys
    ]


def read_runs(path: str, case: Case) -> list[dict[str, Any]]:
    """By seed: the member table, or ``{"refused": reason}``."""
    with reading(path) as archive:
        runs = read_value(archive["runs"][case.key])
    return [runs[f"seed_{seed}"] for seed in range(len(runs))]


def seed_count(seeds: int, noise: float) -> int:
    """The number of seeds to run: one without noise, since all would give the same."""
    return seeds if noise else 1
