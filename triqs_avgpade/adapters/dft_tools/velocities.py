"""The group dft_transp_input, in which DFTTools' converters for Wien2k and Elk store the velocities."""

from collections.abc import Callable
from functools import partial

import h5py
import numpy as np

from ...errors import InputError
from ...lattice.material import Velocities
from ...numerics.arrays import Array, adjoint, hermitian_part
from ..hdf5 import read_value
from ..safe_write import PathLike
from .dft_input import complete, read_material

_BOHR, _HARTREE = 0.529177210544, 27.211386246  # in Å and eV; the velocities are in atomic units
_CELLS_IN_ONE = {
    "P": 1,
    "H": 1,
    "B": 2,
    "CXY": 2,
    "CYZ": 2,
    "CXZ": 2,
    "R": 3,
    "F": 4,
}  # by Wien2k's lattice type
_ORTHOGONAL = 1e-3


def read_velocities(path: PathLike, iteration: int | None = None) -> Velocities | None:
    """The archive's bands with their velocities in eV Å, which stay in the file; None if it has none."""
    with complete(path) as archive:
        if "dft_transp_input/velocities_k" not in archive:
            return None
        misc = archive["dft_misc_input"]
        if "rot_symmetries" not in misc:
            raise InputError(f"{path} lacks the crystal's symmetries. Run DFTTools' convert_misc_input.")
        rotations, volume = np.array(read_value(misc["rot_symmetries"]), dtype=float), _volume(misc)
        if not volume > 0:
            raise ValueError("the cell has no volume")
        note = f"velocities: those of dft_transp_input, with {len(rotations)} symmetries"
        if abs(rotations @ adjoint(rotations) - np.eye(3)).max() > _ORTHOGONAL:
            # Elk's are in the basis of the lattice vectors, which the archive does not hold.
            note += "; these are not Cartesian, so the tensors are averaged over all directions"
            signs = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
            rotations = np.array(
                [np.roll(np.diag(each), turn, axis=0) for each in signs for turn in range(3)]
            )
    bands = read_material(path, iteration, partial(_velocities_at, path)).bands
    return Velocities(bands, rotations, volume * _BOHR**3, note)


def _volume(misc: h5py.Group) -> float:
    """Of the primitive cell, in cubic Bohr radii. Elk gives it; Wien2k gives the conventional cell."""
    if "cell_vol" in misc:
        return float(read_value(misc["cell_vol"]))
    cosines, lengths = np.cos(read_value(misc["lattice_angles"])), read_value(misc["lattice_constants"])
    conventional = lengths.prod() * np.sqrt(1 + 2 * cosines.prod() - cosines @ cosines)
    return float(conventional / _CELLS_IN_ONE[read_value(misc["lattice_type"]).strip()])


def _velocities_at(path: PathLike, spin: int, places: Array, n_bands: int) -> Array:
    """The velocities at the k-points with these numbers, (n_k, 3, n_bands, n_bands).

    They were computed for another range of bands than H. Those outside that range get none.
    """
    found = np.zeros((len(places), 3, n_bands, n_bands), dtype=complex)
    with complete(path) as archive:
        first_of_h = read_value(archive["dft_misc_input/band_window"])[spin][places, 0]
        windows = read_value(archive["dft_transp_input/band_window_optics"])[spin][places]
        stored = _by_number(_by_number(archive["dft_transp_input/velocities_k"])(spin))
        for target, place, first, (low, high) in zip(found, places, first_of_h, windows, strict=True):
            shared = np.arange(max(first, low), min(first + n_bands - 1, high) + 1)
            matrices = np.moveaxis(read_value(stored(place)), -1, 0)
            target[:, shared[:, None] - first, shared - first] = matrices[
                :, shared[:, None] - low, shared - low
            ]
        if not np.isfinite(found).all():
            raise ValueError("velocities_k holds NaN")
    return hermitian_part(found) * _HARTREE * _BOHR


def _by_number(stored_list: h5py.Group) -> Callable[[int], h5py.Group]:
    """Its items are named by their numbers, which old files pad with zeros."""
    digits = 10 if "0" * 10 in stored_list else 1
    return lambda number: stored_list[f"{number:0{digits}d}"]
