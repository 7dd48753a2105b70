"""A self-energy that another method has put on the real axis, as a result without errors, for a lattice."""

import h5py
import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array, as_matrices
from ...outcome.quasiparticles import fermi_level_on_grid
from ...result import Result, Verdict
from ...settings import Settings
from ..hdf5 import reading
from ..names import kind_from_name
from ..safe_write import PathLike
from . import solid_dmft
from .continued import result_keys
from .diagnostics import FERMI_LEVELS
from .gf_layout import green_function_keys, is_green_function, read_data, read_layout
from .keys import clean_key, matching_keys
from .stored_results import no_members, without_input


def read_real_axis_input(path: PathLike, key: str | None) -> dict[str, Result]:
    """Read the real-axis Σ at `key`, where a * stands for any text. By default it is that of each impurity
    of solid_dmft, or else all functions that are called self-energies.

    The result is empty if they are not on the real axis, or were continued by this package.
    """
    with reading(path) as archive:
        own = result_keys(archive)
        if any(key is None or f"{clean_key(key)}/".startswith(f"{each}/") for each in own):
            return {}
        keys = _self_energy_keys(archive) if key is None else matching_keys(archive, clean_key(key))
        if not all(is_green_function(archive.get(each)) for each in keys):
            return {}
        layouts = [read_layout(archive[each], each) for each in keys]
        blocks = [block for layout in layouts for block in layout.blocks.values()]
        if not all(len(block.meshes) == 1 and block.meshes[0].is_real_frequency for block in blocks):
            return {}
        containers = [read_data(archive[layout.name], layout) for layout in layouts]
    return {
        container.title(name): result_without_errors(
            container.title(name), np.asarray(block.meshes[0].points), block.data
        )
        for container in containers
        for name, block in container.blocks.items()
    }


def _self_energy_keys(archive: h5py.Group) -> list[str]:
    """The keys of Σ in the last iteration, in the order that solid_dmft's post-processing prefers."""
    keys = []
    for impurity in solid_dmft.impurities(archive, solid_dmft.LAST):
        names = [f"{solid_dmft.LAST}/Sigma_{name}_{impurity}" for name in ("freq", "maxent", "Refreq")]
        is_real = (name for name in names if is_green_function(archive.get(name)) and _is_real(archive, name))
        keys.append(next(is_real, names[0]))
    named = (key for key in green_function_keys(archive) if kind_from_name(key) == "self_energy")
    return keys or [key for key in named if _is_real(archive, key)]


def _is_real(archive: h5py.Group, key: str) -> bool:
    return next(iter(read_layout(archive[key], key).blocks.values())).meshes[0].is_real_frequency


def result_without_errors(title: str, omega: Array, values: Array) -> Result:
    """Wrap values on the real axis in a `Result` without draws.

    η is set to the step of the grid at ω = 0, so that it resolves every peak. Σ(∞) is the mean of the values
    at the window's ends.
    """
    if len(omega) < 2 or not np.isfinite(values).all():
        raise InputError(f"{title} holds NaN or infinity, or a single frequency. Compute it again.")
    ends = as_matrices(values)[[0, -1]].mean(axis=0)
    static, zeros = (ends + ends.conj().T) / 2, np.zeros(values.shape)
    verdict = Verdict(
        0.0, 0, 0, float(np.diagonal(static).real.mean()), 0, 0, 0, np.nan, np.nan, np.nan, None
    )
    return Result(
        omega=omega,
        eta=float(np.diff(omega)[abs(omega[:-1]).argmin()]),
        values=values,
        uncertainty=zeros,
        spread=zeros,
        static=static,
        members=no_members(),
        verdict=verdict,
        settings=Settings(kind="self_energy"),
        **without_input(values) | dict.fromkeys(FERMI_LEVELS, fermi_level_on_grid(omega, values)),
    )
