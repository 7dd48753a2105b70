"""Every knob of the method, with its default and its check."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from .errors import InputError
from .preparation.limits import LEAST_FREQUENCIES, check_limit

KINDS = ("green", "self_energy", "signed", "hybridisation")
PRESETS = ("auto", "paper", "paper-mirror")
METHODS = ("pade", "nnls", "tikhonov", "maxent")
WEIGHTINGS = ("plain", "diagonal", "least_squares", "similar")
PRECISIONS = ("double", "double-double")

KEEP_FRACTION = 0.51
PAPER_SIZES = tuple(range(50, 99, 4))
PAPER_N0 = {"paper": (1,), "paper-mirror": tuple(range(-5, 1))}
PAPER_DEFAULTS = {
    "n_points": PAPER_SIZES,
    "n_coefficients": PAPER_SIZES,
    "weighting": "similar",
    "keep_fraction": KEEP_FRACTION,
    "max_distance": 1.3,
    "precision": "double-double",
}
PAPER_KNOBS = ("n0", *PAPER_DEFAULTS)


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `continue_data` and `continue_gf` that do not depend on the data.

    Setting any of the knobs from `n0` to `precision` selects the paper's ensemble, also under the preset
    ``"auto"``, which then only decides whether to mirror.

    Attributes
    ----------
    kind
        ``"green"`` (no static part) or ``"self_energy"``. None reads it from the tail. ``"signed"`` is
        for a function whose spectrum changes sign: an off-diagonal element, or an anomalous F.
        ``"hybridisation"`` is fitted as a self-energy is, but has no Z and no Dyson equation.
    preset
        ``"auto"``, ``"paper"`` or ``"paper-mirror"``.
    method
        ``"pade"``, or one of the cross-checks ``"nnls"``, ``"tikhonov"`` and ``"maxent"``.
    sharp
        The spectrum is known to be made of sharp levels (Hubbard-I, exact diagonalisation).
    poles
        Also return each member's poles and residues.
    n0
        Index of a member's first frequency. 1 is the first positive one; n0 ≤ 0 mirrors 1 − n0 points.
    n_points
        The values of M, the number of frequencies that a member is fitted to.
    n_coefficients
        The values of N, which are even. There is one member for each n0, M and N ≤ M.
    weighting
        ``"plain"``, ``"diagonal"``, ``"least_squares"`` or ``"similar"``.
    keep_fraction
        ``"similar"`` keeps this share of the physical members, those with the lowest Δ_c.
    max_distance
        Of those, it keeps the ones with Δ_c up to this multiple of the mean Δ_c.
    precision
        ``"double"``, ``"double-double"``, or a number of bits for mpmath.
    n_iw
        Use no more than this many of the lowest positive frequencies, with any preset.
    """

    kind: str | None = None
    preset: str = "auto"
    method: str = "pade"
    sharp: bool = False
    poles: bool = False
    n0: tuple[int, ...] | None = None
    n_points: tuple[int, ...] | None = None
    n_coefficients: tuple[int, ...] | None = None
    weighting: str | None = None
    keep_fraction: float | None = None
    max_distance: float | None = None
    precision: str | int | None = None
    n_iw: int | None = None

    @property
    def uses_paper_ensemble(self) -> bool:
        return self.preset != "auto" or any(getattr(self, knob) is not None for knob in PAPER_KNOBS)

    @property
    def is_auto(self) -> bool:
        return self.method == "pade" and not self.uses_paper_ensemble


def make_settings(**options: Any) -> Settings:
    """Check the user's options, and fill in the paper's values where its ensemble is used."""
    known = [field.name for field in fields(Settings)]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"Unknown setting {unknown[0]!r}. The settings are: {', '.join(known)}.")
    options = {name: value for name, value in options.items() if value is not None}
    choices = {"kind": KINDS, "preset": PRESETS, "method": METHODS, "weighting": WEIGHTINGS}
    for name in choices.keys() & options.keys():
        options[name] = _choice(name, options[name], choices[name])

    given = Settings(**options)
    if given.n_iw is not None and not (isinstance(given.n_iw, Integral) and given.n_iw >= LEAST_FREQUENCIES):
        raise InputError(f"n_iw must be a whole number from {LEAST_FREQUENCIES} up, not {given.n_iw!r}.")
    if given.sharp and (given.uses_paper_ensemble or given.method != "pade"):
        raise InputError(
            "'sharp' belongs to the preset 'auto'. Drop it, or drop the other preset, method or ranges."
        )
    if given.kind == "signed" and (given.sharp or given.method != "pade"):
        raise InputError(
            "'sharp' and the cross-check methods need a positive spectrum. Drop them for 'signed'."
        )
    if not given.uses_paper_ensemble:
        return given
    if given.method != "pade":
        raise InputError(f"The method {given.method!r} takes no preset and no Padé ranges. Drop them.")
    if given.weighting == "plain":
        options = {"n_points": 70, "n_coefficients": 70} | options
    if given.preset in PAPER_N0:
        options = {"n0": paper_n0(given.preset, given.weighting)} | options
    return _checked_paper_settings(PAPER_DEFAULTS | options)


def paper_n0(preset: str, weighting: str | None) -> tuple[int, ...]:
    return (-2,) if (preset, weighting) == ("paper-mirror", "plain") else PAPER_N0[preset]


def _checked_paper_settings(options: dict[str, Any]) -> Settings:
    for name in {"n0", "n_points", "n_coefficients"} & options.keys():
        options[name] = _integers(name, options[name])
    points, coefficients = options["n_points"], options["n_coefficients"]
    check_limit("points in a member (M)", points[-1])
    check_limit("coefficients in a member (N)", coefficients[-1])
    if any(n < 2 or n % 2 for n in coefficients):
        raise InputError(f"Each N (n_coefficients) must be even and at least 2, not {coefficients}.")
    pairs = sum(n <= m for m in points for n in coefficients)
    if not pairs:
        raise InputError("There is no member with N ≤ M. Lower n_coefficients or raise n_points.")
    members = pairs * len(options.get("n0", (1,)))
    check_limit("members", members)
    if options["weighting"] == "plain" and members > 1:
        raise InputError("The weighting 'plain' is a single member. Give one n0, one M and one N.")
    if options["weighting"] == "diagonal" and not set(points) & set(coefficients):
        raise InputError("The weighting 'diagonal' needs members with N = M. Let the two ranges overlap.")

    fraction, distance, precision = options["keep_fraction"], options["max_distance"], options["precision"]
    if not (isinstance(fraction, Real) and 0 < float(fraction) <= 1):
        raise InputError(f"keep_fraction must be above 0 and at most 1, not {fraction!r}.")
    if not (isinstance(distance, Real) and float(distance) > 0):
        raise InputError(f"max_distance must be a positive number, not {distance!r}.")
    if isinstance(precision, Integral) and int(precision) >= 16:
        check_limit("bits of precision", int(precision))
        options["precision"] = int(precision)
    else:
        options["precision"] = _choice("precision", precision, PRECISIONS, " or a number of bits from 16 up")
    return Settings(**options)


def _choice(name: str, value: Any, allowed: tuple[str, ...], other: str = "") -> str:
    """The command line writes "self-energy" and Python "self_energy": take both, and "-ization" too."""
    spelled = value.replace("-", "_").replace("ization", "isation") if isinstance(value, str) else None
    for choice in allowed:
        if spelled == choice.replace("-", "_"):
            return choice
    raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}{other}, not {value!r}.")


def _integers(name: str, value: Any) -> tuple[int, ...]:
    if isinstance(value, range):
        check_limit("members", len(value))
    items = list(value) if isinstance(value, Iterable) else [value]
    if not items or not all(isinstance(item, Integral) for item in items):
        raise InputError(f"{name} must be a whole number or a range of them, not {value!r}.")
    return tuple(sorted({int(item) for item in items}))
