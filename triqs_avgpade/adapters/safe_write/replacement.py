"""Find out whether a file can be replaced, and replace it with a copy that was written beside it.

The copy is as large as the archive, so none may stay behind, also when the job is ended by a signal.
"""

import errno
import io
import os
import re
import secrets
import shutil
import signal
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import InputError
from .other_writers import check_no_writer, log, sole_use, writers, writers_are_visible

PathLike = str | os.PathLike[str]
ANYONE_MAY_WRITE = 0o222
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# How a batch system or a closed terminal ends a job. Python runs no `finally` on these.
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)
_ABANDONED_AFTER = 24 * 3600  # seconds without a write, where the writer could be on another node

_in_progress: set[Path] = set()


def check_writable(path: PathLike, *, may_exist: bool, keep_content: bool = False, room: int = 0) -> None:
    """Refuse an output that cannot be written, before time is spent on its content.

    This rehearses `replacing` with `room` new bytes, since nothing else shows a quota.
    """
    with _prepared(path, may_exist, keep_content) as (target, scratch, _), scratch.open("rb+", 0) as file:
        room += target.stat().st_size if keep_content else 0
        file.write(b"\0")
        try:
            if room and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, room)
        except OSError as error:
            if error.errno in NO_ROOM:  # any other says that the file system cannot reserve space
                raise
        os.fsync(file.fileno())


@contextmanager
def replacing(path: PathLike, *, may_exist: bool, keep_content: bool = False) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` if the ``with`` block ends without an error.

    With `keep_content` it starts as a copy of `path`, if there is one; otherwise it starts empty.
    """
    with _prepared(path, may_exist, keep_content) as (target, scratch, held):
        before = None if held is None else _version(os.fstat(held))
        if held is not None:
            _copy_permissions(target, scratch)
            if keep_content:
                shutil.copyfile(target, scratch)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if held is not None:
            check_no_writer(target, ours=held)  # one may have come since
        _publish(scratch, target, before)


@contextmanager
def _prepared(path: PathLike, may_exist: bool, keep_content: bool) -> Iterator[tuple[Path, Path, int | None]]:
    """Yield the real target, an empty scratch file, and our descriptor of the target if it exists."""
    target = Path(os.path.realpath(path))  # through a symbolic link, so that the link stays one
    try:
        _check_permissions(path, target, may_exist)
        with ExitStack() as stack:
            exists = may_exist and target.exists()
            held = stack.enter_context(sole_use(target, keep_content)) if exists else None
            clear_stale(target)
            yield target, stack.enter_context(scratch_file(target)), held
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        remedy = "Free some space, or write elsewhere" if error.errno in NO_ROOM else "Write elsewhere"
        raise InputError(f"Cannot write {path}: {reason}. Nothing was changed. {remedy}.") from error


def _check_permissions(path: PathLike, target: Path, may_exist: bool) -> None:
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it, or write elsewhere.")
    if target.exists():
        if not target.is_file():
            raise InputError(f"{path} is not a regular file. Give the name of a file to write.")
        if not may_exist:
            raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
        if _is_read_only(target):
            raise InputError(f"{path} is read-only. Write to another file, or make it writable.")
    if _is_read_only(target.parent):
        raise InputError(f"The folder {target.parent} is read-only. Write somewhere else.")
    folder = target.parent.stat()
    is_sticky = folder.st_mode & stat.S_ISVTX
    if is_sticky and target.exists() and os.geteuid() not in (0, folder.st_uid, target.stat().st_uid):
        raise InputError(f"In {target.parent} only its owner may replace {path}. Write to another file.")


def _is_read_only(path: Path) -> bool:
    # The mode counts too: a rename would get past it, and so would the superuser.
    return not (os.access(path, os.W_OK) and path.stat().st_mode & ANYONE_MAY_WRITE)


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _copy_permissions(source: Path, copy: Path) -> None:
    status = source.stat()
    for owner in (-1, status.st_uid):  # anyone may keep the group, only the superuser the owner
        with suppress(OSError):
            os.chown(copy, owner, status.st_gid)
    with suppress(OSError):  # not every file system has modes
        shutil.copymode(source, copy)


def _publish(scratch: Path, target: Path, before: tuple[int, int, int] | None) -> None:
    if before is None:
        with suppress(OSError):  # the name is taken, or the file system has no hard links
            os.link(scratch, target)  # unlike a rename, this cannot overwrite
            return
    if (_version(target.stat()) if target.exists() else None) != before:
        raise InputError(
            f"Another program wrote {target} in the meantime. Its version was kept and ours was not "
            "written. Try again when it has finished."
        )
    os.replace(scratch, target)


@contextmanager
def scratch_file(target: Path) -> Iterator[Path]:
    """An empty file beside `target`, which is gone after the ``with`` block or the job's end."""
    scratch = target.with_name(f"{target.name}.{secrets.token_hex(4)}.partial")
    with _removal_on_signals():
        _in_progress.add(scratch)
        try:
            with scratch.open("xb"):  # stays open, which tells others that it is not stale
                yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()
            _in_progress.discard(scratch)


def clear_stale(target: Path) -> None:
    """Remove the scratch files of `target` that a killed run left, and name those that may be in use."""
    pattern = re.compile(re.escape(target.name) + r"\.[0-9a-f]{8}\.partial")
    with suppress(OSError):  # a folder that may be written but not listed, or a file that is gone by now
        for path in [target.with_name(name) for name in os.listdir(target.parent) if pattern.fullmatch(name)]:
            if writers(path):
                continue
            status = path.lstat()
            is_unused = writers_are_visible(path) or time.time() - status.st_mtime > _ABANDONED_AFTER
            if is_unused and status.st_uid == os.geteuid():
                path.unlink()
                log.warning(f"triqs_avgpade: removed {path}, which a killed run left behind.")
            else:
                log.warning(f"triqs_avgpade: delete {path} unless another run is writing it now.")


@contextmanager
def _removal_on_signals() -> Iterator[None]:
    """Remove the scratch file when a signal ends the job, unless the user's program handles that signal."""
    may_handle = threading.current_thread() is threading.main_thread()
    taken = [
        number for number in _ENDING_SIGNALS if may_handle and signal.getsignal(number) is signal.SIG_DFL
    ]
    for number in taken:
        signal.signal(number, _remove_and_end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _remove_and_end(number: int, _frame: Any) -> None:
    """End as the signal would have. An exception might be raised inside HDF5, which would swallow it."""
    for scratch in list(_in_progress):
        with suppress(OSError):
            scratch.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container outlives its own signal


class DeferredErrorFile(io.FileIO):
    """A file that reports a failed write only at the end of its ``with`` block.

    The HDF5 library can crash the process after a failed write. So it is not told: from the failure on,
    what it writes is kept in memory, where it can read it back.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        start, content = self.tell(), memoryview(data).cast("B")
        try:
            while self._failure is None and self.tell() < start + len(content):
                super().write(content[self.tell() - start :])
        except OSError as failure:
            self._failure = failure
        if self._failure is not None:
            self._unwritten.append((start, bytes(content)))
        return len(content)

    def readinto(self, buffer: Any) -> int:
        start, content = self.tell(), memoryview(buffer).cast("B")
        content[:] = self.read(len(content)).ljust(len(content), b"\0")
        for position, data in self._unwritten:
            low, high = max(position, start), min(position + len(data), start + len(content))
            if low < high:
                content[low - start : high - start] = data[low - position : high - position]
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as failure:
            self._failure = self._failure or failure
            return 0

    def __exit__(self, *exception: object) -> None:
        self.close()
        if self._failure is not None:
            raise self._failure
