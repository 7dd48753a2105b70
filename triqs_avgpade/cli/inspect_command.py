"""``triqs-avgpade inspect``: what is in a file. Of an archive's data, only results are read."""

from argparse import Namespace
from textwrap import indent

import h5py

from ..adapters.archive.continued import read_titled
from ..adapters.archive.diagnostics import SUFFIX
from ..adapters.archive.gf_layout import green_function_keys, read_layout
from ..adapters.hdf5 import reading
from ..adapters.programs import read_files
from ..errors import InputError
from ..jobs.container import Block, Container, Mesh
from ..outcome.labels import split_k_meshes
from ..show.table import result_table, verdict_text
from .sources import input_files, is_triqs_archive, refuse_reading_options


def describe_file(arguments: Namespace) -> str:
    path, (file,) = arguments.input, input_files([arguments.input], arguments)
    if not is_triqs_archive(file, arguments.format):
        _, contents = read_files([file], arguments.format)
        count = sum(len(container.blocks) for container in contents.containers.values())
        lines = [line for each in contents.containers.values() for line in _describe_container(each)]
        return "\n  ".join([f"{path}: {file.storage}, {count} function(s)", *contents.notes, *lines])
    refuse_reading_options(arguments, path)
    lines = []
    with reading(path) as archive:
        for key in green_function_keys(archive):
            try:
                lines += _describe_container(read_layout(archive[key], key))
                if key + SUFFIX in archive:
                    lines.append(indent(_describe_result(archive, key), "  "))
            except InputError as refusal:  # one broken function should not hide the others
                lines.append(str(refusal))
    return "\n".join(lines) or f"{path} has no Green's function in TRIQS's format."


def _describe_result(archive: h5py.Group, key: str) -> str:
    """The table and the verdicts. Those of single k-points are left out."""
    results = read_titled(archive, key)
    plain, _ = split_k_meshes(results)
    heading = f"continued to eta = {next(iter(results.values())).eta:g}"
    return "\n\n".join(filter(None, [heading, str(result_table(results)), verdict_text(plain)])) + "\n"


def _describe_container(container: Container) -> list[str]:
    blocks_on: dict[str, list[str]] = {}
    for name, block in container.blocks.items():
        mesh = " × ".join(map(_describe_mesh, block.meshes))
        blocks_on.setdefault(mesh, []).append(
            f"{name} {_shape(block)}" if container.block_names else _shape(block)
        )
    lines = []
    for mesh, blocks in blocks_on.items():
        lines.append(f"{container.name}: {container.triqs_class} on {mesh}")
        lines.append(f"  {'blocks' if container.block_names else 'shape'}: {', '.join(blocks)}")
    return lines


def _shape(block: Block) -> str:
    return "×".join(map(str, block.target_shape)) or "scalar"


def _describe_mesh(mesh: Mesh) -> str:
    facts = [f"{mesh.size} points"]
    if mesh.beta is not None:
        facts += [f"beta = {mesh.beta:g}", "bosonic" if mesh.bosonic else "fermionic"]
    if mesh.points is not None and mesh.is_real_frequency:
        facts.append(f"from {mesh.points[0]:g} to {mesh.points[-1]:g}")
    elif mesh.points is not None and mesh.domain == "frequency" and mesh.points.imag.min() >= 0:
        facts.append("positive only")
    return f"{mesh.kind} ({', '.join(facts)})"
