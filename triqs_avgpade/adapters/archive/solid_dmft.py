"""Where solid_dmft keeps the self-energies in its archive."""

import re

import h5py

from ...errors import InputError

RESULTS = "DMFT_results"


def is_solid_dmft(archive: h5py.Group) -> bool:
    return bool(_iterations(archive))


def self_energy_keys(archive: h5py.Group, iteration: int | None) -> list[str]:
    """The key of each impurity's self-energy, in the last iteration or a numbered one."""
    name = "last_iter" if iteration is None else f"it_{iteration}"
    if name not in (iterations := _iterations(archive)):
        raise InputError(
            f"{archive.file.filename} has no self-energy in {RESULTS}/{name}. Choose with --iteration "
            f"among: {', '.join(iterations)}."
        )
    return [f"{RESULTS}/{name}/Sigma_freq_{i}" for i in _impurities(archive[RESULTS][name])]


def notes(archive: h5py.Group, keys: list[str]) -> list[str]:
    """What would keep solid_dmft's post-processing from using the continued self-energies."""
    rivals = [key.replace("Sigma_freq_", "Sigma_maxent_") for key in keys]
    return [
        f"solid_dmft's post-processing takes {rival} in preference to Sigma_Refreq"
        for rival in rivals
        if rival in archive
    ]


def _iterations(archive: h5py.Group) -> list[str]:
    results = archive.get(RESULTS)
    names = results if isinstance(results, h5py.Group) else ()
    found = [name for name in names if re.fullmatch(r"last_iter|it_\d+", name) and _impurities(results[name])]
    return sorted(found, key=lambda name: (len(name), name))


def _impurities(iteration: h5py.HLObject) -> list[int]:
    names = iteration if isinstance(iteration, h5py.Group) else ()
    return sorted(int(match[1]) for name in names if (match := re.fullmatch(r"Sigma_freq_(\d+)", name)))
