"""How TRIQS lays out a Green's function in an HDF5 group, from version 1.4 on."""

import ast
from collections.abc import Iterator
from dataclasses import replace

import h5py
import numpy as np

from ...errors import InputError
from ...jobs.container import (
    Block,
    Container,
    DlrBasis,
    Mesh,
    block_keys,
    legendre_mesh,
    matsubara_mesh,
    matsubara_points,
    real_mesh,
    time_mesh,
)
from ...numerics.arrays import Array
from ...preparation.limits import check_limit, check_memory
from ..hdf5 import array_shape, read_value, restore, snapshot, triqs_format, write_group
from ..names import kind_from_name

NAME_LISTS = {"BlockGf": ("block_names",), "Block2Gf": ("block_names1", "block_names2")}
_BYTES_PER_FREQUENCY = 48  # while the mesh is made


def is_green_function(node: h5py.HLObject | None) -> bool:
    """Whether TRIQS would read the node as a Gf, BlockGf or Block2Gf."""
    if not isinstance(node, h5py.Group):
        return False
    name = triqs_format(node)
    return name in NAME_LISTS or (name.startswith("Gf") and name != "GfIndices")


def green_function_keys(archive: h5py.Group) -> list[str]:
    """The keys of all Green's functions, however deep, but not those of their blocks."""
    seen = {archive.id}  # links can form a loop

    def walk(group: h5py.Group, prefix: str) -> Iterator[str]:
        for name in group:
            node = group.get(name)  # None for a dangling link
            if is_green_function(node):
                yield prefix + name
            elif isinstance(node, h5py.Group) and node.id not in seen:
                seen.add(node.id)
                yield from walk(node, f"{prefix}{name}/")

    return list(walk(archive, ""))


def read_layout(group: h5py.Group, key: str) -> Container:
    """Read the meshes, names and shapes. Each block's `data` is a placeholder of zeros."""
    try:
        names = tuple(_block_names(group, entry) for entry in NAME_LISTS.get(triqs_format(group), ()))
        kind = kind_from_name(key)
        blocks = {name: _block_layout(group[name] if names else group, kind) for name in block_keys(names)}
        if not blocks:
            raise ValueError("it has no blocks")
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, SyntaxError, AttributeError) as error:
        raise InputError(
            f"{key} in {group.file.filename} is not a complete Green's function: "
            f"{error.args[0] if error.args else error}. Write it again with TRIQS."
        ) from error
    return Container(key, names, blocks)


def read_data(group: h5py.Group, layout: Container) -> Container:
    """Fill in the data that `read_layout` left out."""
    check_limit("input values", sum(block.data.size for block in layout.blocks.values()))
    blocks = {
        name: replace(block, data=read_value((group[name] if layout.block_names else group)["data"]))
        for name, block in layout.blocks.items()
    }
    return replace(layout, blocks=blocks)


def write_container(archive: h5py.Group, key: str, container: Container) -> None:
    if not container.block_names:
        _write_block(archive, key, *container.blocks.values())
        return
    name_lists = dict(zip(NAME_LISTS[container.triqs_class], container.block_names, strict=True))
    group = write_group(archive, key, container.triqs_class, name_lists)
    for name, block in container.blocks.items():
        _write_block(group, name, block)


def _block_names(group: h5py.Group, entry: str) -> tuple[str, ...]:
    if entry not in group and "indices" in group:  # the oldest files hold the list as Python prints it
        return tuple(map(str, ast.literal_eval(read_value(group["indices"]))))
    return tuple(map(str, read_value(group[entry])))


def _block_layout(group: h5py.Group, kind: str | None) -> Block:
    data, mesh = group["data"], group["mesh"]
    if data.dtype.kind not in "fic" or ("__complex__" in data.attrs and data.shape[-1:] != (2,)):
        raise ValueError("its data are not real or complex numbers")
    shape = array_shape(data)
    # Old files name the meshes only in the function's own format: GfImFreq, GfImFreq_s, GfImFreqTv4.
    old_names = triqs_format(group).removeprefix("Gf").removesuffix("_s").split("Tv")[0].split("_x_")
    is_product = "MeshComponent0" in mesh
    parts = [mesh[f"MeshComponent{axis}"] for axis in range(len(mesh))] if is_product else [mesh]
    if len(parts) > len(shape):
        raise ValueError("its data have fewer axes than it has meshes")
    kinds = [triqs_format(part) or f"Mesh{dict(enumerate(old_names))[i]}" for i, part in enumerate(parts)]
    if "Mesh" in kinds:
        raise ValueError("its mesh has no format")
    return Block(tuple(map(_read_mesh, parts, kinds, shape)), np.broadcast_to(0.0, shape), kind=kind)


def _read_mesh(group: h5py.Group, kind: str, size: int) -> Mesh:
    if kind in ("MeshImFreq", "MeshReFreq") and (stated := read_value(group["size"])) != size:
        raise ValueError(f"its mesh has {stated} points and its data have {size}")
    if kind == "MeshReFreq":
        check_limit("real frequencies", size)
        return real_mesh(np.linspace(read_value(group["min"]), read_value(group["max"]), size))
    domain = group.get("domain", group)
    if "beta" not in domain:
        return Mesh(kind, size, native=snapshot(group))

    beta, statistic = float(read_value(domain["beta"])), read_value(domain["statistic"])
    if not 0 < beta < np.inf or statistic not in ("F", "B"):
        raise ValueError(f"its mesh has β = {beta} and the statistic {statistic!r}")
    bosonic = statistic == "B"
    if kind == "MeshImFreq":
        flags = [group[name] for name in ("positive_freq_only", "start_at_0") if name in group]
        positive_only = any(map(read_value, flags))
        if not positive_only and size % 2 != bosonic:
            raise ValueError(f"{size} frequencies of both signs do not fit the statistic {statistic!r}")
        check_memory(_BYTES_PER_FREQUENCY * size, "Store fewer frequencies")
        return matsubara_mesh(size, beta, bosonic, positive_only)
    if kind == "MeshImTime":
        return time_mesh(_times(group, size, beta), beta, bosonic)
    if kind == "MeshLegendre":
        check_limit("input times", size)
        return legendre_mesh(size, beta, bosonic)
    if kind in ("MeshDLR", "MeshDLRImFreq", "MeshDLRImTime"):
        return _read_dlr_mesh(group, Mesh(kind, size, beta, bosonic))
    return Mesh(kind, size, beta, bosonic, native=snapshot(group))


def _times(group: h5py.Group, size: int, beta: float) -> Array:
    check_limit("input times", size)
    if (stated := read_value(group["n_tau" if "n_tau" in group else "size"])) != size:
        raise ValueError(f"its mesh has {stated} points and its data have {size}")
    return np.linspace(0, beta, size)


def _read_dlr_mesh(group: h5py.Group, mesh: Mesh) -> Mesh:
    assert mesh.beta is not None
    basis, nodes = DlrBasis(read_value(group["dlr_freq"]), read_value(group["eps"])), None
    if mesh.kind == "MeshDLRImFreq":
        nodes = matsubara_points(read_value(group["dlr_if/if"]), mesh.beta, mesh.bosonic)
    elif mesh.kind == "MeshDLRImTime":
        times = mesh.beta * read_value(group["dlr_it/it"])
        nodes = np.where(times < 0, mesh.beta + times, times)  # cppdlr counts the upper half back from β
    if len(basis.beta_omega if nodes is None else nodes) != mesh.size:
        raise ValueError("its DLR mesh and its data differ in length")
    return replace(mesh, points=nodes, dlr=basis)


def _write_block(parent: h5py.Group, name: str, block: Block) -> None:
    group = write_group(parent, name, "Gf", {"data": block.data.astype(complex, copy=False)})
    if len(block.meshes) == 1:
        _write_mesh(group, "mesh", block.meshes[0])
        return
    product = write_group(group, "mesh", "MeshProduct", {})
    for axis, mesh in enumerate(block.meshes):
        _write_mesh(product, f"MeshComponent{axis}", mesh)


def _write_mesh(parent: h5py.Group, name: str, mesh: Mesh) -> None:
    if mesh.points is None:
        restore(parent, name, mesh.native)
    elif mesh.is_real_frequency:
        ends = {"min": float(mesh.points[0]), "max": float(mesh.points[-1])}
        write_group(parent, name, mesh.kind, {**ends, "size": mesh.size})
    else:
        positive_only = np.int32(mesh.points[0].imag >= 0)
        group = write_group(parent, name, mesh.kind, {"size": mesh.size, "positive_freq_only": positive_only})
        # Every version of TRIQS finds β here; those before 3.2 look nowhere else.
        group["domain/beta"] = mesh.beta
        group["domain/statistic"] = "B" if mesh.bosonic else "F"
