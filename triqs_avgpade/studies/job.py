"""What the scripts share: the log, a job that may fail, and the layout of the files between them.

A test function has one or more cases, such as the centres of a pair of poles::

    models/F.h5               case_0/{matsubara, exact, about}
    noisy/F/σ.h5              case_0/seed_0
    continued/F/σ/METHOD.h5   case_0/{seed_0, seed_0_avgpade}, runs/case_0/seed_0

`runs` has each run's member table, or the reason why the method gave no answer.

A job that may fail writes a folder. That holds `for_series.json` among its files, or else `failed.txt`.
"""

import json
import multiprocessing
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.archive import read_function
from ..adapters.hdf5 import read_value, reading
from ..errors import InputError
from ..numerics.arrays import Array
from ..show.series import Calculation, Number, Trace
from ..show.table import Row

_FOR_SERIES, _FAILURE = "for_series.json", "failed.txt"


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


def attempt(work: Callable[[Path], None], folder: str, log: str) -> None:
    """Let `work` fill the folder. If it fails, leave the reason there, so that the workflow goes on.

    The work has a process of its own, since the system kills one that takes too much memory.
    """
    failure = Path(folder) / _FAILURE

    def logged_work() -> None:
        log_to(log)
        try:
            work(Path(folder))
        except Exception as error:
            traceback.print_exc()
            is_refusal = isinstance(error, InputError | OSError)
            reason = str(error) if is_refusal else f"{error!r}. The traceback is in {log}."
            failure.write_text(reason, "utf-8", "backslashreplace")

    Path(folder).mkdir(parents=True, exist_ok=True)
    process = multiprocessing.get_context("fork").Process(target=logged_work)
    process.start()
    process.join()
    if process.exitcode:
        failure.write_text(f"The job was killed, with the status {process.exitcode}. Give it more memory.")
    if reason := failure_in(folder):
        print(f"warning: {folder} has failed, and the others go on. {reason}", file=sys.stderr)


def failure_in(folder: str | Path) -> str:
    """Why the `attempt` has failed; empty if it has not."""
    failure = Path(folder) / _FAILURE
    return failure.read_text("utf-8") if failure.exists() else ""


def write_calculation(folder: Path, calculation: Calculation) -> None:
    (folder / _FOR_SERIES).write_text(json.dumps(asdict(calculation), default=lambda array: array.tolist()))


def read_calculation(folder: str) -> Calculation:
    parts = json.loads((Path(folder) / _FOR_SERIES).read_text())
    for trace in parts["traces"]:
        trace |= {name: np.array(part) for name, part in trace.items() if isinstance(part, list)}
    for name, kind in (("traces", Trace), ("numbers", Number), ("rows", Row)):
        parts[name] = [kind(**each) for each in parts[name]]
    return Calculation(**parts)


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
