"""The numbers that get published, as text. The table and the figure's legend both take them from here."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..outcome.bands import static_uncertainty
from ..outcome.quasiparticles import NO_METAL, quasiparticle_of
from .curves import CHI, SIGMA, Curve, symbol_of

STATIC, WEIGHT, RATE = "static part", "Z", "Γ"
RESPONSE, SLOPE = "χ(0)", "χ″/ω at 0"
COLUMNS = {SIGMA: (STATIC, WEIGHT, RATE), CHI: (RESPONSE, SLOPE)}
ENERGIES = (STATIC, RATE)

_MOST_DIGITS = 6
_NO_SCATTERING = 1e-7  # of πT: a lower Γ is rounding, as between the levels of an atom
_MOSTLY_ETA = (
    "η makes up most of Im Σ(0) in the continued function; for a transport code, which reads that value, "
    "continue with a smaller eta"
)


@dataclass(frozen=True)
class Numbers:
    """The `cells` that are known, by column. `notes` go below the table, and `caveat` into the legend."""

    cells: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    caveat: str = ""


def numbers_of(curve: Curve) -> Numbers:
    """Σ(∞), Z and Γ for a diagonal element of Σ; χ(0) and χ″/ω for one of χ. The limit η → 0 is taken."""
    result, symbol = curve.result, symbol_of(curve.result)
    if symbol not in COLUMNS or not curve.is_diagonal:
        return Numbers()
    cells, missing = {}, " and ".join(COLUMNS[symbol][-2:])
    if symbol == SIGMA:
        error = (
            0 if result.sampler is None else np.atleast_2d(static_uncertainty(curve.source))[curve.element]
        )
        cells[STATIC] = with_error(curve.static.real, error)
    if result.sharp_fermi_level is None:
        return Numbers(cells, [f"a file of format 1 has no {missing}"])
    if result.settings.method != "pade":
        return Numbers(cells, [f"the cross-check methods give no {missing} at η → 0"])
    found = _of_self_energy(curve) if symbol == SIGMA else _of_response(curve)
    return Numbers(cells | found.cells, found.notes, found.caveat)


def with_error(value: float, error: float) -> str:
    """The text "value ± error", rounded to two digits of the error, and to six of the value at most."""
    value = float(value) + 0.0  # no −0
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.{_MOST_DIGITS}g}"
    leading = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -4 <= leading < _MOST_DIGITS else leading
    last = max(math.floor(math.log10(error)) - 1, leading - _MOST_DIGITS + 1)
    value, error = (round(number, -last) / 10.0**power + 0.0 for number in (value, max(error, 10.0**last)))
    decimals = max(power - last, 0)
    text = f"{value:.{decimals}f} ± {error:.{decimals}f}"
    return f"({text})e{power}" if power else text


def _of_self_energy(curve: Curve) -> Numbers:
    result = curve.result
    with np.errstate(all="ignore"):  # Σ may have a pole at 0
        found = quasiparticle_of(result, broadened=False)
    parts = found.weight, found.weight_error, found.scattering_rate, found.scattering_rate_error
    weight, weight_error, rate, rate_error = (float(np.atleast_1d(part)[curve.element[0]]) for part in parts)
    if not (np.isfinite([weight_error, rate, rate_error]).all() and 0 < weight <= 1):
        return Numbers(notes=[NO_METAL], caveat="no quasiparticles")
    cells = {WEIGHT: with_error(weight, weight_error), RATE: with_error(rate, rate_error)}
    if weight < 1 and abs(rate) < _NO_SCATTERING * abs(result.z[0]):
        note = "Σ has no spectrum at ω = 0, so this may be an insulator, whose Z is no quasiparticle weight"
        return Numbers(cells | {RATE: "0"}, [note], "may be an insulator")
    if weight_error >= weight:
        return Numbers(cells, ["the data do not settle Z, and hence not Γ"], "not settled")
    broadened = -np.atleast_2d(result.fermi_level.value)[curve.element].imag
    return Numbers(cells, [_MOSTLY_ETA] * bool(rate / weight < broadened / 2))


def _of_response(curve: Curve) -> Numbers:
    """The static response χ(0) = Re χ(ω = 0), and the dc value lim χ″/ω = d Im χ / dω, with their errors."""
    level = curve.result.sharp_fermi_level
    assert level is not None and level.draws is not None
    values, slopes = (curve.of(level.draws[:, row]) for row in range(2))
    value, slope = (np.atleast_2d(each)[curve.element] for each in (level.value, level.slope))
    value, slope = curve.sign * value.real, curve.sign * slope.imag
    with np.errstate(invalid="ignore"):  # χ may have a pole at 0
        found = {RESPONSE: (value, values.real.std()), SLOPE: (slope, slopes.imag.std())}
    cells = {name: with_error(*pair) for name, pair in found.items() if np.isfinite(pair).all()}
    diverging = [f"{name} has no finite limit for η → 0" for name in found if name not in cells]
    flipped = "the input has the sign of a Green's function, so χ stands for its negative"
    return Numbers(cells, diverging + [flipped] * (curve.sign < 0))
