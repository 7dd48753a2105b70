"""The transport coefficients, their units and their table. With the integrals Lₙ of `kubo`, over all spins:

σ = (π e² / ħV) L₀,    S = −(k_B / e) L₀⁻¹ L₁,    κ = (π k_B² T / ħV) (L₂ − L₁ L₀⁻¹ L₁).
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..outcome.labels import printable

_CHARGE, _HBAR = 1.602176634e-19, 6.62607015e-34 / (2 * np.pi)  # SI
_VOLT_PER_KELVIN = 1.380649e-23 / _CHARGE  # k_B / e
_RYDBERG = 13.605693123
_IN_EV = {
    "ev": 1.0,
    "mev": 1e-3,
    **dict.fromkeys(("k", "kelvin"), _VOLT_PER_KELVIN),
    **dict.fromkeys(("ry", "ryd", "rydberg"), _RYDBERG),
    **dict.fromkeys(("ha", "hartree"), 2 * _RYDBERG),
}

QUANTITIES = {  # the attributes of `Transport`, with their names and symbols
    "conductivity": ("conductivity", "σ"),
    "resistivity": ("resistivity", "ρ"),
    "seebeck": ("Seebeck coefficient", "S"),
    "thermal_conductivity": ("thermal conductivity", "κ"),
    "lorenz_number": ("Lorenz number", "L"),
}


def coefficients(integrals: Array) -> dict[str, Array]:
    """The `QUANTITIES` without their `units`, (..., n_d, n_d), from L₀, L₁ and L₂, (..., 3, n_d, n_d)."""
    first, second, third = (integrals[..., n, :, :] for n in range(3))
    inverse = np.linalg.inv(first)
    heat = third - second @ inverse @ second
    return dict(zip(QUANTITIES, (first, inverse, -inverse @ second, heat, heat @ inverse), strict=True))


def temperature_of(beta: float, unit: str) -> tuple[float, str]:
    """T with "K", if the energy `unit` is a known one; and otherwise 1/β with that unit."""
    in_ev = _IN_EV.get(unit.strip().lower())
    return (1 / beta, unit) if in_ev is None else (in_ev / beta / _VOLT_PER_KELVIN, "K")


def units(volume: float | None, beta: float, unit: str) -> dict[str, tuple[float, str]]:
    """For each of the `coefficients` a factor, and the unit that it then has. `volume` is in Å³."""
    found = {
        "conductivity": (np.pi, "e²/ħa"),
        "resistivity": (1 / np.pi, "ħa/e²"),
        "seebeck": (1e6 * _VOLT_PER_KELVIN, "µV/K"),
        "thermal_conductivity": (
            np.pi / (volume or 1) / beta,
            f"k_B {unit or 'E'}/ħ{'Å' if volume else 'a'}",
        ),
        "lorenz_number": (_VOLT_PER_KELVIN**2, "W Ω/K²"),
    }
    if volume:
        in_si, (temperature, its_unit) = (
            np.pi / volume * _CHARGE**2 / _HBAR * 1e10,
            temperature_of(beta, unit),
        )
        found |= {"conductivity": (in_si / 100, "S/cm"), "resistivity": (1e8 / in_si, "µΩ cm")}
        if its_unit == "K":
            found["thermal_conductivity"] = in_si * _VOLT_PER_KELVIN**2 * temperature, "W/m K"
    return found


@dataclass(frozen=True)
class Quantity:
    """A tensor with its `error` from the draws of Σ, and the `sum_error` from the k-points.

    The former is one standard error by the same rule as that of Z and Γ, and 0 where Σ has no draws.
    """

    value: Array
    error: Array
    sum_error: Array
    unit: str

    @property
    def total_error(self) -> Array:
        return np.hypot(self.error, self.sum_error)


@dataclass(frozen=True)
class Optical:
    """Re σ(Ω), (n, 3, 3), at the `frequencies` Ω, which begin with 0 unless they were given.

    `sum_rule`, (3,), is ∫ dΩ σ along each axis as a share of the whole, which is known from the Matsubara
    axis. It is None for given frequencies, and for a Σ that came on the real axis.
    """

    frequencies: Array
    conductivity: Quantity
    sum_rule: Array | None


class Bound(NamedTuple):
    """The resistivity is below or above this value, as in ``("<", 2.5)``."""

    side: Literal["<", ">"]
    value: float


@dataclass(frozen=True)
class Transport:
    """What `transport` returns. ``print`` it for a table, with the notes and the warnings.

    Attributes
    ----------
    conductivity, resistivity, seebeck, thermal_conductivity, lorenz_number
        Each is a `Quantity` of 3 × 3 arrays, in the Cartesian axes of the cell. Along an axis without hopping
        the resistivity is infinite, and the others are 0.
    optical
        Re σ(Ω), if it was asked for.
    temperature, temperature_unit, energy_unit
        T is in "K" if the energy unit is known, and otherwise in that unit.
    axes
        The distinct diagonal elements that conduct, with their index, as in ``{"xx = yy": 0, "zz": 2}``.
    bounds
        By the index of an axis, a `Bound` where Σ is too uncertain for a resistivity.
    notes, doubts
        What was found and done, and reasons for doubt. Each doubt is also issued as a `ContinuationWarning`.
    """

    conductivity: Quantity
    resistivity: Quantity
    seebeck: Quantity
    thermal_conductivity: Quantity
    lorenz_number: Quantity
    optical: Optical | None
    temperature: float
    temperature_unit: str
    energy_unit: str
    axes: dict[str, int]
    bounds: dict[int, Bound] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        rows = [[f"T = {self.temperature:.4g} {self.temperature_unit}", *self.axes]]
        for name, (words, symbol) in QUANTITIES.items():
            cells = [self._cell(name, axis) for axis in self.axes.values()]
            rows.append([f"{words} {symbol} ({getattr(self, name).unit})", *cells])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += ["", "The first ± is one standard error from Σ, and the second that of the sum over k."]
        return "\n".join(map(printable, [*lines, *self.notes, *(f"warning: {each}" for each in self.doubts)]))

    def _cell(self, name: str, axis: int) -> str:
        each, bound = getattr(self, name), self.bounds.get(axis)
        if bound and name == "resistivity":
            return f"{bound.side} {_two_digits(bound.value)}"
        if bound and name == "conductivity":
            inverse = each.value[axis, axis] * self.resistivity.value[axis, axis] / bound.value
            return f"{'<' if bound.side == '>' else '>'} {_two_digits(inverse)}"
        text = _with_errors(*(part[axis, axis] for part in (each.value, each.error, each.sum_error)))
        return f"[{text}]" if bound else text


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _with_errors(value: float, *errors: float) -> str:
    """Such as "(2.81 ± 0.12 ± 0.01)e5": to two digits of the larger error, and three to five of the value."""
    leading = int(np.floor(np.log10(max(abs(value), max(errors) / 1e3) or 1)))
    last = int(np.clip(np.floor(np.log10(max(*errors, 1e-300))) - 1, leading - 4, leading - 2))
    power = 0 if -3 <= leading <= 4 else leading
    text = " ± ".join(f"{each / 10.0**power:.{max(power - last, 0)}f}" for each in (value, *errors))
    return f"({text})e{power}" if power else text
