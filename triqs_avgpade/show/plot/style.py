"""The look that the panels share. Text is never read as a formula, since names and units are the user's."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...outcome.labels import printable
from ..curves import DELTA, GREEN, SIGMA

WIDTH = 8.4  # inches
BAND = 2  # times the uncertainty
# The colours of Okabe and Ito, which the colour-blind can tell apart, with purple in place of their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#444444")
BAND_ALPHA = 0.22
TRUSTED = "#1B7837"  # a green that no curve has
OTHER_LINES = ("--", ":", "-.")
RC: Any = {
    "font.size": 9.5,
    "axes.titlesize": "medium",
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.frameon": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse the default, type 3
}


@dataclass(frozen=True)
class Units:
    """Adds the name of the energy unit to a label."""

    name: str

    def energy(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity

    def inverse(self, quantity: str) -> str:
        return f"{quantity} (1/{self.name})" if self.name else quantity

    def of_function(self, quantity: str, symbol: str) -> str:
        """The label with the unit of Σ, Δ or G. That of a bosonic or a signed function is not known."""
        return {SIGMA: self.energy, DELTA: self.energy, GREEN: self.inverse}.get(symbol, str)(quantity)


@dataclass(frozen=True)
class View:
    """What the user has chosen for all panels: the unit, and the range of ω or None for the whole window."""

    units: Units
    omega_range: tuple[float, float] | None = None


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def set_labels(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    axes.set_xlabel(printable(x), parse_math=False)
    axes.set_ylabel(printable(y), parse_math=False)
    axes.set_title(printable(title), parse_math=False)


def add_legend(area: SubFigure, entries: list[tuple[Any, str]], columns: int) -> None:
    # Matplotlib hides labels that begin with an underscore, so they are put in afterwards.
    handles = [handle for handle, _ in entries]
    legend = area.legend(handles, ["-"] * len(entries), loc="center", ncols=columns, fontsize="small")
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=printable(label), parse_math=False)


def wrapped(text: str) -> str:
    return fill(printable(text), 90)
