"""A(k, 0) in a plane over the Fermi surface of the bare bands, beside the map of its error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...lattice.k_resolved import FermiSurface
from ...lattice.paths import coordinates
from ..curves import printable
from .maps import add_colour_bar, colours_for, with_error_map
from .style import BARE_BANDS, Units, set_labels

_CORNERS = ((0, 0), (-1, 0), (0, -1))  # the three points that define the plane


def draw_fermi_surface(area: SubFigure, surface: FermiSurface, title: str, units: Units) -> None:
    colours = colours_for(surface.values, contrast=1)
    maps = with_error_map(title, surface.values, surface.uncertainty)
    if len(maps) == 1:  # beside its colour bar, a lone square would cling to the right edge
        area = area.subfigures(1, 3, squeeze=False, width_ratios=[1, 2.6, 1], facecolor="none")[0, 1]
    panels = area.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    x, y = np.moveaxis(surface.places, -1, 0)
    for axes, (heading, values) in zip(panels, maps.items(), strict=True):
        axes.pcolormesh(x, y, values, shading="gouraud", rasterized=True, **colours)
        axes.set_aspect("equal")
        x_label, y_label = _mark_axes(axes, surface)
        set_labels(axes, x_label, y_label if axes is panels[0] else "", heading)
    for band in np.moveaxis(surface.bare, -1, 0):
        if band.min() < 0 < band.max():
            panels[0].contour(x, y, band, [0], colors=BARE_BANDS["color"], linewidths=BARE_BANDS["lw"])
    for corner, label in zip(_CORNERS, surface.labels, strict=True):
        place = surface.places[corner]
        inward = np.sign(surface.places.mean(axis=(0, 1)) - place)
        style = {"ha": "left" if inward[0] >= 0 else "right", "va": "bottom" if inward[1] >= 0 else "top"}
        panels[0].annotate(
            printable(label), place, 4 * inward, textcoords="offset points", parse_math=False, **style
        )
    add_colour_bar(area, panels, colours, units.inverse("A(k, 0)"))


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
