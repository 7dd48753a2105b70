"""Put the sections together into one figure, and save it."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ...adapters.safe_write import replacing
from ...errors import InputError
from ...lattice.local import Spectrum
from ...lattice.spectra import LatticeSpectra
from ...numerics.arrays import Array
from ...outcome.labels import Results, listed, short_titles, split_k_meshes
from ...outcome.stored import AnyResult, as_result
from ...result import Result
from ..curves import Curve, add_second_opinions, distinct_curves, symbol_of, unit_of
from .lines import align_rows
from .sections import Section, curve_sections, diagnostic_sections, k_mesh_section, spectrum_sections
from .style import COLOURS, RC, WIDTH, Units, View, wrapped

_MOST_CURVES = 3 * len(COLOURS)
_MOST_MAPS = 6
_TITLE_LINE = 0.24  # inches
_DPI = 200
_NOT_CONVERGED = "Warning: the sum over k is not converged, so A(ω) has ripples of the k-mesh."


def plot_result(result: AnyResult, path: str | Path | None = None, title: str = "", **options: Any) -> Figure:
    """Draw a result, and save it if `path` is given. The options are those of `plot_results`."""
    return plot_results(result, path, title=title, **options)


def plot_results(
    results: Results,
    path: str | Path | None = None,
    *,
    title: str = "",
    unit: str = "",
    spectra: Spectrum | Mapping[str, Spectrum] | None = None,
    second_opinion: bool = False,
    diagnostics: bool = True,
    k_dims: Sequence[int] | None = None,
    omega_range: tuple[float, float] | None = None,
    self_energy: bool = True,
) -> Figure:
    """Draw Re and Im with their bands, their trusted range and a zoom. Equal functions are drawn once.

    Parameters
    ----------
    results
        A dict of results, as from `continue_gf`, `continue_archive` or `read_continued`. Those on a k-mesh
        are drawn as a map.
    path
        Where to save the figure: a name that ends in .png, .pdf or .svg.
    title, unit
        A heading, and the name of the input's energy unit for the axes, by default the stored one.
        Nothing is converted.
    spectra
        Adds A(ω), A(k, ω) and the Fermi surface: what `lattice_spectra` gave; or what
        ``spectral_function(..., full_result=True)`` gave, or a dict of such.
    second_opinion
        Continue the input again with the preset ``"paper-mirror"`` and with maximum entropy, and overlay
        their answers. Not for stored results, which do not hold the whole input.
    diagnostics
        Add a row with the input, the residuals and some of the draws.
    k_dims
        The number of k-points along each axis of the mesh. The map then follows a path, not their order.
    omega_range
        The lowest and the highest ω that are shown. By default, the whole window.
    self_energy
        With False, only the `spectra` are drawn.
    """
    start, short = short_titles(results)
    units, lattice = Units(unit or unit_of(short)), LatticeSpectra.of(spectra)
    view = View(
        units,
        None if omega_range is None else checked_range(omega_range, [each.omega for each in short.values()]),
    )
    is_rippled = any(np.any(spectrum.unconverged) for spectrum in lattice.values())
    warning = [heading_section(_NOT_CONVERGED, "medium", "C3")] * is_rippled
    if not self_energy:
        sections = spectrum_sections(lattice, as_result(next(iter(short.values()))), view)
        if not sections:
            raise InputError(
                "Without the self-energy there is nothing to draw. Give a lattice, or its spectra."
            )
        return draw_sections([heading_section(title, "large")] * bool(title) + warning + sections, path)

    plain, meshes = split_k_meshes(short)
    curves, sections = distinct_curves(plain, couplings=True), []
    shown, maps = curves[:: -(-len(curves) // _MOST_CURVES) or 1], _distinct_meshes(meshes)
    heading = [title or start] * bool(title or start)
    if len(shown) < len(curves) or len(maps) > _MOST_MAPS:
        heading.append(
            f"{len(shown) + len(maps[:_MOST_MAPS])} of {len(curves) + len(maps)} distinct functions"
        )

    if second_opinion and not plain:
        raise InputError("A second opinion is drawn over curves, and a k-mesh gives a map. Leave it out.")
    if second_opinion:
        add_second_opinions(shown)
    groups = _groups(shown)
    for group in groups:
        sections += curve_sections(group, lattice if group is groups[-1] else LatticeSpectra(), view)
        sections += diagnostic_sections(group, units) if diagnostics else []
    for names, mesh in maps[:_MOST_MAPS]:
        sections.append(k_mesh_section(listed(names), mesh, k_dims, view))
    if maps and diagnostics:
        worst = max((result for _, mesh in maps for result in mesh), key=lambda result: result.verdict.chi2)
        below = diagnostic_sections(distinct_curves({"": worst})[: len(COLOURS)], units)
        sections += [heading_section("The k-point with the largest χ²", "small"), *below] if below else []
    return draw_sections(
        [heading_section(", ".join(heading), "large")] * bool(heading) + warning + sections, path
    )


def checked_range(given: Any, omegas: Iterable[Array]) -> tuple[float, float]:
    """The range of ω to draw, which must overlap each of these grids."""
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        raise InputError(f"The range of ω must be two numbers, such as (-2, 2), not {given!r}.") from None
    for omega in omegas:
        if not (np.isfinite(high - low) and max(low, omega.min()) < min(high, omega.max())):
            raise InputError(
                f"The range of ω must rise, and overlap the window from {omega.min():g} to {omega.max():g}, "
                f"and it is {low:g} to {high:g}."
            )
    return low, high


def _groups(shown: Sequence[Curve]) -> list[list[Curve]]:
    """The curves that share a panel: they are of one kind, and no more than there are colours."""
    of_kind: dict[str, list[Curve]] = {}
    for curve in shown:
        of_kind.setdefault(symbol_of(curve.result), []).append(curve)
    return [
        [alike[place] for place in part]
        for alike in of_kind.values()
        for part in np.array_split(np.arange(len(alike)), -(-len(alike) // len(COLOURS)))
    ]


def _distinct_meshes(meshes: Mapping[str, list[Result]]) -> list[tuple[list[str], list[Result]]]:
    found: dict[int, tuple[list[str], list[Result]]] = {}
    for name, mesh in meshes.items():
        key = hash(tuple(hash(result.values.tobytes()) for result in mesh))
        found.setdefault(key, ([], mesh))[0].append(name)
    return list(found.values())


def heading_section(text: str, size: str, tone: str = "black") -> Section:
    lines = wrapped(text)
    style: Any = {"ha": "center", "va": "center", "fontsize": size, "color": tone, "parse_math": False}
    return Section(_TITLE_LINE * (lines.count("\n") + 1.2), lambda area: area.text(0.5, 0.4, lines, **style))


def draw_sections(sections: Sequence[Section], path: str | Path | None) -> Figure:
    """Stack the sections into a figure, and save it if there is a `path`."""
    heights = [section.height for section in sections]
    with rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=(WIDTH, sum(heights)), layout=layout)
        areas = figure.subfigures(len(sections), height_ratios=heights, squeeze=False, hspace=0)
        for section, area in zip(sections, areas.flat, strict=True):
            area.set_facecolor("none")
            section.draw(area)
        layout.execute(figure)  # this changes the ticks, so that each drawing lays the figure out again
        align_rows(figure, layout)
        if path is not None:
            save(figure, Path(path))
    return figure


def save(figure: Figure, path: Path) -> None:
    """Through a copy, so that a full disk leaves an existing figure whole. Without a suffix it is a PNG."""
    path, image = path if path.suffix else path.with_suffix(".png"), BytesIO()
    try:
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=_DPI)
    except ValueError as failure:
        raise InputError(f"Cannot write the plot {path}: {failure}. Choose another name.") from None
    with replacing(path, may_exist=True) as scratch:
        scratch.write_bytes(image.getvalue())
