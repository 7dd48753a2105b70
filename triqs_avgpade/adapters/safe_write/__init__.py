"""Write a file so that a kill, a full disk or a second writer leaves the old one whole.

All writing goes to a copy beside the file, which takes the file's place in one rename at the end.
"""

from .other_writers import in_use, locks_demanded
from .replacement import DeferredErrorFile, PathLike, check_writable, replacing

__all__ = ["DeferredErrorFile", "PathLike", "check_writable", "in_use", "locks_demanded", "replacing"]
