"""A spectrum as a map, over k and ω or over a plane of the zone, beside the map of its error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, PowerNorm, to_rgb
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ...lattice.k_resolved import FermiSurface
from ...lattice.paths import coordinates
from ...numerics.arrays import Array
from ...outcome.labels import printable
from .style import BAND, TRUSTED, View, colour, set_labels

Ticks = dict[Any, str]
Groups = Mapping[str, tuple[int, ...]]  # the orbitals of each colour, by its name

_HEAT = LinearSegmentedColormap.from_list("heat", ["white", *colormaps["magma_r"](np.linspace(0.1, 1, 9))])
_GREYS = LinearSegmentedColormap.from_list("greys", ["white", "0.15"])
_CORNERS = ((0, 0), (-1, 0), (0, -1))  # the three points that define the plane
_SQUARE_MAP = 2.6  # the width of a lone one, in units of the margins beside it
_MOST_LABELLED = 9  # k-points; a larger mesh is shown along a path
_SATURATED = 0.995  # the quantile at which the colours end, so that one sharp peak does not take them all
_FAINT = 0.05  # of that; the map ends where all is fainter
_INVISIBLE = 0.01  # of the range of the colours
_FULL_HUE = 0.55  # of the scale; a tinted map has its pure colour there, and then darkens
_DARKEST = 0.55  # by so much
_CONTRAST = 0.6  # the power of A that the colours follow, so that incoherent weight shows


@dataclass(frozen=True)
class Map:
    """A(k, ω) for drawing: `values` and `errors` of the shape (n_k, n_w).

    Along a path the k-points have a `distance`, and the `bare` bands, (n_k, n_bands), are drawn over the
    map. Otherwise they are counted. `ticks` has the labels by distance or by count. `focus` is the range
    of ω to show by default. `parts` has, by its colour, the part of each group of orbitals in `values`.
    """

    omega: Array
    values: Array
    errors: Array
    quantity: str
    title: str
    ticks: Ticks
    trusted: tuple[float, float] | None
    distance: Array | None = None
    bare: Array | None = None
    focus: tuple[float, float] | None = None
    parts: dict[str, Array] = field(default_factory=dict)


def k_path(dims: Sequence[int] | None, count: int) -> tuple[Array, Ticks]:
    """The points of a mesh to show, and labels in units of the reciprocal basis, by their place.

    The path goes from the origin to the middle of one axis after the other, and straight back.
    """
    if dims is None or np.prod(dims) != count or count == 1:
        return np.arange(count), {}
    sizes = np.array([size for size in dims if size > 1])
    if count <= _MOST_LABELLED:
        return np.arange(count), {k: _label(point, sizes) for k, point in enumerate(np.ndindex(*sizes))}
    corners = [np.where(np.arange(len(sizes)) < axis, sizes // 2, 0) for axis in range(len(sizes) + 1)]
    corners.append(corners[0] if len(sizes) > 1 else sizes - 1)
    points, ticks = [corners[0]], {0: _label(corners[0], sizes)}
    for start, end in pairwise(corners):
        points += list(np.rint(np.linspace(start, end, abs(end - start).max() + 1)[1:]).astype(int))
        ticks[len(points) - 1] = _label(end, sizes)
    return np.ravel_multi_index(tuple(np.transpose(points)), tuple(sizes)), ticks


def draw_map(area: SubFigure, shown: Map, view: View) -> None:
    """Draw the spectrum over k and ω, and beside it its error in the same colours."""
    low, high = view.omega_range or shown.focus or _visible_range(shown)
    order = np.argsort(shown.omega)
    start, stop = np.searchsorted(shown.omega[order], [low, high])
    rows = order[max(start - 1, 0) : stop + 1]
    colours = _colours_for(shown.values[:, rows], 1 if shown.parts else _CONTRAST, bool(shown.parts))
    maps = _with_error_map(shown.title, shown.values[:, rows], shown.errors[:, rows])
    ratios = [1 if shown.distance is None else 1.9, 1][: len(maps)]
    panels = area.subplots(1, len(maps), sharey=True, squeeze=False, width_ratios=ratios)[0]
    for axes, (heading, values) in zip(panels, maps.items(), strict=True):
        if shown.distance is None:
            _draw_counted(axes, shown.omega[rows], values, shown.ticks, colours)
        else:
            parts = {tone: part[:, rows] for tone, part in shown.parts.items() if axes is panels[0]}
            _draw_along_path(
                axes, shown.omega[rows], _tinted(parts, colours) if parts else values, shown.distance, colours
            )
            mark_path(axes, shown.ticks)
        if low < 0 < high:
            axes.axhline(0, color="0.4", lw=0.5, ls="--")
        set_labels(axes, axes.get_xlabel(), view.units.energy("ω") if axes is panels[0] else "", heading)
    if shown.bare is not None and shown.distance is not None:
        panels[0].plot(shown.distance, shown.bare, **bare_style(bool(shown.parts)))
    if high > low:
        panels[0].set_ylim(low, high)
    if shown.errors.any():
        _draw_trusted(panels[-1], shown.trusted, low, high)
    _add_colour_bar(area, panels, colours, shown.quantity)


def draw_fermi_surface(
    area: SubFigure, surface: FermiSurface, groups: Groups, title: str, quantity: str
) -> None:
    """A(k, 0) over the Fermi surface of the bare bands, beside the map of its error."""
    parts = parts_by_colour(surface.orbitals, groups)
    colours = _colours_for(surface.values, contrast=1, is_tinted=bool(parts))
    maps = _with_error_map(title, surface.values, surface.uncertainty)
    x, y = np.moveaxis(surface.places, -1, 0)
    if len(maps) == 1:  # beside its colour bar, a lone map would cling to the right edge
        title, _, remark = next(iter(maps)).partition(", with ")
        maps = {"\n".join(filter(None, (title, remark and f"with {remark}"))): surface.values}
        width = np.clip(_SQUARE_MAP * np.ptp(x) / np.ptp(y), _SQUARE_MAP, 8)
        area = area.subfigures(1, 3, squeeze=False, width_ratios=[1, width, 1], facecolor="none")[0, 1]
    panels = area.subplots(1, len(maps), sharey=True, squeeze=False)[0]
    for axes, (heading, values) in zip(panels, maps.items(), strict=True):
        is_tinted = parts and axes is panels[0]
        image, scale = (_tinted(parts, colours), {}) if is_tinted else (values, colours)
        axes.pcolormesh(x, y, image, shading="gouraud", rasterized=True, **scale)
        axes.set_aspect("equal")
        outline = surface.places[[0, -1, -1, 0, 0], [0, 0, -1, -1, 0]]
        axes.plot(*outline.T, color="0.6", lw=0.5, scalex=False, scaley=False)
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
    _add_colour_bar(area, panels, colours, quantity, panels[-1].inset_axes((1.04, 0, 0.04, 1)))


def parts_by_colour(orbitals: Array | None, groups: Groups) -> dict[str, Array]:
    if orbitals is None:
        return {}
    return {colour(place): orbitals[list(group)].sum(axis=0) for place, group in enumerate(groups.values())}


def _colours_for(values: Array, contrast: float = _CONTRAST, is_tinted: bool = False) -> dict[str, Any]:
    """The scale of a map. Where the colour tells the orbital, the scale is one of greys."""
    top = float(np.quantile(abs(values), _SATURATED)) or 1.0
    if values.min() < -0.01 * top:
        return {"norm": Normalize(-top, top), "cmap": "RdBu_r"}
    return {"norm": PowerNorm(contrast, 0, top), "cmap": _GREYS if is_tinted else _HEAT}


def _tinted(parts: dict[str, Array], colours: dict[str, Any]) -> Array:
    """An image with a last axis of RGB: the parts' colours mixed by their shares, as strong as their sum."""
    weights = np.stack(list(parts.values()), axis=-1).clip(0)
    total = weights.sum(axis=-1, keepdims=True)
    hue = weights / np.where(total > 0, total, 1) @ [to_rgb(tone) for tone in parts]
    strength = np.asarray(colours["norm"](total.ravel())).clip(0, 1).reshape(total.shape)
    paint = np.minimum(strength / _FULL_HUE, 1)
    shade = 1 - _DARKEST * np.maximum(strength - _FULL_HUE, 0) / (1 - _FULL_HUE)
    return ((1 - paint * (1 - hue)) * shade).clip(0, 1)


def bare_style(is_tinted: bool) -> dict[str, Any]:
    """The lines of the bands without Σ, in a colour that the map does not have."""
    return {"color": "0.3" if is_tinted else "#00A5C8", "lw": 0.55 if is_tinted else 0.8}


def mark_path(axes: Axes, ticks: Ticks) -> None:
    axes.set_xticks(list(ticks), [printable(label) for label in ticks.values()], parse_math=False)
    for place in list(ticks)[1:-1]:
        axes.axvline(place, color="0.6", lw=0.5)


def _with_error_map(title: str, values: Array, errors: Array) -> dict[str, Array]:
    """The maps by their headings. An error whose map would be blank is stated in words."""
    if not errors.any():
        return {title: values}
    if BAND * errors.max() < _INVISIBLE * np.quantile(abs(values), _SATURATED):
        return {f"{title}, with an uncertainty below {100 * _INVISIBLE:g} % of the colour scale": values}
    return {title: values, f"{BAND} × its uncertainty": BAND * errors}


def _add_colour_bar(
    area: SubFigure, panels: Sequence[Axes], colours: dict[str, Any], quantity: str, place: Axes | None = None
) -> None:
    ends = "max" if isinstance(colours["norm"], PowerNorm) else "both"
    where: dict[str, Any] = {"cax": place} if place else {"ax": list(panels), "pad": 0.02, "aspect": 28}
    bar = area.colorbar(ScalarMappable(**colours), extend=ends, **where)
    bar.set_label(printable(quantity), parse_math=False)


def _visible_range(shown: Map) -> tuple[float, float]:
    omega, top = shown.omega, np.quantile(abs(shown.values), _SATURATED)
    seen = omega[abs(shown.values).max(axis=0) >= _FAINT * top]
    margin = 0.1 * np.ptp(seen) + np.ptp(omega) / 20
    return max(seen.min() - margin, omega.min()), min(seen.max() + margin, omega.max())


def _draw_counted(axes: Axes, omega: Array, values: Array, ticks: Ticks, colours: dict[str, Any]) -> None:
    axes.pcolormesh(np.arange(len(values)), omega, values.T, rasterized=True, **colours)
    if ticks:
        axes.set_xticks(list(ticks), list(ticks.values()), fontsize="small", rotation=60 * (len(ticks) > 5))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_xlabel("k, in the reciprocal basis" if ticks else "index of k")


def _draw_along_path(
    axes: Axes, omega: Array, values: Array, distance: Array, colours: dict[str, Any]
) -> None:
    """Draw the map as an image on even grids, whose smoothing keeps peaks that are narrower than a dot."""
    places, energies = (
        np.linspace(0, distance[-1], 2 * len(distance)),
        np.linspace(omega[0], omega[-1], len(omega)),
    )
    nearest = np.rint(np.interp(places, distance, np.arange(len(distance)))).astype(int)
    image = np.apply_along_axis(lambda row: np.interp(energies, omega, row), 1, values)[nearest].swapaxes(
        0, 1
    )
    half_step = np.ptp(omega) / max(len(omega) - 1, 1) / 2 or 0.5
    extent = 0, distance[-1], omega[0] - half_step, omega[-1] + half_step
    scale = colours if image.ndim == 2 else {}
    axes.imshow(image, origin="lower", aspect="auto", extent=extent, interpolation="hanning", **scale)


def _draw_trusted(axes: Axes, trusted: tuple[float, float] | None, low: float, high: float) -> None:
    """A labelled bar along the right edge."""
    start, end = (max(low, trusted[0]), min(high, trusted[1])) if trusted else (high, low)
    label, tone, middle = "not trusted", "C3", 0.5
    if start < end:
        label, tone, middle = "trusted", TRUSTED, np.clip(((start + end) / 2 - low) / (high - low), 0.1, 0.9)
        axes.plot(
            [1.03] * 2,
            [start, end],
            "_-",
            color=tone,
            lw=2,
            ms=5,
            clip_on=False,
            transform=axes.get_yaxis_transform(),
        )
    style: Any = {"fontsize": "x-small", "rotation": 90, "ha": "left", "va": "center"}
    axes.text(1.055, middle, label, color=tone, transform=axes.transAxes, **style)


def _label(point: Sequence[int] | Array, sizes: Array) -> str:
    parts = [str(Fraction(int(index), int(size))) for index, size in zip(point, sizes, strict=True)]
    return f"({', '.join(parts)})" if len(parts) > 1 else parts[0]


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
