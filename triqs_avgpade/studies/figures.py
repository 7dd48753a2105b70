"""The figures of a study: single continuations over the exact answer, and the scores of each method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..adapters.archive import read_continued
from ..models import error_measure
from .job import read_cases, read_runs
from .score_table import Score, grouped, summarise

SIZE = (4.4, 3.5)
MARKERS = "osD^v<>P"


@dataclass(frozen=True)
class Run:
    """A continuation, with the paths of its `model` and its result. Its first case and seed are drawn."""

    function: str
    noise: float
    method: str
    model: str
    continued: str


def spectra(runs: list[Run]) -> Figure:
    """Each continued spectrum with its band, over the exact one."""
    n_methods = len({run.method for run in runs})
    figure, axes = _panels(len(runs), n_methods if n_methods <= 5 else 3, (3.5, 2.3))
    for axis, run in zip(axes, runs, strict=True):
        case = read_cases(run.model)[0]
        exact = -case.exact.imag / np.pi
        axis.plot(case.omega, exact, color="black", linewidth=0.8, label="exact")
        outcome = "no answer"
        if "refused" not in read_runs(run.continued, case)[0]:
            (result,) = read_continued(run.continued, f"{case.key}/seed_0").values()
            rho, band = -result.values.imag / np.pi, 2 * result.uncertainty / np.pi
            axis.plot(case.omega, rho, color="C3", linewidth=1.1, label="continued")
            label = "± 2 × uncertainty"
            axis.fill_between(case.omega, rho - band, rho + band, color="C3", alpha=0.2, lw=0, label=label)
            outcome = f"E = {error_measure(result.values, case.exact):.2g}"
        axis.set_title(f"{run.function}, σ = {run.noise:g}, {run.method}: {outcome}", fontsize=9.5)
        axis.set(xlabel=_in_unit("ω", case.unit), xlim=case.omega[[0, -1]])
        is_green = case.kind == "green"
        axis.set_ylabel(_in_unit("−Im G / π" if is_green else "−Im Tr Σ / π", case.unit, inverse=is_green))
        axis.set_ylim(np.array([-0.08, 1.3]) * (exact.max() or 1))
    _add_legend(figure)
    return figure


def members(runs: list[Run]) -> Figure:
    """For each n₀, the (N, M) map of the members, coloured by Δ_c over its mean."""
    maps = []
    for run in runs:
        table = read_runs(run.continued, read_cases(run.model)[0])[0]
        if "refused" not in table and table["physical"].any():
            table["distance"] /= table["distance"][table["physical"] > 0].mean() or 1
            for n0 in np.unique(table["n0"]):
                maps.append((run, n0, {name: column[table["n0"] == n0] for name, column in table.items()}))
    figure, axes = _panels(max(len(maps), 1), 4, (2.6, 2.8))
    if not maps:
        axes[0].set_title("no physical member")
        return figure

    colours: dict[str, Any] = {"norm": LogNorm(0.5, 2), "cmap": "viridis"}
    for axis, (run, n0, table) in zip(axes, maps, strict=True):
        n, m = table["n_coefficients"], table["n_points"]
        physical, kept = table["physical"] > 0, table["weight"] > 0
        axis.plot(n[~physical], m[~physical], ".", color="0.75", markersize=3, label="unphysical")
        dots = axis.scatter(n[physical], m[physical], 50, table["distance"][physical], marker="s", **colours)
        axis.plot(n[kept], m[kept], "o", markersize=3.5, mfc="white", mec="black", mew=0.5, label="kept")
        axis.set_title(
            f"{run.function}, σ = {run.noise:g}, {run.method}\nn₀ = {n0:.0f}: {kept.sum()} kept\n"
            f"{physical.sum()} physical, {(physical & (n == m)).sum()} with N = M",
            fontsize=8.5,
        )
        axis.set(xlabel="coefficients N", ylabel="points M")
    bar = figure.colorbar(
        dots, ax=axes, label="Δc / mean Δc", extend="max", ticks=[0.5, 1, 2], format="{x:g}"
    )
    bar.minorticks_off()
    _add_legend(figure)
    return figure


def error(scores: list[Score], units: dict[str, str]) -> Figure:
    """The error against the noise level."""
    by_function = grouped(scores, "function")
    figure, axes = _panels(len(by_function), 2, SIZE)
    for axis, (function, its_scores) in zip(axes, by_function.items(), strict=True):
        _error_curves(axis, its_scores, "noise")
        axis.set(title=function, xlabel="relative noise σ")
    _add_legend(figure)
    return figure


def static(scores: list[Score], units: dict[str, str]) -> Figure:
    """The error against the size of the left-over static part, for each of its signs."""
    groups: dict[tuple[str, float, float], list[Score]] = {}
    for score in scores:
        if score.scan:
            groups.setdefault((score.function, score.noise, np.sign(score.scan)), []).append(score)
    figure, axes = _panels(max(len(groups), 1), 2, SIZE, share=True)
    for axis, ((function, noise, sign), its_scores) in zip(axes, groups.items(), strict=False):
        _error_curves(axis, its_scores, "scan")
        axis.set_title(f"{function}, σ = {noise:g}, {'positive' if sign > 0 else 'negative'}")
        axis.set_xlabel(_in_unit("|left-over static part|", units[function]))
    _add_legend(figure)
    return figure


def resolution(scores: list[Score], units: dict[str, str]) -> Figure:
    """The largest noise level at which most seeds show both poles, against the pair's centre."""
    levels = sorted(grouped(scores, "noise"))
    never = levels[0] / 100
    by_function = grouped(scores, "function")
    figure, axes = _panels(len(by_function), 2, SIZE)
    for axis, (function, its_scores) in zip(axes, by_function.items(), strict=True):
        by_method = grouped(its_scores, "method")
        for index, (method, by_seed) in enumerate(by_method.items()):
            by_centre = dict(sorted(grouped(by_seed, "scan").items()))
            largest = [_largest_resolved(at_centre, never) for at_centre in by_centre.values()]
            # Side by side, so that equal values do not hide each other.
            shift = 0.015 * np.ptp(list(by_centre)) * (index - (len(by_method) - 1) / 2)
            axis.plot(np.array(list(by_centre)) + shift, largest, label=method, **_style(index))
        axis.set(title=function, yscale="log", ylabel="largest σ that resolves the pair")
        axis.set(xlabel=_in_unit("centre ω₀", units[function]), xticks=list(by_centre))
        axis.set_yticks([never, *levels], ["never", *(f"{level:.0e}" for level in levels)])
        axis.set_ylim(never / 5, levels[-1] * 5)
        axis.minorticks_off()
        axis.grid(alpha=0.3)
    _add_legend(figure)
    return figure


def _largest_resolved(scores: list[Score], never: float) -> float:
    by_noise = grouped(scores, "noise")
    return max((noise for noise, seeds in by_noise.items() if summarise(seeds).resolved), default=never)


def _error_curves(axis: Axes, scores: list[Score], against: str) -> None:
    axis.set(xscale="log", yscale="log", ylabel="error E")
    for index, (method, its_scores) in enumerate(grouped(scores, "method").items()):
        points = {abs(x): summarise(seeds) for x, seeds in sorted(grouped(its_scores, against).items())}
        x = np.array(list(points))
        mean, spread, failed = np.array([(p.mean, p.spread, p.n_failed) for p in points.values()]).T
        # The lower bar is cut short where it would leave the logarithmic axis.
        bars = [np.minimum(spread, 0.8 * mean), spread]
        axis.errorbar(x, mean, bars, label=method, capsize=2, elinewidth=0.7, **_style(index))
        if (partial := (failed > 0) & np.isfinite(mean)).any():
            axis.plot(x[partial], mean[partial], "kx", zorder=3, label="some seeds failed")
    if all(score.error is None for score in scores):
        axis.set(xlim=(x[0] / 2, x[-1] * 2), ylim=(0.1, 1))
        axis.text(0.5, 0.5, "no answers", ha="center", transform=axis.transAxes)
    low, high = axis.get_ylim()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 20 * low else (1, 2, 5) if high < 300 * low else (1,)
    axis.yaxis.set_major_locator(LogLocator(subs=steps))
    axis.yaxis.set_major_formatter("{x:g}")
    axis.set_xticks(x, [f"{tick:.0e}" if tick < 0.1 else f"{tick:g}" for tick in x])
    axis.minorticks_off()
    axis.grid(alpha=0.3)


def _style(index: int) -> dict[str, Any]:
    """Open markers, so that curves which coincide all show."""
    return {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)], "mfc": "none", "linewidth": 1.2}


def _panels(
    count: int, columns: int, size: tuple[float, float], share: bool = False
) -> tuple[Figure, list[Axes]]:
    """`count` panels of the given size in inches, with room for a legend below."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(columns * size[0], 6.5), rows * size[1] + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _add_legend(figure: Figure) -> None:
    """One legend for all panels, each label once."""
    handles: dict[str, Artist] = {}
    for axis in figure.axes:
        found, labels = axis.get_legend_handles_labels()
        handles.update(zip(labels, found, strict=True))
    columns = min(len(handles), int(figure.get_figwidth() / 1.7))
    if handles:
        style: dict[str, Any] = {"loc": "outside lower center", "ncols": columns, "frameon": False}
        figure.legend(handles.values(), handles, **style)


def _in_unit(quantity: str, unit: str, inverse: bool = False) -> str:
    """An axis label. The unit is the user's text, so a dollar sign in it must not start a formula."""
    name = ("1/" if inverse else "") + unit.replace("$", r"\$") if unit else "arb. units"
    return f"{quantity} ({name})"
