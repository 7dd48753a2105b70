"""The distinct scalar functions among some results, with their names: what the table and the figure show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array, as_matrices
from ..outcome.bands import real_uncertainty
from ..outcome.labels import listed
from ..outcome.stored import AnyResult, as_result
from ..result import Result

Place = tuple[str, tuple[int, int] | None]  # the title of a result, and the element if it is a matrix
Opinions = dict[str, Result | None]  # by the method's name; None where it has no answer
SIGMA, GREEN, CHI, SIGNED, DELTA = "Σ", "G", "χ", "F", "Δ"

_EQUAL = 1e-6  # of a function's variation: no figure or table could tell such two apart
_ROUNDING = 1e-12  # of its size, which alone counts for a constant
_MOST_COMPARED = 100  # past this many distinct functions, only exact copies are found
_MOST_WITH_COUPLINGS = 3  # orbitals; a larger matrix shows its diagonal alone


@dataclass
class Curve:
    """One element of a result, and the `places` of all the functions that equal it.

    For a bosonic function, `sign` is the factor that gives it the sign of a susceptibility. `opinions`
    are other methods' results for the same input, if they were asked for.
    """

    source: AnyResult
    element: tuple[int, int]
    sign: float = 1.0
    places: list[Place] = field(default_factory=list)
    opinions: Opinions = field(default_factory=dict)

    @property
    def result(self) -> Result:
        return as_result(self.source)

    @property
    def is_diagonal(self) -> bool:
        return self.element[0] == self.element[1]

    @property
    def values(self) -> Array:
        return self.of(self.result.values)

    @property
    def static(self) -> complex:
        return np.atleast_2d(self.result.static)[self.element]

    def of(self, array: Array) -> Array:
        """This element of an array that is shaped like the result's values."""
        return as_matrices(array)[:, self.element[0], self.element[1]]

    @property
    def label(self) -> str:
        return label_of(self.places)


def label_of(places: Sequence[Place]) -> str:
    """The name of equal functions, such as "up, down: orbitals 0, 1"."""
    elements_of: dict[str, list[tuple[int, int]]] = {}
    for title, element in places:
        elements_of.setdefault(title, []).extend([element] if element else [])
    titles_of: dict[tuple[tuple[int, int], ...], list[str]] = {}
    for title, elements in elements_of.items():
        titles_of.setdefault(tuple(elements), []).append(title)
    parts = []
    for group, titles in titles_of.items():
        noun = "orbital" if all(i == j for i, j in group) else "element"
        indices = listed([f"{i}" if i == j else f"{i}–{j}" for i, j in group])
        inside = indices and f"{noun}{'s' * (len(group) > 1)} {indices}"
        parts.append(": ".join(filter(None, (listed(titles), inside))))
    return "; ".join(parts)


def response_sign(result: Result) -> float:
    """+1 if a bosonic function has Im χ > 0 at ω > 0, as a susceptibility has; −1 with the sign of G."""
    return 1.0 if result.spectrum @ np.sign(result.omega) <= 0 else -1.0


def unit_of(results: Mapping[str, AnyResult]) -> str:
    """The energy unit that was stored with all of them; empty if there is none."""
    units = {as_result(result).unit for result in results.values()}
    return units.pop() if len(units) == 1 else ""


def symbol_of(result: Result) -> str:
    if result.verdict.bosonic:
        return CHI
    symbols = {"self_energy": SIGMA, "signed": SIGNED, "hybridisation": DELTA}
    return symbols.get(str(result.settings.kind), GREEN)


def distinct_curves(results: Mapping[str, AnyResult], couplings: bool = False) -> list[Curve]:
    """The diagonal elements, and with `couplings` the others of a small matrix, unless they vanish."""
    curves: list[Curve] = []
    by_bytes: dict[tuple[str, int], Curve] = {}
    signs = _response_signs(results)
    for title, source in results.items():
        values = as_matrices(as_result(source).values)
        size = min(values.shape[1:])  # a cross block of a Block2Gf need not be square
        elements = [(i, i) for i in range(size)]
        if couplings and size <= _MOST_WITH_COUPLINGS:
            varies = abs(values - values[0]).max(axis=0)
            elements += [
                (i, j)
                for i in range(size)
                for j in range(i + 1, size)
                if varies[i, j] > _EQUAL * varies.max()
            ]
        for element in elements:
            new = Curve(source, element, signs.get(title, 1.0))
            key = symbol_of(new.result), hash((new.values.tobytes(), new.is_diagonal))
            if key not in by_bytes:
                compared = curves if len(curves) < _MOST_COMPARED else []
                by_bytes[key] = next((old for old in compared if _are_equal(old, new)), new)
                curves += [new] * (by_bytes[key] is new)
            by_bytes[key].places.append((title, element if size > 1 else None))
    return curves


def add_second_opinions(curves: Sequence[Curve]) -> None:
    """Continue the input again with other methods, once for all elements of a matrix."""
    from ..continuation import second_opinions  # loads Numba

    sources = {id(curve.source): curve.source for curve in curves}
    opinions = {key: second_opinions(source) for key, source in sources.items()}
    for curve in curves:
        curve.opinions = opinions[id(curve.source)]


def real_uncertainties(curves: Sequence[Curve]) -> list[Array | None]:
    """The error of each curve's real part; None for a file of format 1."""
    sources = {id(curve.source): curve.source for curve in curves if curve.result.sampler is not None}
    errors = {key: real_uncertainty(source) for key, source in sources.items()}
    return [curve.of(errors[id(curve.source)]) if id(curve.source) in errors else None for curve in curves]


def _response_signs(results: Mapping[str, AnyResult]) -> dict[str, float]:
    """`response_sign` by title. A cross correlation may have either sign, and takes an autocorrelation's."""
    bosonic = {title: as_result(each) for title, each in results.items() if as_result(each).verdict.bosonic}
    signs = {title: response_sign(each) for title, each in bosonic.items() if each.settings.kind != "signed"}
    return {title: signs.get(title, next(iter(signs.values()), 1.0)) for title in bosonic}


def _are_equal(first: Curve, second: Curve) -> bool:
    if (symbol_of(first.result), first.is_diagonal) != (symbol_of(second.result), second.is_diagonal):
        return False
    mine, theirs = first.values, second.values
    allowed = _EQUAL * abs(mine - mine[0]).max() + _ROUNDING * abs(mine[0])
    return mine.shape == theirs.shape and abs(mine - theirs).max() <= allowed
