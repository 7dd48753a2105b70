"""The numbers that get published, for one function. The table and the figure's legend both take them here."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..outcome.bands import static_uncertainty
from ..outcome.gap import gap_of
from ..outcome.quasiparticles import NO_METAL, Estimate, matsubara_weights, quasiparticle_of
from ..outcome.response import has_delta, limits_at_zero, static_response
from .curves import CHI, GREEN, SIGMA, Curve, symbol_of

STATIC, WEIGHT, RATE, MASS, GAP = "static part", "Z", "Γ", "m*/m", "gap"
FROM_ONE, FROM_TWO = "Z(iω₀)", "Z(iω₀, iω₁)"
RESPONSE, SLOPE, DELTA = "χ(0)", "χ″/ω at 0", "weight of δ"
# In the order of a table. Each column stands wherever a function of its kind does.
COLUMNS = {
    SIGMA: (STATIC, WEIGHT, RATE, MASS, FROM_ONE, FROM_TWO, GAP),
    GREEN: (GAP,),
    CHI: (RESPONSE, SLOPE, DELTA),
}
ENERGIES = (STATIC, RATE, GAP)
IN_LEGEND = (WEIGHT, RATE, GAP, RESPONSE, SLOPE)

_MOST_DIGITS, _DIGITS_WITHOUT_ERROR = 6, 3
_NO_SCATTERING = 1e-7  # of πT: a lower Γ is rounding, as between the levels of an atom
_MOSTLY_ETA = (
    "η makes up most of Im Σ(0) in the continued function; for a transport code, which reads that value, "
    "continue with a smaller eta"
)
_AS_GIVEN = "Σ was on the real axis already: its numbers have no errors, and hold its broadening"
_GAP_OF_SIGMA = "the gap is that of 1 / (ω − Σ + Σ(∞)), without the hopping; a lattice gives that of A(ω)"


@dataclass(frozen=True)
class Numbers:
    """The `estimates` that are known, by column. `notes` go below the table, and `caveat` into the legend.

    An estimate is a value and its error, which is 0 where it is not known.
    """

    estimates: dict[str, Estimate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    caveat: str = ""

    @property
    def cells(self) -> dict[str, str]:
        return {name: with_error(*estimate) for name, estimate in self.estimates.items()}


def numbers_of(curve: Curve) -> Numbers:
    """Those of the `COLUMNS` that a diagonal element has. The limit η → 0 is taken."""
    result, symbol = curve.result, symbol_of(curve.result)
    if symbol not in COLUMNS or not curve.is_diagonal:
        return Numbers()
    if symbol == GREEN:
        return Numbers({GAP: gap} if (gap := gap_of(result, curve.element[0])) else {})
    known, missing = {}, f"{WEIGHT} and {RATE}" if symbol == SIGMA else f"{RESPONSE} and {SLOPE}"
    if result.is_given:
        if result.sharp_fermi_level is None:
            return Numbers(notes=[f"the frequencies do not surround ω = 0, so there are no {missing}"])
    elif symbol == SIGMA:
        has_error = result.sampler is not None
        error = np.atleast_2d(static_uncertainty(curve.source))[curve.element] if has_error else 0.0
        known[STATIC] = float(curve.static.real), float(error)
    if result.sharp_fermi_level is None:
        return Numbers(known, [f"a file of format 1 has no {missing}"])
    if result.settings.method != "pade":
        return Numbers(known, [f"the cross-check methods give no {missing} at η → 0"])
    found = _of_self_energy(curve) if symbol == SIGMA else _of_response(curve)
    return Numbers(known | found.estimates, found.notes, found.caveat)


def with_error(value: float, error: float) -> str:
    """The text "value ± error", rounded to two digits of the error, and to six of the value at most."""
    value_text, error_text, power = rounded(value, error)
    text = f"{value_text} ± {error_text}" if error_text else value_text
    return f"({text}){power}" if power else text


def rounded(value: float, error: float) -> tuple[str, str, str]:
    """The digits of `with_error`: those of the value and of the error, and a shared power such as "e-7"."""
    value = float(value) + 0.0  # no −0
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.{_MOST_DIGITS}g}", "", ""
    leading = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -4 <= leading < _MOST_DIGITS else leading
    last = max(math.floor(math.log10(error)) - 1, leading - _MOST_DIGITS + 1)
    value, error = (round(number, -last) / 10.0**power + 0.0 for number in (value, max(error, 10.0**last)))
    decimals = max(power - last, 0)
    return f"{value:.{decimals}f}", f"{error:.{decimals}f}", f"e{power}" * bool(power)


def _of_self_energy(curve: Curve) -> Numbers:
    result, orbital = curve.result, curve.element[0]
    with np.errstate(all="ignore"):  # Σ may have a pole at 0
        found = quasiparticle_of(result, broadened=False)
        parts = found.weight, found.scattering_rate, found.mass_enhancement
        errors = found.weight_error, found.scattering_rate_error, found.mass_enhancement_error
    weight, rate, mass = (
        (float(np.atleast_1d(part)[orbital]), float(np.atleast_1d(error)[orbital]))
        for part, error in zip(parts, errors, strict=True)
    )
    gap = {GAP: width} if (width := gap_of(result, orbital)) else {}
    on_gap = [_GAP_OF_SIGMA] * len(gap)
    if not (np.isfinite([*weight, *rate]).all() and 0 < weight[0] <= 1):
        return Numbers(gap, [NO_METAL, *on_gap], "no quasiparticles")
    estimates = {WEIGHT: weight, RATE: rate, MASS: mass}
    if result.is_given:
        return Numbers({name: _short(value) for name, (value, _) in estimates.items()}, [_AS_GIVEN])

    is_empty = weight[0] < 1 and abs(rate[0]) < _NO_SCATTERING * abs(result.z[0])
    if is_empty or gap:
        finding = "no spectrum at ω = 0" if is_empty else "a pole near ω = 0"
        note = f"Σ has {finding}, so this may be an insulator, whose Z is no quasiparticle weight"
        estimates = {WEIGHT: weight, RATE: (0.0, 0.0) if is_empty else rate} | gap
        return Numbers(estimates, [note, *on_gap], "may be an insulator")
    estimates |= dict(
        zip((FROM_ONE, FROM_TWO), map(_short, matsubara_weights(result, orbital)), strict=False)
    )
    if weight[1] >= weight[0]:
        return Numbers(estimates, ["the data do not settle Z, and hence not Γ"], "not settled")
    broadened = -np.atleast_2d(result.fermi_level.value)[curve.element].imag
    return Numbers(estimates, [_MOSTLY_ETA] * bool(rate[0] / weight[0] < broadened / 2))


def _short(value: float) -> Estimate:
    """A number whose error is not known."""
    return float(f"{value:.{_DIGITS_WITHOUT_ERROR}g}"), 0.0


def _of_response(curve: Curve) -> Numbers:
    result, with_delta = curve.result, has_delta(curve.result)
    regular, slope = limits_at_zero(result, curve.element)
    found = {RESPONSE: static_response(result, curve.element), SLOPE: slope}
    estimates = {name: (curve.sign * v, e) for name, (v, e) in found.items() if np.isfinite([v, e]).all()}
    notes = [f"{name} has no finite limit for η → 0" for name in found if name not in estimates]

    # A peak at ω = 0 that is narrower than ν₁ could have any height. A wider one has less than Re χ(0) / ν₁.
    if SLOPE in estimates and slope[1] > max(abs(slope[0]), abs(regular[0] / result.z[:2].imag.max())):
        del estimates[SLOPE]
        notes.append(f"the data do not settle {SLOPE}, as they cannot tell a δ from a narrow peak")
    if with_delta:
        rest = f"; without it, it is {with_error(curve.sign * regular[0], regular[1])}"
        notes.append(
            f"{RESPONSE} is the whole static response χ(iν₀), with the δ"
            + rest * (regular[1] < abs(regular[0]))
        )
    if result.delta is not None:
        weight, error = curve.of(result.delta).real
        estimates[DELTA] = float(weight), float(error)
    flipped = "the input has the sign of a Green's function, so χ stands for its negative"
    return Numbers(estimates, notes + [flipped] * (curve.sign < 0), "with the δ" * with_delta)
