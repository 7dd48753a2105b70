"""Find out whether a file can be replaced, and replace it."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...errors import InputError
from .other_writers import check_no_writer, sole_use
from .scratch import clear_stale, scratch_file

PathLike = str | os.PathLike[str]
ANYONE_MAY_WRITE = 0o222
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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
