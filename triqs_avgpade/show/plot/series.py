"""The figure of a series: its spectra stacked above each other, and its numbers against the parameter."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from ...errors import InputError
from ...outcome.labels import printable
from ..series import Number, Series, Trace
from .figure import checked_range, draw_sections, heading_section
from .sections import Section
from .style import BAND, BAND_ALPHA, COLOURS, add_legend, colour, set_labels

Item = TypeVar("Item")

_MOST_STACKS, _MOST_COLUMNS = 8, 4
_MOST_LABELS = 24  # along one axis
_LONGEST_LABEL = 24  # letters
_TALLEST = 2.0  # times the median peak; a higher one, such as a Mott pole, is cut
_HIGHEST_BAR = 3.0  # times the largest value; a longer bar leaves the panel, and does not flatten the trend
_MARKERS = "osD^v<>P"


def draw_series(
    series: Series, path: str | Path | None, title: str, omega_range: tuple[float, float] | None
) -> Figure:
    """See `Series.plot`."""
    calculations = series.calculations
    if omega_range is not None:
        omega_range = checked_range(omega_range, [trace.x for each in calculations for trace in each.traces])
    stacks = _side_by_side(
        [{(t.x_label, t.y_label, t.name): t for t in each.traces} for each in calculations]
    )
    by_quantity = _side_by_side([{(n.quantity, n.name): n for n in each.numbers} for each in calculations])
    trends: dict[str, dict[str, list[Number | None]]] = {}
    for (quantity, name), numbers in by_quantity.items():
        trends.setdefault(quantity, {})[name] = numbers
    if not stacks and not trends:
        raise InputError("These results have neither a spectrum nor a number to draw.")

    sections = [heading_section(title, "large")] * bool(title)
    shown = list(stacks.values())[-_MOST_STACKS:]  # those of the lattice come last
    height = float(np.clip(2 + 0.3 * len(calculations), 3, 7))
    for row in _rows(shown):
        sections.append(Section(height, partial(_draw_stacks, series, row, omega_range)))
    names = list(dict.fromkeys(name for by_name in trends.values() for name in by_name))
    for row_of_trends in _rows(list(trends.items()), most=3):
        sections.append(Section(2.5, partial(_draw_trends, series, dict(row_of_trends), names)))
    if any(len(by_name) > 1 for by_name in trends.values()):
        entries = [(Line2D([], [], **_style(place)), _short(name)) for place, name in enumerate(names)]
        legend = partial(add_legend, entries=entries, columns=min(len(names), _MOST_COLUMNS))
        sections.append(Section(0.2 * (1 + -(-len(names) // _MOST_COLUMNS)), legend))

    caption = [f"Bands are {BAND} standard errors."] * bool(stacks)
    caption += ["Bars are 1 standard error."] * bool(trends)
    if any(each.is_doubted for entry in calculations for each in entry.numbers):
        caption.append("An open symbol has a warning in the table.")
    if len(shown) < len(stacks):
        caption.append(f"{len(shown)} of {len(stacks)} spectra are drawn; choose the blocks for others.")
    return draw_sections([*sections, heading_section(" ".join(caption), "x-small")], path)


def _side_by_side(entries: Sequence[dict[Any, Item]]) -> dict[Any, list[Item | None]]:
    """For each key, its item in each calculation; None where one lacks it."""
    return {key: [each.get(key) for each in entries] for entry in entries for key in entry}


def _rows(panels: list[Item], most: int = _MOST_COLUMNS) -> list[list[Item]]:
    """As few rows as hold the panels, evenly filled."""
    count = -(-len(panels) // most)
    columns = -(-len(panels) // count) if panels else 1
    return [panels[start : start + columns] for start in range(0, len(panels), columns)]


def _draw_stacks(
    series: Series, stacks: list[list[Trace | None]], omega_range: tuple[float, float] | None, area: SubFigure
) -> None:
    panels = area.subplots(1, len(stacks), squeeze=False, sharey=True)[0]
    for axes, traces in zip(panels, stacks, strict=True):
        _draw_stack(axes, traces, omega_range)
    _label_places(panels[0].set_yticks, series)
    panels[0].set_ylabel(_short(series.against, 50), parse_math=False)


def _draw_stack(axes: Axes, traces: list[Trace | None], omega_range: tuple[float, float] | None) -> None:
    """Each spectrum stands on a line of its own, at a whole number. All have one scale, which a bar gives."""
    present = {place: trace for place, trace in enumerate(traces) if trace is not None}
    first = next(iter(present.values()))
    low, high = min(t.x.min() for t in present.values()), max(t.x.max() for t in present.values())
    if omega_range:
        low, high = max(low, omega_range[0]), min(high, omega_range[1])
    peaks = [_peak(trace, low, high) for trace in present.values()]
    tallest = min(max(peaks), _TALLEST * float(np.median(peaks))) or max(peaks) or 1.0
    reach = float(np.clip(0.15 * len(traces), 1.25, 2.5))  # in lines: many spectra must overlap to be seen
    scale = reach / tallest

    tones = colormaps["plasma"](np.linspace(0, 0.8, len(traces)))  # its last fifth is too pale
    for place, trace in present.items():
        floor = -reach if (trace.values < -1e-9 * tallest).any() else 0
        line, bottom, top = (scale * (trace.values + side * BAND * trace.errors) for side in (0, -1, 1))
        bottom, top, clipped = (place + np.clip(each, floor, 1.02 * reach) for each in (bottom, top, line))
        is_cut = abs(line) > 1.02 * reach
        is_hidden = is_cut & np.roll(is_cut, 1) & np.roll(is_cut, -1)
        axes.axhline(place, color="0.8", lw=0.5, zorder=1)
        axes.fill_between(trace.x, bottom, top, color=tones[place], alpha=BAND_ALPHA, lw=0)
        axes.plot(trace.x, np.where(is_hidden, np.nan, clipped), color=tones[place], lw=1.2)
        if is_cut.any() and low <= (at := trace.x[np.argmax(line)]) <= high:
            peak = f"↑ {trace.values.max():.3g}"
            style: Any = {"textcoords": "offset points", "va": "top", "fontsize": "x-small"}
            axes.annotate(peak, (at, clipped.max()), (7, 0), color=tones[place], **style)

    top = len(traces) - 1 + reach + 0.1 * (len(traces) + reach)
    axes.set(xlim=(low, high) if low < high else None, ylim=(min(axes.dataLim.y0, 0) - 0.02 * top, top))
    if low < 0 < high:
        axes.axvline(0, color="0.8", lw=0.5, zorder=1)
    _draw_scale(axes, scale, top)
    set_labels(axes, first.x_label, title=_short(first.y_label, 60))
    name = fill(_short(first.name, 60), _LONGEST_LABEL)
    axes.text(0.04, 0.98, name, transform=axes.transAxes, va="top", fontsize="small", parse_math=False)
    axes.tick_params(axis="y", length=0)


def _peak(trace: Trace, low: float, high: float) -> float:
    """The height that a spectrum needs from `low` to `high`: that of its band, or twice its own at most."""
    within = (low <= trace.x) & (trace.x <= high)
    values = abs(trace.values[within])
    return min((values + BAND * trace.errors[within]).max(initial=0), 2 * values.max(initial=0))


def _draw_scale(axes: Axes, scale: float, top: float) -> None:
    """A bar in the upper right corner, of a round length. `scale` is the lines per unit of the spectrum."""
    most = 0.13 * top / scale
    power = 10 ** np.floor(np.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    ends, where = 0.97 * top - np.array([0, length * scale]), axes.get_yaxis_transform()
    axes.plot([0.95] * 2, ends, "k_-", lw=0.9, ms=4, transform=where)
    axes.text(0.93, ends.mean(), f"{length:g}", ha="right", va="center", fontsize="x-small", transform=where)


def _draw_trends(
    series: Series, trends: dict[str, dict[str, list[Number | None]]], names: list[str], area: SubFigure
) -> None:
    x = np.array(series.values or range(len(series.calculations)), dtype=float)
    panels = area.subplots(1, len(trends), squeeze=False, sharex=True)[0]
    for axes, (quantity, by_name) in zip(panels, trends.items(), strict=True):
        for name, numbers in by_name.items():
            _draw_trend(axes, x, numbers, _style(names.index(name) if len(by_name) > 1 else 0))
        values = [each.value for numbers in by_name.values() for each in numbers if each]
        if min(values) > 0 and max(values) > 300 * min(values):  # as ρ does across a Mott transition
            axes.set_yscale("log")
        elif min(values) >= 0 and max(values) > 0:
            axes.set_ylim(0, min(1.04 * axes.get_ylim()[1], _HIGHEST_BAR * max(values)))
        else:
            axes.axhline(0, color="0.8", lw=0.5, zorder=1)
        set_labels(axes, _short(series.against, 40), _short(quantity, 40))
        if series.values is None:
            _label_places(partial(axes.set_xticks, rotation=45, ha="right"), series)
    margin = 0.06 * np.ptp(x) or 0.1 * abs(x[0]) or 1
    panels[0].set_xlim(x.min() - margin, x.max() + margin)


def _draw_trend(axes: Axes, x: Any, numbers: list[Number | None], style: dict[str, Any]) -> None:
    joined = [each.value if each and not each.bound else np.nan for each in numbers]
    axes.plot(x, joined, color=style["color"], lw=0.8)
    for at, each in zip(x, numbers, strict=True):
        if each is not None:
            face = "white" if each.is_doubted else style["color"]
            arrow: Any = {"lolims": each.bound == ">", "uplims": each.bound == "<"}
            bar = 0.2 * abs(each.value) if each.bound else each.error
            axes.errorbar(at, each.value, bar, mfc=face, elinewidth=0.9, capsize=2, **arrow, **style)


def _label_places(set_ticks: Callable[..., Any], series: Series) -> None:
    places = range(0, len(series.labels), -(-len(series.labels) // _MOST_LABELS))
    set_ticks(places, [_short(series.labels[place]) for place in places], parse_math=False)


def _style(place: int) -> dict[str, Any]:
    marker = _MARKERS[(place + place // len(COLOURS)) % len(_MARKERS)]
    return {"color": colour(place), "marker": marker, "ms": 4.5, "ls": "none"}


def _short(text: str, most: int = _LONGEST_LABEL) -> str:
    """The text, with … for its middle if it would crowd out the panels."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
