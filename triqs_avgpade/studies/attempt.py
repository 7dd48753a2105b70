"""A job that may fail without stopping the workflow, and the folder that it writes.

The folder holds `for_series.json` among its files, or else `failed.txt` with the reason.
"""

import json
import multiprocessing
import sys
import traceback
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..show.series import Calculation, Number, Trace
from ..show.table import Row
from .job import log_to

_FOR_SERIES, _FAILURE = "for_series.json", "failed.txt"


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
