"""How much more memory this process can get: from the machine, its batch job, and its own limits."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROC = Path("/proc")
CONTROL_GROUPS = Path("/sys/fs/cgroup")


def free_memory() -> float:
    """In bytes; infinite where the system does not tell."""
    return max(0, min([*_on_machine(), *_in_control_groups(), *_under_limits()], default=math.inf))


def _on_machine() -> Iterator[int]:
    if available := _kilobytes("meminfo", "MemAvailable"):
        yield available + _kilobytes("meminfo", "SwapFree")
    else:
        with suppress(ValueError, OSError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _in_control_groups() -> Iterator[int]:
    """SLURM's --mem and a container's limit. Each group above ours limits us too."""
    for line in _text(PROC / "self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = (CONTROL_GROUPS / "memory", "limit_in_bytes") if controllers else (CONTROL_GROUPS, "max")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit = _text(root / folder / f"memory.{name}").strip()
            if limit.isdigit():  # the group's own usage would count cached files, which give way
                yield int(limit) - _kilobytes("self/status", "VmRSS")


def _under_limits() -> Iterator[int]:
    """``ulimit -v`` and ``ulimit -d``."""
    for limit, usage in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            yield most - _kilobytes("self/status", usage)


def _kilobytes(file: str, entry: str) -> int:
    """An entry that Linux gives in kB, in bytes; 0 if there is none."""
    match = re.search(rf"^{entry}:\s*(\d+) kB", _text(PROC / file), re.MULTILINE)
    return 1024 * int(match[1]) if match else 0


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
