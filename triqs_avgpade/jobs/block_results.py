"""Cut the result for a matrix into results for its blocks."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..result import FermiLevel, Result
from .block_matrix import places_of
from .container import Container

_MATRIX_VALUED = ("values", "uncertainty", "spread", "static", "data", "fit", "noise", "delta")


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
