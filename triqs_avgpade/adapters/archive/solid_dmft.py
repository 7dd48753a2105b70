"""Where solid_dmft keeps the self-energies in its archive."""

import re

import h5py

from ...jobs.container import Container
from ..hdf5 import read_value
from .diagnostics import SUFFIX
from .gf_layout import is_green_function, read_layout
from .iterations import LAST_NAME, Iterations

RESULTS = "DMFT_results"
LAST = f"{RESULTS}/{LAST_NAME}"
EVERY = f"{RESULTS}/it_*"


def is_solid_dmft(archive: h5py.Group) -> bool:
    return any(impurities(archive, group) for group in (LAST, *_numbered(archive).values()))


def impurities(archive: h5py.Group, iteration: str) -> list[int]:
    """The numbers of the impurities that have a self-energy in the group with the key `iteration`."""
    names = group if isinstance(group := archive.get(iteration), h5py.Group) else ()
    return sorted(int(match[1]) for name in names if (match := re.fullmatch(r"Sigma_freq_(\d+)", name)))


def iteration_groups(archive: h5py.Group, wanted: Iterations | None) -> tuple[list[str], str]:
    """The groups to read, and the one to write to.

    A range that reaches the end gives the final answer, which belongs where the post-processing looks.
    """
    wanted = wanted or Iterations(is_range=False)
    if wanted.is_last and impurities(archive, LAST):
        return [LAST], LAST
    numbered = _numbered(archive)
    stored = [f"it_{number}" for number in sorted(numbered)] + [LAST_NAME] * bool(impurities(archive, LAST))
    final = iteration_count(archive)
    if final is not None and impurities(archive, LAST):
        numbered.setdefault(final, LAST)  # only every h5_save_freq-th iteration has a group of its own
    groups = wanted.among(numbered, archive.file.filename, stored)
    reaches_end = wanted.is_range and LAST in archive and groups[-1] == numbered.get(final or 0)
    return groups, LAST if reaches_end else groups[-1]


def iteration_count(archive: h5py.Group) -> int | None:
    """The number of the iteration in ``last_iter``; None if the archive does not tell."""
    count = archive.get(f"{RESULTS}/iteration_count")
    return max(_numbered(archive), default=None) if count is None else int(read_value(count))


def name_in_iteration(key: str) -> str:
    """``Sigma_freq_0`` for ``DMFT_results/last_iter/Sigma_freq_0``. Other keys stay as they are."""
    return re.sub(rf"^{RESULTS}/(last_iter|it_\*)/", "", key)


def own_real_axis(archive: h5py.Group, iteration: str, impurity: int) -> Container | None:
    """The layout of the self-energy that the impurity's solver gave on the real axis, if it did."""
    for key in (f"{iteration}/Sigma_freq_{impurity}", f"{iteration}/Sigma_Refreq_{impurity}"):
        if is_green_function(archive.get(key)) and key + SUFFIX not in archive:
            layout = read_layout(archive[key], key)
            if all(block.meshes[0].kind == "MeshReFreq" for block in layout.blocks.values()):
                return layout
    return None


def rival_notes(archive: h5py.Group, iteration: str) -> list[str]:
    """Notes on other real-axis self-energies that solid_dmft's post-processing would prefer to ours."""
    rivals = [f"{iteration}/Sigma_maxent_{impurity}" for impurity in impurities(archive, iteration)]
    return [
        f"solid_dmft's post-processing takes {rival} in preference to Sigma_Refreq"
        for rival in rivals
        if rival in archive
    ]


def _numbered(archive: h5py.Group) -> dict[int, str]:
    names = results if isinstance(results := archive.get(RESULTS), h5py.Group) else ()
    groups = {int(name[3:]): f"{RESULTS}/{name}" for name in names if re.fullmatch(r"it_\d+", name)}
    return {number: group for number, group in groups.items() if impurities(archive, group)}
