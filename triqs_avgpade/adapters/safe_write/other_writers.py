"""Make sure that no other program is writing a file, or say that this cannot be known.

A program that holds a file open while we replace it goes on writing to the old one, which has no name any
more. Nothing tells it so. Locks are not enough against that, since clusters often have them turned off.
"""

import fcntl
import logging
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from ...errors import InputError

PROC = Path("/proc")
LOCKING = "HDF5_USE_FILE_LOCKING"
# File systems that no other machine can write to.
_LOCAL = re.compile(r"ext\d|xfs|btrfs|zfs|f2fs|tmpfs|ramfs|overlay|vfat|exfat|ntfs3?")

log = logging.getLogger("triqs_avgpade")


@contextmanager
def sole_use(target: Path, content_matters: bool) -> Iterator[int]:
    """Keep other programs off `target` as far as that can be done, and yield our descriptor of it."""
    with target.open("rb+") as file:
        is_locked = _lock(file.fileno(), target)
        check_no_writer(target, ours=file.fileno())
        if content_matters and not (is_locked and writers_are_visible(target)):
            _say_what_is_unknown(target, is_locked)
        yield file.fileno()


def check_no_writer(target: Path, ours: int) -> None:
    if processes := writers(target, ours):
        who = "This script" if processes[0] == os.getpid() else f"Process {processes[0]}"
        raise InputError(
            f"{who} has {target} open for writing, and would lose what it writes from now on. Nothing was "
            "changed. Close the file there or wait for it, or write to another file."
        )


def writers(path: Path, ours: int | None = None) -> list[int]:
    """The processes on this machine that have `path` open for writing, but for our descriptor `ours`."""
    found = []
    for process in filter(str.isdigit, _entries(PROC)):
        for descriptor in _entries(PROC / process / "fd"):
            link = f"{PROC}/{process}/fd/{descriptor}"
            with suppress(OSError):  # closed since
                # The name comes first: a look at each open file could hang on a dead mount.
                is_it = os.path.basename(os.readlink(link)) == path.name and os.path.samefile(link, path)
                is_ours = (int(process), int(descriptor)) == (os.getpid(), ours)
                if is_it and not is_ours and os.lstat(link).st_mode & stat.S_IWUSR:
                    found.append(int(process))
    return found


def writers_are_visible(path: Path) -> bool:
    """Whether this system lists open files, and only this machine can write to `path`."""
    try:
        mounts = [line.split() for line in (PROC / "mounts").read_text(errors="replace").splitlines()]
    except OSError:
        return False
    types = {point.replace("\\040", " "): file_system for _, point, file_system, *_ in mounts}
    return bool(
        _LOCAL.fullmatch(next((types[str(up)] for up in (path, *path.parents) if str(up) in types), ""))
    )


def in_use(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"{path} is locked: another program has it open. Close it there or wait for it, then try again."
    )


def locks_demanded(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"The file system cannot lock {path}, and {LOCKING}={os.environ.get(LOCKING, '')} asks for a lock. "
        "Unset that variable for this command, or work on another file system."
    )


def _lock(descriptor: int, target: Path) -> bool:
    """Take the lock that the HDF5 library takes, and read its variable as it does."""
    if os.environ.get(LOCKING) in ("FALSE", "0"):
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise in_use(target) from None
    except OSError:  # each file system without locks has its own number: Cray's DVS has 524
        if os.environ.get(LOCKING) in ("TRUE", "1"):
            raise locks_demanded(target) from None
        return False
    return True


@cache
def _say_what_is_unknown(target: Path, is_locked: bool) -> None:
    unseen = "on another node has it open without a lock" if is_locked else "elsewhere has it open"
    log.warning(
        f"triqs_avgpade: adding to {target}{'' if is_locked else ' without file locks'}. It cannot be known "
        f"whether a program {unseen}, and one that has would lose what it writes later. If in doubt, write "
        "to another file."
    )


def _entries(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:  # another user's process, one that has ended, or a system without /proc
        return []
