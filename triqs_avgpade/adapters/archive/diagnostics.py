"""The group beside a continued function that says how it was made and how far to trust it."""

from typing import Any

import h5py

from ...errors import InputError
from ...jobs.blockwise import Continued
from ..hdf5 import read_value, write_value
from ..provenance import provenance
from .block_entries import block_entries
from .packed_functions import packed_functions

FORMAT_VERSION = 3
SUFFIX = "_avgpade"


def write_diagnostics(archive: h5py.Group, key: str, continued: Continued, source: str, unit: str) -> None:
    """Write the diagnostics of the function at `key`, which was read from the file `source`."""
    first = next(iter(continued.results.values())).flat[0]
    container = continued.container
    labels = {name: n for name in ("impurity", "iteration") if (n := getattr(container, name)) is not None}
    content = {
        "format_version": FORMAT_VERSION,
        "source": {"file": source, "key": container.name, **labels},
        **provenance(first),
        **({"unit": unit} if unit else {}),
        "blocks": {name: block_entries(results) for name, results in continued.results.items()},
    }
    write_value(archive, key + SUFFIX, content)
    if (functions := packed_functions(continued.results)) is not None:
        write_value(archive[key + SUFFIX], "functions", functions, compress=True)


def read_diagnostics(archive: h5py.Group, key: str) -> dict[str, Any]:
    """The diagnostics of the function at `key`, as the dict that TRIQS's ``HDFArchive`` would give."""
    if key + SUFFIX not in archive:
        raise InputError(f"{key} has no {key + SUFFIX} beside it. Give a key that triqs-avgpade wrote.")
    group = archive[key + SUFFIX]
    if (found := read_value(group["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{key + SUFFIX} has format version {found}, and this triqs_avgpade reads up to "
            f"{FORMAT_VERSION}. Update the package."
        )
    return read_value(group)
