"""H between the k-points of an archive: from Wannier90's file, or else by Fourier interpolation."""

from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..outcome.labels import Spin
from .bands import Bands
from .material import RECIPE, Material
from .tight_binding import TightBinding

if TYPE_CHECKING:
    from .description import Lattice

_SAME = 1e-5  # for projectors and for coordinates, which files round
_OTHER_MODEL = 0.02  # of the band width: a larger difference is no matter of interpolation
_FAR_HOPPING = 0.05  # of the largest one; more at the edge of the mesh's cell spoils the interpolation


def model_of(
    material: Material, spin: Spin, lattice: "Lattice", notes: list[str], doubts: list[str]
) -> tuple[TightBinding, Array | None]:
    """H of one spin at any k, and its projector. What was done is appended to `notes` and `doubts`."""
    h, projector = _in_wannier_basis(material, material.bands[spin])
    if not lattice.models:
        model = _interpolated(material, h, lattice.cell, notes, doubts)
        fits = lattice.positions is not None and len(lattice.positions) == model.size
        return replace(model, positions=lattice.positions if fits else None), projector
    if material.is_polarised != (len(lattice.models) == 2):
        raise InputError(
            "The archive has an H(k) for each spin, and --h-k gives one. Give it twice, or leave it out."
            if material.is_polarised
            else "The archive has one H(k), and --h-k gives two. Give it once, or leave it out."
        )
    model = lattice.models[-1 if spin == "down" else 0]
    aligned = _aligned(model.unshifted or model, material, h, notes)
    if model.unshifted is not None:
        # DFTTools ignores the shifts. They vanish on Wannier90's own mesh, and elsewhere change the lattice.
        k = material.k_points
        if k is not None and abs(model.at(k) - model.unshifted.at(k)).max() < _SAME:
            aligned = _aligned(model, material, h, notes)
        else:
            notes.append("lattice: the shifts in _wsvec.dat are left out, as they were in the DMFT run")
    notes.append(f"lattice: H(k) is from {aligned.origin}")
    return replace(aligned, cell=lattice.cell), projector


def _has_wannier_basis(material: Material, bands: Bands) -> bool:
    """Whether the k-points fill the whole zone, and have the same projector."""
    projectors = (
        np.eye(each.h.shape[-1])[None] if each.projectors is None else each.projectors
        for each in bands.batches()
    )
    first = next(projectors)
    return len(material.symmetries) == 1 and all(
        each.shape[1:] == first.shape[1:] and abs(each - first[0]).max() < _SAME
        for each in chain([first], projectors)
    )


def _in_wannier_basis(material: Material, bands: Bands) -> tuple[Array, Array | None]:
    """H at all k-points, and the projector that they share."""
    if not _has_wannier_basis(material, bands):
        raise InputError(
            "Other k-points than the archive's need H(k) in a basis of Wannier functions, and this archive "
            "has projectors that depend on k, or an irreducible wedge. Leave out --k-mesh, --k-path, "
            f"--fermi-surface and --h-k. {RECIPE}"
        )
    batches = list(bands.batches())
    first = batches[0].projectors
    return np.concatenate([each.h for each in batches]), None if first is None else first[0]


def _aligned(model: TightBinding, material: Material, h: Array, notes: list[str]) -> TightBinding:
    """The model with the archive's order of orbitals, and with its zero of energy, to which μ refers."""
    if model.size != h.shape[-1]:
        raise InputError(
            f"The archive has {h.shape[-1]} orbitals, and the file of --h-k has {model.size}. Leave out "
            "--h-k, and the archive's own H(k) is interpolated."
        )
    k, allowed = material.k_points, _OTHER_MODEL * np.ptp(np.linalg.eigvalsh(h)) + _SAME
    stored, given = (h.mean(axis=0)[None], model.on_site[None]) if k is None else (h, model.at(k))
    shift = np.trace((stored - given).mean(axis=0)).real / model.size
    given = given + shift * np.eye(model.size)
    if abs(stored - given).max() > allowed:
        order = _matching_order(stored, given)
        if (mismatch := abs(stored - given[:, order][:, :, order]).max()) > allowed:
            raise InputError(
                f"The file of --h-k differs from the archive's H(k) by up to {mismatch:.2g}, so it is "
                "another model or another basis. Leave out --h-k, and the archive's own H(k) is interpolated."
            )
        positions = None if model.positions is None else model.positions[order]
        model = replace(model, hoppings=model.hoppings[:, order][:, :, order], positions=positions)
        notes.append(f"lattice: the archive's orbitals are Wannier90's {', '.join(map(str, order))}")
    if abs(shift) > _SAME:
        notes.append(f"lattice: Wannier90's H(k) was shifted by {shift:.5g}, to the archive's zero of energy")
    vectors, hoppings = np.r_[model.vectors, [[0, 0, 0]]], np.r_[model.hoppings, [shift * np.eye(model.size)]]
    return replace(model, vectors=vectors, hoppings=hoppings)


def _matching_order(stored: Array, given: Array) -> Array:
    """For each orbital of `stored`, that of `given` with the most similar dispersion Hᵢᵢ(k)."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and rarely needed

    first, second = (np.diagonal(h, axis1=1, axis2=2).real for h in (stored, given))
    return linear_sum_assignment(first.T @ second, maximize=True)[1]


def _interpolated(
    material: Material, h: Array, cell: Array | None, notes: list[str], doubts: list[str]
) -> TightBinding:
    if material.k_points is None and not material.is_in_mesh_order:
        raise _no_mesh()
    dims, places = _mesh(material.k_points, len(h))
    on_mesh = np.zeros((*dims, *h.shape[1:]), dtype=complex)
    on_mesh[tuple(places.T)] = h
    model = TightBinding.interpolating(on_mesh, cell)

    lengths = np.linalg.norm(model.vectors if cell is None else model.vectors @ cell, axis=1)
    sizes = abs(model.hoppings).max(axis=(1, 2)) * (lengths > 0)
    is_outermost = ((abs(model.vectors) >= dims // 2) & (dims > 1)).any(axis=1)
    farthest = sizes[is_outermost].max(initial=0)
    if farthest > _FAR_HOPPING * sizes.max() + _SAME:
        if material.k_points is None:
            raise _no_mesh()
        doubts.append(
            f"the hopping is still {farthest:.2g} at the largest distance that the archive's k-mesh "
            "resolves, so H(k) between its points is uncertain; give Wannier90's _hr.dat with --h-k"
        )
    if cell is None and farthest > _SAME:
        error = farthest * np.sqrt(is_outermost.sum())  # these hoppings add up with random phases
        notes.append(
            "lattice: the cell is not known, and it decides which of the far hoppings are the nearest, so "
            f"energies between the archive's k-points may be off by {error:.1g}; give --cell"
        )
    order = ", taken in the order of DFTTools' Wannier90 converter" * (material.k_points is None)
    notes.append(
        f"lattice: H(k) is interpolated from the archive's {' × '.join(map(str, dims))} points{order}"
    )
    return model


def _mesh(k_points: Array | None, count: int) -> tuple[Array, Array]:
    """The number of points along each axis, and the three indices of each k-point."""
    if k_points is None:  # older archives: only a cube can be told from the count
        dims = np.full(3, round(count ** (1 / 3)))
        indices = np.indices(tuple(dims)).reshape(3, -1).T
    else:
        turns = np.sort(k_points % 1, axis=0)
        dims = np.maximum((np.diff(np.r_[turns, turns[:1] + 1], axis=0) > _SAME).sum(axis=0), 1)
        indices = np.rint(k_points * dims).astype(int)
        if abs(indices / dims - k_points).max() > _SAME:
            raise _no_mesh()
    if dims.prod() != count or len(np.unique(indices % dims, axis=0)) != count:
        raise _no_mesh()
    return dims, indices % dims


def _no_mesh() -> InputError:
    return InputError(
        "The archive's k-points are not known to be a full mesh through Γ, so H(k) cannot be interpolated. "
        "Give Wannier90's _hr.dat with --h-k."
    )
