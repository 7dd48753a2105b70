"""A checked function with all that is known about it: what a `Problem` and a `Channel` have in common."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ..numerics.arrays import Array
from .series import Series

N_DRAWS = 32  # their spread is then good to an eighth

Static = TypeVar("Static")


@dataclass(frozen=True)
class Checked(Generic[Static]):
    """The `values` f(z) at rising frequencies `z` in the upper half-plane.

    An error is a complex number here: the standard error of Re f, plus i times that of Im f.

    Attributes
    ----------
    rounding
        The error from the digits with which the values were stored. It is a lower bound on the noise.
    errors, static
        None where they are to be estimated.
    moments
        The known coefficients of 1/z, 1/z², ….
    series
        The function of τ, or the Legendre coefficients, from which the values were computed.
    bosonic
        The values are the quotient (χ(z) − χ(0)) / z of a bosonic function χ.
    runs, covariance, tail_is_measured, symmetric, from_file
        As in `Samples`.
    """

    z: Array
    values: Array
    rounding: Array
    errors: Array | None = None
    static: Static | None = None
    moments: Array = field(default_factory=lambda: np.zeros(0))
    runs: Array | None = None
    covariance: Array | None = None
    series: Series | None = None
    tail_is_measured: bool = False
    bosonic: bool = False
    symmetric: bool | None = None
    from_file: tuple[str, ...] = ()

    def wording(self, what: str) -> tuple[str, str]:
        """What a message calls the "errors", "static" or "moments"; and its advice, if they seem wrong."""
        name = "static part" if what == "static" else what
        if what in self.from_file:
            return f"the file's {name}", f"check the solver's output, or overrule it with --{what}"
        if what == "static":  # it may also follow from the kind
            return "the static part that was assumed", "check kind and static"
        return f"the given {name}", "check them, or leave them out"


@dataclass(frozen=True)
class Channel(Checked[float]):
    """One scalar function, which is what every method works on.

    It is the input itself, an element of a matrix f, or a projection v† f v.
    """
