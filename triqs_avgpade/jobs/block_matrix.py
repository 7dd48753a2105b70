"""A Block2Gf whose blocks are the parts of one matrix, such as CT-SEG's ⟨nₐ(τ) n_b⟩.

It is recognised, joined for the fit, and its results are cut into blocks again. The spectrum of the whole is
a positive matrix, but that of a cross block may have either sign.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, hermitian_part
from ..result import FermiLevel, Result
from . import dlr
from .container import LONE_BLOCK, Block, Container, Mesh, continued_axis
from .runs import mesh_difference

Places = dict[str, tuple[slice, slice]]

_POINTS = 16  # the lowest frequencies, or bins in τ, that are tested
_TOLERANCE = 0.05  # relative; more than the noise of a usable Monte Carlo run
_LEAST_WEIGHT_KEPT = 0.5  # of its maximum, by −ω Im f at the highest frequencies

_MATRIX_VALUED = ("values", "uncertainty", "spread", "static", "data", "fit", "noise", "delta")


def row_sizes(container: Container) -> dict[str, int] | None:
    """The number of rows for each name, if the names, shapes and meshes are those of a matrix in blocks."""
    if len(container.block_names) != 2:
        return None
    rows, columns = container.block_names
    if set(rows) != set(columns):
        return None
    first = next(iter(container.blocks.values()))
    sizes = {name: (container.blocks[f"{name}_{name}"].target_shape or (1,))[0] for name in rows}
    for row in rows:
        for column in rows:
            block = container.blocks[f"{row}_{column}"]
            shape = (sizes[row], sizes[column]) if first.target_shape else ()
            if block.target_shape != shape or mesh_difference(block, first):
                return None
    return sizes


def places_of(container: Container) -> Places:
    """The rows and columns of each block within the matrix."""
    sizes = row_sizes(container)
    assert sizes is not None
    ends = np.cumsum(list(sizes.values())).tolist()
    spans = {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
    rows, columns = container.block_names
    return {f"{row}_{column}": (spans[row], spans[column]) for row in rows for column in columns}


def has_square_blocks(container: Container) -> bool:
    return all(len(set(block.target_shape)) < 2 for block in container.blocks.values())


def is_one_matrix(container: Container) -> bool:
    """Whether the blocks form a Hermitian matrix with a positive spectrum, as far as the data show it.

    Fermionic blocks that each have a positive spectrum stay apart, since they may be unrelated functions.
    """
    if row_sizes(container) is None or len(container.blocks) == 1:
        return False
    if not has_square_blocks(container):
        return True
    first = next(iter(container.blocks.values()))
    axis = continued_axis(first)
    mesh = first.meshes[axis]
    values = np.moveaxis(_joined(container, lambda block: block.data), axis, 0)
    values = values.reshape(mesh.size, -1, *values.shape[-2:])  # point, k, row, column
    if not np.isfinite(values).all():  # it is refused later, with the name of the block
        return False
    cross = [(..., rows, columns) for rows, columns in places_of(container).values() if rows != columns]
    if dlr.is_packed(mesh):
        z, unpack = dlr.unpacking(mesh)
        return _is_matrix_of_frequency(z, unpack(values), cross, mesh.bosonic)
    assert mesh.points is not None
    if mesh.domain == "frequency":
        return _is_matrix_of_frequency(mesh.points, values, cross, mesh.bosonic)
    return _is_matrix_of_time(mesh, values, cross)


def _is_matrix_of_time(mesh: Mesh, values: Array, cross: list[Any]) -> bool:
    """Whether f(τ), or Legendre's order 0, is Hermitian and semi-definite, as for a positive spectrum."""
    if mesh.domain == "tau":
        assert mesh.points is not None
        bins = np.array_split(values[np.argsort(mesh.points)], min(_POINTS, mesh.size))
        definite = hermitian = np.array([part.mean(axis=0) for part in bins])
    else:
        definite, hermitian = values[:1], values[:_POINTS]
    if not (_are_close(hermitian, adjoint(hermitian)) and (sign := _sign(definite))):
        return False
    return mesh.bosonic or any(_lacks_sign(definite[part], sign) for part in cross)


def _is_matrix_of_frequency(z: Array, values: Array, cross: list[Any], bosonic: bool) -> bool:
    """Whether f(−iω) = f(iω)†, and −Im f (bosons: f(0) − f) is semi-definite, as for a positive spectrum."""
    order = np.argsort(abs(z), kind="stable")
    upper, lower = order[z[order].imag >= 0], order[z[order].imag <= 0]
    low = values[upper[:_POINTS]]
    if len(low) < 2:
        return False
    if bosonic:
        definite = low[:1] - low[1:]
        is_signed = any(_lacks_sign(definite[part], _sign(definite)) for part in cross)
    else:
        definite = 1j * low  # whose Hermitian part is −Im f
        weights = 1j * abs(z[upper])[:, None, None, None] * values[upper]
        is_signed = any(_lacks_sign(definite[part], 1) or _loses_weight(weights[part]) for part in cross)
    if len(lower) >= len(low):
        is_hermitian = _are_close(low, adjoint(values[lower[: len(low)]]))
    else:  # positive frequencies alone show the symmetry only where the spectrum is real
        is_hermitian = is_signed or _are_close(low, low.swapaxes(-1, -2))
    return bool(is_hermitian and _sign(definite) and (is_signed or bosonic))


def obstacle(container: Container) -> str:
    """Why the blocks cannot be joined, such as errors that were given for some only; empty if they can."""
    blocks = container.blocks.values()
    if any(block.covariance is not None for block in blocks):
        return "a covariance is for a scalar function"
    for what in ("errors", "static", "moments"):
        if len({getattr(block, what) is None for block in blocks}) > 1:
            return f"'{what}' is known for some blocks only"
    return ""


def as_one_matrix(container: Container) -> Container:
    """A plain Gf of the whole matrix. A number that all blocks share is a multiple of the identity."""
    blocks = list(container.blocks.values())

    def known(what: str, shaped: Callable[[Block, Array], Array], shared_rank: int = 0) -> Any:
        values = [getattr(block, what) for block in blocks]
        if any(value is None for value in values):
            return None
        if np.ndim(values[0]) == shared_rank and all(np.array_equal(value, values[0]) for value in values):
            return values[0]
        try:
            return _joined(container, lambda block: shaped(block, np.asarray(getattr(block, what))))
        except (ValueError, TypeError):
            raise InputError(
                f"The blocks of {container.name or 'the function'} form one matrix, and '{what}' does not "
                "fit their shapes. Give each block a number, or an array with its rows and columns last."
            ) from None

    def like_data(block: Block, errors: Array) -> Array:
        if errors.ndim == 1:  # one for each frequency
            after = block.data.ndim - 1 - continued_axis(block)
            errors = errors.reshape(-1, *[1] * after)
        return np.broadcast_to(errors, block.data.shape)

    def like_target(block: Block, value: Array, rank: int = 0) -> Array:
        shape = block.target_shape
        return value[..., None, None] * np.eye(shape[0], shape[1]) if shape and value.ndim == rank else value

    n_runs = {None if block.runs is None else len(block.runs) for block in blocks}
    n_moments = min(0 if block.moments is None else len(block.moments) for block in blocks)
    whole = Block(
        blocks[0].meshes,
        _joined(container, lambda block: block.data),
        runs=known("runs", lambda _, runs: runs) if len(n_runs) == 1 else None,
        kind=next((block.kind for block in blocks if block.kind), None),
        errors=known("errors", like_data),
        static=known("static", like_target),
        moments=known("moments", lambda block, moments: like_target(block, moments[:n_moments], 1), 1),
        tail_is_measured=any(block.tail_is_measured for block in blocks),
        runs_are_iterations=all(block.runs_are_iterations for block in blocks),
        kind_is_certain=any(block.kind_is_certain for block in blocks),
    )
    return Container(container.name, (), {LONE_BLOCK: whole})


def _joined(container: Container, part_of: Callable[[Block], Array]) -> Array:
    """One array from that of each block, along the last two axes."""
    names = container.block_names[0]

    def part(row: str, column: str) -> Array:
        block = container.blocks[f"{row}_{column}"]
        return part_of(block) if block.target_shape else part_of(block)[..., None, None]

    rows = [np.concatenate([part(row, column) for column in names], -1) for row in names]
    return np.concatenate(rows, -2)


def _are_close(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(first - second) <= _TOLERANCE * np.linalg.norm(first))


def _sign(matrices: Array) -> int:
    """+1 if the Hermitian parts are positive semi-definite within the tolerance, −1 if negative, else 0."""
    eigenvalues = np.linalg.eigvalsh(hermitian_part(matrices))
    slack = _TOLERANCE * abs(eigenvalues).max()
    return 1 if eigenvalues.min() >= -slack else -1 if eigenvalues.max() <= slack else 0


def _lacks_sign(matrices: Array, sign: int) -> bool:
    return bool(matrices.any()) and _sign(matrices) != sign


def _loses_weight(weights: Array) -> bool:
    """Whether −ω Im f(iω) falls to 0, as for a cross block of G. For a positive spectrum it only rises."""
    traces = np.trace(weights, axis1=-2, axis2=-1).real
    octaves = np.split(traces, 2 ** np.arange(int(np.log2(len(traces)))))
    medians = np.array([np.median(octave, axis=0) for octave in octaves])
    return bool(np.any(medians[-1] < _LEAST_WEIGHT_KEPT * medians.max(axis=0)))


def split_results(container: Container, results: Array) -> dict[str, Array]:
    """Cut the matrix's results, one for each k-point, into blocks that share its verdict and members."""
    split = {name: np.empty(results.shape, dtype=object) for name in container.blocks}
    for k, whole in np.ndenumerate(results):
        assert whole.mean is not None and whole.sampler is not None
        mean, draws = _SharedDraws(whole.mean), _SharedDraws(whole.sampler)
        for name, (rows, columns) in places_of(container).items():
            is_scalar = not container.blocks[name].target_shape
            place = (..., rows.start, columns.start) if is_scalar else (..., rows, columns)
            part = _part_of(whole, place, is_diagonal=rows == columns)
            split[name][k] = replace(
                part,
                mean=BlockDraws(mean, (..., rows, columns)),
                sampler=BlockDraws(draws, (..., rows, columns)),
            )
    return split


def _part_of(whole: Result, place: tuple[Any, ...], is_diagonal: bool) -> Result:
    def cut(matrices: Any) -> Any:
        return np.asarray(matrices)[place] if np.ndim(matrices) >= 2 else matrices

    def cut_level(level: FermiLevel | None) -> Any:
        return level and FermiLevel(*(cut(getattr(level, field.name)) for field in fields(level)))

    parts = {name: cut(getattr(whole, name)) for name in _MATRIX_VALUED}
    if np.ndim(parts["static"]) == 0:
        parts["static"] = float(parts["static"].real)
    kind, samples = whole.settings.kind if is_diagonal else "signed", whole.samples
    if samples is not None:
        known = {name: cut(getattr(samples, name)) for name in ("values", "errors", "runs")}
        for name in ("static", "moments"):
            known[name] = cut(getattr(samples, name)) if is_diagonal else None
        samples = replace(samples, kind=kind, **known)
    return replace(
        whole,
        **parts,
        fermi_level=cut_level(whole.fermi_level),
        sharp_fermi_level=cut_level(whole.sharp_fermi_level),
        settings=replace(whole.settings, kind=kind),
        samples=samples,
    )


class _SharedDraws:
    """The draws of the matrix. Each block asks for the same few sets of points, so the last ones are kept."""

    MOST_KEPT = 3

    def __init__(self, sampler: Callable[[Array], Array]) -> None:
        self.sampler = sampler
        self._kept: dict[bytes, Array] = {}

    def __call__(self, z: Array) -> Array:
        key = np.asarray(z, dtype=complex).tobytes()
        if (draws := self._kept.get(key)) is None:
            draws = self.sampler(z)
            self._kept = dict([*self._kept.items(), (key, draws)][-self.MOST_KEPT :])
        return draws


@dataclass(frozen=True)
class BlockDraws:
    """A `Sampler`: the part `place` of the whole matrix's functions."""

    whole: _SharedDraws
    place: tuple[Any, slice, slice]

    @property
    def at_zero(self) -> Array | None:
        """χ(iν₀) of each draw, if they are bosonic."""
        whole = getattr(self.whole.sampler, "at_zero", None)
        return None if whole is None else whole[self.place]

    def __call__(self, z: Array) -> Array:
        return self.whole(z)[self.place].copy()
