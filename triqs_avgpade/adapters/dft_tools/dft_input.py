"""The group dft_input that DFTTools' converters write, with the changes that solid_dmft makes to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...lattice.bands import Bands, Batch, batch_slices, is_hermitian
from ...lattice.basis import Rotation
from ...lattice.material import RECIPE, Material, Shell
from ...lattice.tight_binding import LARGEST_ENERGY
from ...numerics.arrays import Array, adjoint, hermitian_part
from ...outcome.labels import Spin
from ..hdf5 import array_shape, read_value, reading
from ..safe_write import PathLike
from .dmft_state import has_own_rotation, iteration_group, of_block_structure, optional, solid_dmft_field

_LARGEST_PROJECTOR = 1e3  # its elements are overlaps, and at most about 1
_UNITARY = 1e-2  # how far from it a rotation may be; Wien2k's have few digits
_NORMALISED = 1e-3  # how far from 1 the weights of the k-points may add up

# From the index of a spin, the numbers of some k-points and their count of bands, to `Batch.velocities`.
VelocitiesAt = Callable[[int, Array, int], Array]


def read_material(
    path: PathLike, iteration: int | None = None, velocities: VelocitiesAt | None = None
) -> Material:
    """Read the archive's lattice. H(k) and the projectors stay in the file, and are read batch by batch."""
    with complete(path) as archive:
        # A run that is self-consistent in the charge keeps the lattice of each iteration.
        own = f"{iteration_group(archive, iteration)}/dft_input"
        key = own if own in archive else "dft_input"
        if key not in archive:
            raise InputError(
                f"{path} has no group dft_input. Give --lattice the archive that DFTTools' converter wrote, "
                "or describe the lattice with --h-k or --dos."
            )
        group = archive[key]
        spins: tuple[Spin, ...] = ("ud",) if read_value(group["SO"]) else ("up", "down")
        shells = _shells(archive, group, spins)
        sizes = [shell.size for shell in shells]
        count = _checked_count(group, sizes)
        first, last = (
            Bands(count, partial(_batches, path, key, index, sizes, velocities))
            for index in (0, group["hopping"].shape[1] - 1)
        )
        is_polarised = bool(read_value(group["SP"])) and len(spins) == 2
        filling = float(read_value(group["density_required"]) - read_value(group["charge_below"]))
        if not np.isfinite(filling):
            raise ValueError("density_required is no number")
        return Material(
            bands=dict(zip(spins, (first, last if is_polarised else first), strict=False)),
            shells=shells,
            symmetries=_symmetries(archive, bool(read_value(group["symm_op"])), sizes),
            filling=filling,
            field=0.0 if len(spins) == 1 else solid_dmft_field(archive, iteration),
            k_points=optional(group, "kpts"),
            is_in_mesh_order=optional(group, "dft_code") in (None, "w90"),
        )


@contextmanager
def complete(path: PathLike) -> Iterator[h5py.File]:
    """The open archive. Whatever is missing in it, or malformed, becomes an `InputError`."""
    with reading(path) as archive:
        try:
            yield archive
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"The lattice in {path} is incomplete, or in a layout that is not supported "
                f"({error.args[0] if error.args else error}). {RECIPE}"
            ) from error


def _shells(archive: h5py.Group, group: h5py.Group, spins: tuple[Spin, ...]) -> list[Shell]:
    sizes = [int(shell["dim"]) for shell in read_value(group["corr_shells"])]
    is_replaced = has_own_rotation(archive)
    is_rotated = is_replaced or bool(read_value(group["use_rotations"]))
    # A charge self-consistent run overwrites the rotation in DMFT_input, and keeps each iteration's input.
    is_current = is_replaced or group.name == "/dft_input"
    axes = (is_current and optional(archive, "DMFT_input/rot_mat")) or read_value(group["rot_mat"])
    reversals = read_value(group["rot_mat_time_inv"])
    impurities, representatives = (read_value(group[name]) for name in ("corr_to_inequiv", "inequiv_to_corr"))
    transformations = of_block_structure(archive, "transformation") or [None] * len(sizes)
    if is_rotated and not all(
        np.allclose(each @ adjoint(each), np.eye(len(each)), atol=_UNITARY)
        for each in map(np.atleast_2d, axes)
    ):
        raise ValueError("rot_mat is not unitary")
    return [
        Shell(
            int(impurities[number]),
            np.reshape(axes[number], (size, size)) if is_rotated else np.eye(size),
            is_rotated and spins == ("ud",) and reversals[number] == 1,
            {
                spin: _unitary(transformations[representatives[impurities[number]]], spin, size)
                for spin in spins
            },
        )
        for number, size in enumerate(sizes)
    ]


def _unitary(transformation: Any, spin: str, size: int) -> Array:
    """The matrix into the solver's basis. A shell may store none, one for all spins, or one for each."""
    matrix = transformation[spin] if isinstance(transformation, dict) else transformation
    return np.reshape(matrix, (size, size)) if isinstance(matrix, np.ndarray) else np.eye(size)


def _checked_count(group: h5py.Group, sizes: list[int]) -> int:
    count, n_spins, n_bands, _ = array_shape(group["hopping"])
    wanted = (count, n_spins, len(sizes), max(sizes), n_bands)
    if array_shape(group["proj_mat"]) != wanted or group["bz_weights"].shape != (count,):
        raise ValueError("the shapes of hopping, proj_mat and bz_weights do not fit each other")
    counts = group["n_orbitals"][()]
    if (
        counts.shape != (count, n_spins)
        or not 0 <= counts.min() <= counts.max() <= n_bands
        or not counts.any()
    ):
        raise ValueError(f"n_orbitals is not a number of bands up to {n_bands} for each k-point and spin")
    if n_spins != (2 if read_value(group["SP"]) and not read_value(group["SO"]) else 1):
        raise ValueError(f"hopping has {n_spins} spin(s), which does not fit SP and SO")
    if not (weights := group["bz_weights"][()]).min() >= 0 or not 0 < weights.sum() < np.inf:
        raise ValueError("the weights of the k-points are not positive numbers")
    return int(count)


def _batches(
    path: PathLike, key: str, spin: int, sizes: list[int], velocities: VelocitiesAt | None
) -> Iterator[Batch]:
    with complete(path) as archive:
        weights, counts = archive[f"{key}/bz_weights"][()], archive[f"{key}/n_orbitals"][:, spin].astype(int)
    if abs(weights.sum() - 1) > _NORMALISED:  # Wannier90's converter halves them for two spins
        weights = weights / weights.sum()
    for here in batch_slices(len(weights), counts.max()):
        with complete(path) as archive:
            h, by_shell = (_rows(archive[f"{key}/{name}"], here, spin) for name in ("hopping", "proj_mat"))
        projectors = np.concatenate([by_shell[:, shell, :size] for shell, size in enumerate(sizes)], axis=1)
        for count in filter(None, np.unique(counts[here])):  # a k-point may have no band in the window
            rows = counts[here] == count
            batch = weights[here][rows], h[rows, :count, :count], projectors[rows, :, :count]
            own = velocities(spin, here.start + np.flatnonzero(rows), count) if velocities else None
            yield replace(_checked_batch(path, *batch), velocities=own)


def _rows(dataset: h5py.Dataset, here: slice, spin: int) -> Array:
    values = dataset[here, spin]
    return values[..., 0] + 1j * values[..., 1] if "__complex__" in dataset.attrs else values


def _checked_batch(path: PathLike, weights: Array, h: Array, projectors: Array) -> Batch:
    if not (abs(projectors).max() < _LARGEST_PROJECTOR and abs(h).max() < LARGEST_ENERGY and is_hermitian(h)):
        raise InputError(
            f"The hopping in {path} is not Hermitian, or it or proj_mat holds NaN or a huge number. Run the "
            "converter again."
        )
    is_identity = projectors.shape == h.shape and np.all(projectors == np.eye(h.shape[-1]))
    return Batch(weights, hermitian_part(h), None if is_identity else projectors)


def _symmetries(archive: h5py.Group, is_wedge: bool, sizes: list[int]) -> list[list[tuple[int, Rotation]]]:
    if not is_wedge:
        return [[(shell, Rotation(np.eye(size))) for shell, size in enumerate(sizes)]]
    if "dft_symmcorr_input" not in archive:
        raise InputError(
            f"The k-points of {archive.file.filename} cover an irreducible wedge, and the group "
            "dft_symmcorr_input with the symmetries is missing. Run the converter again."
        )
    entries = read_value(archive["dft_symmcorr_input"])
    shells = entries["orbits"]
    return [
        [
            (
                shells.index(shell | {"atom": entries["perm"][operation][shell["atom"] - 1]}),
                Rotation(np.reshape(matrix, (size, size)), bool(entries["time_inv"][operation])),
            )
            for shell, size, matrix in zip(shells, sizes, entries["mat"][operation], strict=True)
        ]
        for operation in range(entries["n_symm"])
    ]
