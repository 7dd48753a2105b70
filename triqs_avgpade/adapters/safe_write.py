"""Write a file so that a kill, a full disk or a second writer leaves the old one whole.

All writing goes to a copy beside the file, which takes the file's place in one rename at the end.
"""

import errno
import fcntl
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError

PathLike = str | os.PathLike[str]
ANYONE_MAY_WRITE = 0o222


def check_writable(path: PathLike, *, may_exist: bool) -> None:
    """Refuse an output that cannot be written, before time is spent on its content."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"The folder of {path} does not exist. Create it, or write somewhere else.")
    if target.exists():
        if not target.is_file():
            raise InputError(f"{path} is not a regular file. Give the name of a file to write.")
        if not may_exist:
            raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
        if _is_read_only(target):
            raise InputError(f"{path} is read-only. Write to another file, or make it writable.")
    if _is_read_only(target.parent):
        raise InputError(f"The folder {target.parent} is read-only. Write somewhere else.")


@contextmanager
def replacing(path: PathLike, *, may_exist: bool, keep_content: bool = False) -> Iterator[Path]:
    """Yield a scratch file that becomes `path` if the ``with`` block ends without an error.

    With `keep_content` it starts as a copy of `path`, if there is one; otherwise it starts empty.
    """
    check_writable(path, may_exist=may_exist)
    target = Path(os.path.realpath(path))  # through a symbolic link, so that the link stays one
    scratch = target.with_name(f"{target.name}.{secrets.token_hex(4)}.partial")
    try:
        with ExitStack() as stack:
            before = stack.enter_context(_locked(target)) if may_exist and target.exists() else None
            scratch.touch(exist_ok=False)
            if before is not None:
                _copy_permissions(target, scratch)
                if keep_content:
                    shutil.copyfile(target, scratch)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            _publish(scratch, target, before)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"Could not write {path}: {reason}. Nothing was changed. Free some space, or write elsewhere."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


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


def in_use(path: PathLike) -> InputError:
    return InputError(
        f"{path} is locked: another program has it open. Close it there or wait for it, then try again."
    )


def _is_read_only(path: Path) -> bool:
    # The mode counts too: a rename would get past it, and so would the superuser.
    return not (os.access(path, os.W_OK) and path.stat().st_mode & ANYONE_MAY_WRITE)


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def _locked(target: Path) -> Iterator[tuple[int, int, int]]:
    """Hold the lock that the HDF5 library takes, and yield the version of the locked file."""
    with target.open("rb+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise in_use(target) from None
        except OSError as error:
            # Some cluster file systems have no locks. There the check of the version has to do.
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
        yield _version(os.fstat(file.fileno()))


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
