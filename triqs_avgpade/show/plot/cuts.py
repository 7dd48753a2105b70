"""Cuts through A(k, ω): at one k-point (EDC), and along the path at one ω (MDC)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...lattice.photoemission import Cut
from ...outcome.labels import printable
from .lines import Line
from .maps import Groups, Ticks, mark_path, parts_by_colour
from .style import BAND_ALPHA

_RAISED = 0.5  # of the highest peak: the step from one cut to the next
_CLEAR, _MOST_CLEAR = 1.15, 4  # the step for up to so many cuts, which then do not overlap
_INK = "0.1"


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
    step = max(peaks) * (_CLEAR if len(cuts) <= _MOST_CLEAR else _RAISED)
    for place, ((label, cut), inside) in enumerate(zip(cuts.items(), shown, strict=True)):
        x, base = cut.x[inside], place * step
        layer: Any = {"zorder": 3 - place / len(cuts)}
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
