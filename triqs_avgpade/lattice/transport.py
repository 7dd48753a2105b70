"""Transport from a local Σ, without vertex corrections. With the integrals Lₙ of `kubo`, over all spins:

σ = (π e² / ħV) L₀,    S = −(k_B / e) L₀⁻¹ L₁,    κ = (π k_B² T / ħV) (L₂ − L₁ L₀⁻¹ L₁).
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ContinuationWarning, InputError, topic_of
from ..numerics.arrays import Array
from ..outcome.labels import Results, listed, printable
from ..outcome.quasiparticles import error_from
from ..preparation.checks import checked_numbers
from . import checks
from .carriers import Carriers, carriers_of
from .convergence import Sum, Summand, distance
from .description import Lattice
from .kubo import Kubo, SumRule

# SI
_CHARGE, _BOLTZMANN, _HBAR = 1.602176634e-19, 1.380649e-23, 6.62607015e-34 / (2 * np.pi)
_IN_EV = {"ev": 1.0, "mev": 1e-3, "k": _BOLTZMANN / _CHARGE, "kelvin": _BOLTZMANN / _CHARGE}
_IN_EV |= dict.fromkeys(("ry", "ryd", "rydberg"), 13.605693123) | dict.fromkeys(
    ("ha", "hartree"), 27.211386246
)

QUANTITIES = {  # the attributes of `Transport`, with their names and symbols
    "conductivity": ("conductivity", "σ"),
    "resistivity": ("resistivity", "ρ"),
    "seebeck": ("Seebeck coefficient", "S"),
    "thermal_conductivity": ("thermal conductivity", "κ"),
    "lorenz_number": ("Lorenz number", "L"),
}

_MOST_FREQUENCIES = 2000
_SAME_BETA = 0.01
_TOO_UNCERTAIN = 0.5  # of ρ: with a larger error there is only a bound
_WITHIN_A_BOUND = 0.95  # of the draws
_UNSCATTERED = 0.1  # of σ: with more from states of no width, σ is set by the kernel's least width
_UNRESOLVED = 1e-8  # of σ at a scattering rate of T: what is less may come from the least width too
_BLUR = 0.01  # of Ω: the scattering rate in σ(Ω) where states have none, so that they give no δ-functions
_VISIBLE = 0.03  # of σ, and of |S| + 10 µV/K: a larger error of the sum that exceeds the band gets a warning
_ROUNDING = 1e-12
_ALIKE = 4  # errors of the sum, within which two diagonal elements are called equal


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

    def columns(self) -> dict[str, tuple[float, float]]:
        """The value and the total error of the distinct diagonal elements, as under "ρ zz (µΩ cm)"."""
        quantities = {symbol: getattr(self, name) for name, (_, symbol) in QUANTITIES.items()}
        return {
            f"{symbol} {axis}".strip() + f" ({each.unit})": (each.value[i, i], each.total_error[i, i])
            for symbol, each in quantities.items()
            for axis, i in self.axes.items()
        }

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
            return f"{bound.side} {bound.value:.2g}"
        if bound and name == "conductivity":
            inverse = each.value[axis, axis] * self.resistivity.value[axis, axis] / bound.value
            return f"{'<' if bound.side == '>' else '>'} {inverse:.2g}"
        text = _with_errors(*(part[axis, axis] for part in (each.value, each.error, each.sum_error)))
        return f"[{text}]" if bound else text


def _with_errors(value: float, *errors: float) -> str:
    """Such as "(2.81 ± 0.12 ± 0.01)e5": to two digits of the larger error, and three to five of the value."""
    leading = int(np.floor(np.log10(max(abs(value), max(errors) / 1e3) or 1)))
    last = int(np.clip(np.floor(np.log10(max(*errors, 1e-300))) - 1, leading - 4, leading - 2))
    power = 0 if -3 <= leading <= 4 else leading
    text = " ± ".join(f"{each / 10.0**power:.{max(power - last, 0)}f}" for each in (value, *errors))
    return f"({text})e{power}" if power else text


def transport(
    results: Results,
    lattice: Lattice | None = None,
    *,
    optical: float | ArrayLike | None = None,
    bethe: float | None = None,
    transport_function: tuple[ArrayLike, ArrayLike] | None = None,
    beta: float | None = None,
    unit: str = "",
    eta: float = 0.0,
    window: tuple[float, float] | None = None,
    progress: bool | None = None,
) -> Transport:
    """The dc conductivity, the thermopower, the thermal conductivity and Re σ(Ω), each with its errors.

    Σ is taken at η → 0, whatever η the results have. The frequencies and the k-points are chosen.

    Parameters
    ----------
    results
        One self-energy, or a dict of its blocks, as for `lattice_spectra`. Without a spin it counts twice.
    lattice
        What `read_lattice` returned: Wannier90's model or an archive. Its `cell` gives the units of length.
    optical
        The highest Ω of Re σ(Ω); or the Ω themselves.
    bethe
        In place of a model: the half bandwidth D of the Bethe lattice, with Φ(ε) = (D² − ε²) ρ(ε) / 3.
        `lattice` may then give μ, the local levels and the double counting.
    transport_function
        Likewise: rising energies ε, and Φ(ε) = ⟨v² δ(ε − εₖ)⟩ₖ of one spin, taken as linear in between.
    beta, unit
        1/T, and the name of the energy unit: eV, meV, Ry, Ha or K. By default they are those of the results.
    eta
        A constant that is added to −Im Σ of all bands, as from impurities.
    window
        To compare with DFTTools: a plain sum over the grid of a real-axis Σ, in this ``energy_window``.
    progress
        Show a progress bar. By default there is one on a terminal.
    """
    lattice = Lattice() if lattice is None else Lattice.of(lattice)
    progress = sys.stderr.isatty() if progress is None else progress
    carriers = carriers_of(results, lattice, bethe, transport_function, progress)
    blocks = [block for each in carriers.equations for block in each.sigma.blocks]
    unit = unit or carriers.energy_unit or next((block.unit for block in blocks if block.unit), "")
    notes, doubts = list(carriers.notes), list(carriers.problem.doubts)
    doubts += [
        f"Σ: {each}" for block in blocks for each in block.verdict.doubts if topic_of(each) != "window"
    ]
    beta = _checked_beta(beta, [block.beta for block in blocks], doubts)
    eta, ends, given = _checked_rate(eta), _checked_window(window), _checked_frequencies(optical)
    units = _Units.of(carriers, beta, unit)

    highest = 0.0 if given is None else float(given.max())
    integrals = [
        Kubo.of_dc(each, beta, eta, carriers.rotations, highest, ends) for each in carriers.equations
    ]
    dc = _over_spins(carriers, integrals)
    k_points = dc.k_points.max()
    dc = Sum(dc.value.sum(axis=0), dc.others.sum(axis=1), dc.coarse.sum(axis=1), dc.k_points)
    quantities = {
        name: _quantity(dc, formula, carriers, *units.of_quantity[name])
        for name, formula in _FORMULAS.items()
    }
    is_conducting = np.diagonal(carriers.in_space(np.eye(len(dc.value[0])))) > _ROUNDING
    quantities["resistivity"].value[~is_conducting, ~is_conducting] = np.inf
    axes = {"": 0} if carriers.directions is None else _distinct_axes(quantities, is_conducting)
    found = Transport(
        **quantities,
        optical=None,
        temperature=units.temperature,
        temperature_unit=units.temperature_unit,
        energy_unit=unit,
        axes=axes,
    )
    bounds, why = _bounds(found, dc, carriers, integrals, units)
    doubts += why + _sum_doubts(found, k_points, carriers, bounds)
    notes += [*_filling(carriers, doubts), f"sum over k: {k_points:,} points", *units.notes]
    if not carriers.equations[0].sigma.has_band:
        notes.append("Σ has no draws, so the only error that is known is that of the sum over k")
    if given is not None:
        found = replace(
            found, optical=_optical(found, given, carriers, integrals, units, ends, notes, doubts)
        )
    found = replace(found, bounds=bounds, notes=notes, doubts=list(dict.fromkeys(doubts)))
    for doubt in found.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return found


def _heat(integrals: Array) -> Array:
    first, second, third = (integrals[..., n, :, :] for n in range(3))
    return third - second @ np.linalg.solve(first, second)


# From Lₙ, (..., n, n_d, n_d), and without their units.
_FORMULAS: dict[str, Callable[[Array], Array]] = {
    "conductivity": lambda integrals: integrals[..., 0, :, :],
    "resistivity": lambda integrals: np.linalg.inv(integrals[..., 0, :, :]),
    "seebeck": lambda integrals: -np.linalg.solve(integrals[..., 0, :, :], integrals[..., 1, :, :]),
    "thermal_conductivity": _heat,
    "lorenz_number": lambda integrals: _heat(integrals) @ np.linalg.inv(integrals[..., 0, :, :]),
}


def temperature_of(beta: float, unit: str) -> tuple[float, str]:
    """T with "K", if the energy `unit` is a known one; and otherwise 1/β with that unit."""
    in_ev = _IN_EV.get(unit.strip().lower())
    return (1 / beta, unit) if in_ev is None else (in_ev / beta * _CHARGE / _BOLTZMANN, "K")


class _Units(NamedTuple):
    """T; for each quantity the factor on its formula, and the name of its unit; and what is missing."""

    temperature: float
    temperature_unit: str
    of_quantity: dict[str, tuple[float, str]]
    notes: list[str]

    @classmethod
    def of(cls, carriers: Carriers, beta: float, unit: str) -> "_Units":
        (temperature, temperature_unit), volume = temperature_of(beta, unit), carriers.volume
        kelvin, per_charge = temperature if temperature_unit == "K" else None, _BOLTZMANN / _CHARGE
        sigma = np.pi / (volume or 1.0)  # in e² / ħ Å, or e² / ħa
        in_si = sigma * _CHARGE**2 / _HBAR * 1e10
        factors = {
            "conductivity": (in_si / 100, "S/cm") if volume else (sigma, "e²/ħa"),
            "resistivity": (1e8 / in_si, "µΩ cm") if volume else (1 / sigma, "ħa/e²"),
            "seebeck": (1e6 * per_charge, "µV/K"),
            "thermal_conductivity": (in_si * per_charge**2 * kelvin, "W/m K")
            if volume and kelvin
            else (sigma / beta, f"k_B {unit or 'E'}/ħ{'Å' if volume else 'a'}"),
            "lorenz_number": (per_charge**2, "W Ω/K²"),
        }
        notes = []
        if not volume:
            advice = (
                "" if carriers.directions is None else ", and the axes are the lattice vectors; give --cell"
            )
            notes.append(f"model units: a is the lattice constant of a cubic cell{advice}")
        if kelvin is None:
            notes.append(
                f"model units: {unit or 'E'} is the energy unit; for kelvin give --unit eV, meV, Ry, Ha or K"
            )
        return cls(temperature, temperature_unit, factors, notes)


def _over_spins(carriers: Carriers, summands: Sequence[Summand], is_rough: bool = False) -> Sum:
    """The sums of all equations together, each as often as it counts. A rough one takes few k-points."""
    k_points = [each.few() if is_rough else each for each in carriers.k_points]
    sums = [points.sum(each) for points, each in zip(k_points, summands, strict=True)]
    n_draws = max(len(each.coarse) for each in sums) - 1
    value, others, coarse = np.zeros((3, 1))
    for count, each in zip(carriers.counts, sums, strict=True):
        draws = np.resize(np.arange(len(each.coarse))[1:], n_draws)  # fewer are repeated
        value, others, coarse = (
            value + count * each.value,
            others + count * each.others,
            coarse + count * each.coarse[np.r_[0, draws]],
        )
    return Sum(value, others, coarse, np.max([each.k_points for each in sums], axis=0))


def _quantity(
    found: Sum, formula: Callable[[Array], Array], carriers: Carriers, factor: float, unit: str
) -> Quantity:
    value, others, coarse = (
        factor * carriers.in_space(formula(each)) for each in (found.value, found.others, found.coarse)
    )
    error = error_from(coarse[1:] - coarse[0]) if len(coarse) > 1 else np.zeros(value.shape)
    return Quantity(value, error, distance(others, value), unit)


def _distinct_axes(quantities: dict[str, Quantity], is_conducting: Array) -> dict[str, int]:
    def are_alike(i: int, j: int) -> bool:
        return all(
            abs(each.value[i, i] - each.value[j, j])
            <= min(
                _ALIKE * np.hypot(each.sum_error[i, i], each.sum_error[j, j]),
                _VISIBLE * (abs(each.value[i, i]) + floor),
            )
            + 1e-3 * (abs(each.value[i, i]) + floor)
            for each, floor in ((quantities["conductivity"], 0), (quantities["seebeck"], 100))
        )

    groups: dict[int, list[str]] = {}
    for axis in map(int, np.flatnonzero(is_conducting)):
        groups.setdefault(next((i for i in groups if are_alike(i, axis)), axis), []).append(2 * "xyz"[axis])
    return {" = ".join(names): axis for axis, names in groups.items()}


def _bounds(
    found: Transport, dc: Sum, carriers: Carriers, integrals: Sequence[Kubo], units: _Units
) -> tuple[dict[int, Bound], list[str]]:
    """The bounds on ρ, and the warnings that say why. In a metal alone, more scattering lowers σ."""
    broadened = [
        replace(each, mu=each.mu + 1j / each.beta, potentials=each.potentials[:1]) for each in integrals
    ]
    probe = _over_spins(carriers, broadened, is_rough=True).value.sum(axis=0)
    sigma, unscattered, of_probe = (
        np.diagonal(carriers.in_space(each)) for each in (dc.value[0], dc.value[3], probe[0])
    )
    coarse = np.diagonal(carriers.in_space(_FORMULAS["resistivity"](dc.coarse)), axis1=1, axis2=2)
    rho, bounds, doubts = found.resistivity, {}, []
    for i in np.flatnonzero(np.isfinite(np.diagonal(rho.value))).tolist():
        value, ratios = rho.value[i, i], coarse[:, i] / coarse[0, i]
        low, high = np.quantile(value * ratios, [1 - _WITHIN_A_BOUND, _WITHIN_A_BOUND])
        is_metal, ceiling = (
            sigma[i] > of_probe[i],
            units.of_quantity["resistivity"][0] / (_UNRESOLVED * of_probe[i]),
        )
        if value > ceiling or (not is_metal and rho.error[i, i] > _TOO_UNCERTAIN * value):
            bounds[i] = Bound(">", min(low, value, ceiling))
            doubts.append(
                "this is an insulator, whose σ comes from a weight in the gap that the data do not resolve; "
                "so ρ has only a lower bound, and the other dc values mean little"
            )
        elif unscattered[i] > _UNSCATTERED * sigma[i]:
            bounds[i] = Bound("<", max(high, value))
            doubts.append(
                "some carriers are not scattered at all, as in a band that carries no Σ, so σ is infinite "
                "and the dc values mean little; give them a scattering rate with --eta"
            )
        elif rho.error[i, i] > _TOO_UNCERTAIN * value:
            bounds[i] = Bound("<", max(high, value))
            doubts.append(
                "the scattering rate is too small for the noise of the data, so ρ has only an upper "
                "bound, and the other dc values mean little; more precise data would give a value"
            )
    return bounds, doubts


def _is_unconverged(quantity: Quantity, floor: Array | float = 0.0) -> Array:
    """For each diagonal element, whether the error of the sum is visible and exceeds the band."""
    value, error, sum_error = (
        np.diagonal(each, axis1=-2, axis2=-1) for each in (quantity.value, quantity.error, quantity.sum_error)
    )
    return sum_error > np.maximum(error, _VISIBLE * (abs(value) + floor))


def _sum_doubts(found: Transport, k_points: int, carriers: Carriers, bounds: dict[int, Bound]) -> list[str]:
    has_value = np.array([axis not in bounds for axis in range(3)])
    checked = {"σ": _is_unconverged(found.conductivity), "S": _is_unconverged(found.seebeck, 10)}
    names = [name for name, is_bad in checked.items() if (is_bad & has_value).any()]
    finding = f"the sum over {k_points:,} k-points is not converged for {' and '.join(names)}"
    return [f"{finding}; {carriers.k_points[0].remedy}"] if names else []


def _filling(carriers: Carriers, doubts: list[str]) -> list[str]:
    """The note on the filling, which shows a wrong μ. A mismatch with the archive is appended to `doubts`."""
    if carriers.directions is None or not checks.has_exact_filling(carriers.equations):
        return []
    filling = sum(
        count * checks.filling(each) for count, each in zip(carriers.counts, carriers.equations, strict=True)
    )
    doubts += checks.filling_doubts(carriers.problem, filling)
    return [f"filling: {filling:.3f}"]


def _optical(
    found: Transport,
    given: Array,
    carriers: Carriers,
    integrals: Sequence[Kubo],
    units: _Units,
    window: Array | None,
    notes: list[str],
    doubts: list[str],
) -> Optical:
    """σ(Ω) up to one `given` Ω, or at an array of them. The remarks are appended to `notes` and `doubts`."""
    from scipy.integrate import simpson  # slow to load

    chosen = (
        max((each.frequencies_up_to(float(given.max())) for each in integrals), key=len)
        if not given.ndim
        else None
    )
    frequencies = np.r_[0, np.unique(given[given > 0]) if chosen is None else chosen]
    at_highest = [
        replace(each.at(frequencies[-1:], window), potentials=each.potentials[:1]) for each in integrals
    ]
    blur = _BLUR * _over_spins(carriers, at_highest, is_rough=True).value[0, 3].any()
    if blur:
        notes.append(f"σ(Ω): some states have no width, so all are broadened by {_BLUR:g} Ω")
    sums = _over_spins(carriers, [replace(each.at(frequencies[1:], window), blur=blur) for each in integrals])
    factor, unit = units.of_quantity["conductivity"]
    rest, dc = _quantity(sums, _FORMULAS["conductivity"], carriers, factor, unit), found.conductivity
    rows = slice(None) if chosen is not None else np.searchsorted(frequencies, given)
    parts = zip((dc.value, dc.error, dc.sum_error), (rest.value, rest.error, rest.sum_error), strict=True)
    sigma = Quantity(*(np.r_[[first], others][rows] for first, others in parts), unit)

    notes.append(f"σ(Ω): {len(sigma.value)} frequencies, on up to {sums.k_points.max():,} k-points")
    typical = np.median(np.diagonal(rest.value, axis1=1, axis2=2), axis=0)
    if len(bad := frequencies[1:][_is_unconverged(rest, typical).any(axis=1)]):
        doubts.append(
            f"the sum over k is not converged for σ(Ω) between Ω = {bad.min():.3g} and {bad.max():.3g}, and "
            f"its error widens the band; {carriers.k_points[0].remedy}"
        )
    if chosen is None or carriers.equations[0].sigma.is_table:
        return Optical(frequencies[rows], sigma, None)

    rules = [
        SumRule.of(equation, each.beta, each.mu.imag, each.rotations)
        for equation, each in zip(carriers.equations, integrals, strict=True)
    ]
    whole = factor / 2 * np.diagonal(carriers.in_space(_over_spins(carriers, rules).value[0]))
    inside = simpson(np.diagonal(sigma.value, axis1=1, axis2=2), x=frequencies, axis=0)
    shares = inside / np.where(whole > 0, whole, np.inf)
    texts = [f"{100 * shares[i]:.0f} %" + f" ({axis})" * bool(axis) for axis, i in found.axes.items()]
    notes.append(f"optical sum rule: Ω up to {frequencies[-1]:g} holds {listed(texts)} of the weight")
    if shares.max() > 1 + 2 * _VISIBLE:
        doubts.append(
            "σ(Ω) exceeds its sum rule, so it has peaks that these Ω do not resolve; broaden them with --eta"
        )
    return Optical(frequencies, sigma, shares)


def _checked_beta(given: float | None, known: Sequence[float | None], doubts: list[str]) -> float:
    betas = [each for each in known if each is not None]
    if betas and max(betas) > (1 + _SAME_BETA) * min(betas):
        raise InputError("The blocks of Σ are of different temperatures. Choose those of one with --key.")
    if given is None:
        if not betas:
            raise InputError("Σ does not say at which temperature it was computed. Give --beta.")
        return betas[0]
    beta = _real("beta", given)
    if beta.ndim or not beta > 0:
        raise InputError(f"beta must be a number above 0, not {given}.")
    if betas and abs(beta / betas[0] - 1) > _SAME_BETA:
        doubts.append(f"Σ is that of β = {betas[0]:g}, and the Fermi function that of --beta {beta:g}")
    return float(beta)


def _checked_rate(given: float) -> float:
    if (eta := _real("eta", given)).ndim or eta < 0:
        raise InputError(f"eta must be a number, and not negative, not {given}.")
    return float(eta)


def _checked_window(given: tuple[float, float] | None) -> Array | None:
    if given is None:
        return None
    if (window := _real("window", given)).shape != (2,) or not window[0] < 0 < window[1]:
        raise InputError(f"The window must be two energies, one below 0 and one above, not {given}.")
    return window


def _checked_frequencies(given: float | ArrayLike | None) -> Array | None:
    if given is None:
        return None
    found = _real("optical", given)
    if found.ndim > 1 or not 0 < found.size <= _MOST_FREQUENCIES or found.min() < 0 or not found.max() > 0:
        raise InputError(
            f"optical must be the highest Ω, above 0; or up to {_MOST_FREQUENCIES} of them, none negative."
        )
    return found


def _real(name: str, given: ArrayLike) -> Array:
    if (numbers := checked_numbers(name, given)).imag.any():
        raise InputError(f"{name} must be real.")
    return numbers.real
