"""Views of A(k, ω) beside the map along the path: the Fermi surface, and the cuts at one k or one ω."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...lattice.k_resolved import FermiSurface
from ...lattice.paths import coordinates
from ...lattice.photoemission import Cut
from ...numerics.arrays import Array
from ..curves import printable
from .lines import Line
from .maps import Ticks, add_colour_bar, bare_style, colours_for, mark_path, tinted, with_error_map
from .style import BAND_ALPHA, colour, set_labels

_CORNERS = ((0, 0), (-1, 0), (0, -1))  # the three points that define the plane
_SQUARE_MAP = 2.6  # the width of a lone one, in units of the margins beside it
_RAISED = 0.5  # of the highest peak: the step from one cut to the next
_INK = "0.1"


Groups = Mapping[str, tuple[int, ...]]  # the orbitals of each colour, by its name


def parts_by_colour(orbitals: Array | None, groups: Groups) -> dict[str, Array]:
    if orbitals is None:
        return {}
    return {colour(place): orbitals[list(group)].sum(axis=0) for place, group in enumerate(groups.values())}


def draw_fermi_surface(
    area: SubFigure, surface: FermiSurface, groups: Groups, title: str, quantity: str
) -> None:
    """A(k, 0) over the Fermi surface of the bare bands, beside the map of its error."""
    parts = parts_by_colour(surface.orbitals, groups)
    colours = colours_for(surface.values, contrast=1, is_tinted=bool(parts))
    maps = with_error_map(title, surface.values, surface.uncertainty)
    x, y = np.moveaxis(surface.places, -1, 0)
    if len(maps) == 1:  # beside its colour bar, a lone map would cling to the right edge
        title, _, remark = next(iter(maps)).partition(", with ")
        maps = {"\n".join(filter(None, (title, remark and f"with {remark}"))): surface.values}
        width = np.clip(_SQUARE_MAP * np.ptp(x) / np.ptp(y), _SQUARE_MAP, 8)
        area = area.subfigures(1, 3, squeeze=False, width_ratios=[1, width, 1], facecolor="none")[0, 1]
    panels = area.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    for axes, (heading, values) in zip(panels, maps.items(), strict=True):
        is_tinted = parts and axes is panels[0]
        image, scale = (tinted(parts, colours), {}) if is_tinted else (values, colours)
        axes.pcolormesh(x, y, image, shading="gouraud", rasterized=True, **scale)
        axes.set_aspect("equal")
        x_label, y_label = _mark_axes(axes, surface)
        set_labels(axes, x_label, y_label if axes is panels[0] else "")
        axes.set_title("\n".join(map(printable, heading.split("\n"))), parse_math=False)
    style = bare_style(bool(parts))
    for band in np.moveaxis(surface.bare, -1, 0):
        if band.min() < 0 < band.max():
            panels[0].contour(x, y, band, [0], colors=style["color"], linewidths=style["lw"])
    for corner, label in zip(_CORNERS, surface.labels, strict=True):
        place = surface.places[corner]
        inward = np.sign(surface.places.mean(axis=(0, 1)) - place)
        style = {"ha": "left" if inward[0] >= 0 else "right", "va": "bottom" if inward[1] >= 0 else "top"}
        panels[0].annotate(
            printable(label), place, 4 * inward, textcoords="offset points", parse_math=False, **style
        )
    # The bar hangs on the map, whose height follows from its shape, and so stays clear of the title.
    add_colour_bar(area, panels, colours, quantity, panels[-1].inset_axes((1.04, 0, 0.04, 1)))


def _draw_cuts(
    axes: Axes, cuts: Mapping[str, Cut], groups: Groups, limits: tuple[float, float], kind: str, spin: str
) -> None:
    """Curves with their bands and labels, each raised above the one before. Their orbitals are stacked."""
    # One point further on each side, so that the lines reach the frame.
    shown = [
        np.convolve((limits[0] <= cut.x) & (cut.x <= limits[1]), np.ones(3))[1:-1] > 0
        for cut in cuts.values()
    ]
    peaks = [cut.values[inside].max(initial=0) for cut, inside in zip(cuts.values(), shown, strict=True)]
    step = _RAISED * max(peaks)
    for place, ((label, cut), inside) in enumerate(zip(cuts.items(), shown, strict=True)):
        x, base, layer = cut.x[inside], place * step, {"zorder": 3 - place / len(cuts)}
        bottom, top = (
            base + edge[inside] for edge in Line(cut.x, cut.values, cut.uncertainty, _INK, 1.0).band
        )
        below = np.full(len(x), base)
        for tone, part in parts_by_colour(cut.orbitals, groups).items():
            axes.fill_between(x, below, below + part[inside], color=tone, alpha=0.6, lw=0, **layer)
            below = below + part[inside]
        axes.fill_between(x, bottom, top, color=_INK, alpha=BAND_ALPHA, lw=0, **layer)
        axes.plot(x, base + cut.values[inside], color=_INK, lw=0.9, **layer)
        where = (
            (0.015, base + cut.values[inside][: len(x) // 6 + 1].max(initial=0))
            if len(cuts) > 1
            else (0.015, peaks[0])
        )
        style: Any = {
            "xycoords": axes.get_yaxis_transform(),
            "textcoords": "offset points",
            "fontsize": "x-small",
        }
        axes.annotate(printable(label), where, (0, 3), parse_math=False, zorder=4, **style)
    axes.set_xlim(limits)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_title(printable(kind + "s, offset" * (len(cuts) > 1) + spin), parse_math=False)


def draw_cut_row(
    area: SubFigure,
    edcs: Mapping[str, Cut],
    mdcs: Mapping[str, Cut],
    groups: Groups,
    omega_range: tuple[float, float],
    ticks: Ticks,
    labels: tuple[str, str, str],
) -> None:
    """The MDCs along the path, and beside them the EDCs. `labels` are those of ω and A, and the spin."""
    (energy, quantity, spin), widths = labels, [1.4] * bool(mdcs) + [1] * bool(edcs)
    panels = area.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
    if mdcs:
        _draw_cuts(panels[0], mdcs, groups, (0, max(ticks)), "MDC", spin)
        mark_path(panels[0], ticks)
    if edcs:
        _draw_cuts(panels[-1], edcs, groups, omega_range, "EDC", spin)
        panels[-1].axvline(0, color="0.6", lw=0.5, ls="--")
        panels[-1].set_xlabel(printable(energy), parse_math=False)
    panels[0].set_ylabel(printable(quantity), parse_math=False)


def _mark_axes(axes: Axes, surface: FermiSurface) -> tuple[str, str]:
    """Set the ticks, and return the labels. An edge is named by its direction in the reciprocal basis."""
    corner, *ends = (surface.k[place] for place in _CORNERS)
    first, second = (coordinates((end - corner) / abs(end - corner).max()) for end in ends)
    if surface.has_cell:
        return f"k along {first} (1/Å)", f"k across {first} (1/Å)"
    labels = []
    for set_ticks, end, direction in zip(
        (axes.set_xticks, axes.set_yticks), ends, (first, second), strict=True
    ):
        edge, shares = end - corner, np.linspace(0, 1, 5)
        # The coordinate along the edge, which is 0 where the edge comes closest to Γ.
        places = (corner @ edge / (edge @ edge) + shares) * abs(edge).max()
        set_ticks(shares, [f"{round(place, 3) + 0:g}".replace("-", "−") for place in places])
        labels.append(f"k along {direction} (r.l.u.)")
    return labels[0], labels[1]
