"""The input of a continuation: what every adapter turns its format into."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Samples:
    """One function, and what the user knows about it. See `continue_data` and `continue_tau`.

    Attributes
    ----------
    z
        Complex frequencies; or times from 0 to β; or the orders l of Legendre coefficients, as TRIQS
        normalises them. `domain` says which.
    name
        Goes in front of errors and warnings.
    runs
        Independent estimates, of shape (n_runs, *values.shape), whose mean is `values`.
    runs_are_iterations
        The runs come in the order of a self-consistency loop, so they may drift or be mixed.
    beta, bosonic
        For times and Legendre coefficients. Without `beta`, the last time is β.
    least_error
        A floor for the error of each value, such as the accuracy of a DLR basis.
    tail_is_measured
        `static` and `moments` come from a Monte Carlo measurement, and have its noise.
    kind
        What a name or a header says the function is. The setting `kind` overrules it.
    symmetric
        Whether the spectrum is even in ω, so that f(τ) = f(β − τ). None leaves it to the data.
    from_file
        Which of "errors", "static" and "moments" a file supplied, and not the user. Messages say so.
    """

    z: ArrayLike
    values: ArrayLike
    errors: ArrayLike | None = None
    static: ArrayLike | None = None
    moments: ArrayLike | None = None
    name: str = ""
    runs: ArrayLike | None = None
    runs_are_iterations: bool = True
    covariance: ArrayLike | None = None
    domain: Literal["frequency", "tau", "legendre"] = "frequency"
    beta: float | None = None
    bosonic: bool = False
    least_error: float = 0.0
    tail_is_measured: bool = False
    kind: str | None = None
    symmetric: bool | None = None
    from_file: tuple[str, ...] = ()
