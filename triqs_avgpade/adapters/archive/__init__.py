"""Read, continue and write Green's functions in TRIQS archives, with h5py alone.

Every function that writes takes a path, or an archive opened by `writing`::

    with writing("model.h5") as archive:
        write_matsubara(archive, "Sigma_iw", values, beta)
        write_real_axis(archive, "Sigma_w", omega, exact)
"""

from ...outcome.stored import StoredResult
from ..hdf5 import writing
from .functions import (
    continue_archive,
    read_continued,
    read_diagnostics,
    read_function,
    write_matsubara,
    write_real_axis,
)

__all__ = [
    "StoredResult",
    "continue_archive",
    "read_continued",
    "read_diagnostics",
    "read_function",
    "write_matsubara",
    "write_real_axis",
    "writing",
]
