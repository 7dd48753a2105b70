"""What a file keeps of a result. A stored one can stand wherever a `Result` is plotted or evaluated."""

import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from math import inf
from typing import Any

from numpy.typing import ArrayLike

from .._version import __version__
from ..errors import InputError
from ..numerics.arrays import Array
from ..result import Result

LIBRARIES = ("numpy", "scipy", "numba", "mpmath")


@dataclass(frozen=True)
class StoredResult:
    """What an archive keeps of a `Result`. The attributes mean the same, and `verdict` is its text.

    Attributes
    ----------
    result
        The `Result`, as far as the file holds it: with a selection of the input's frequencies. Format 2
        has no functions, and draws at `omega` alone; format 1 has no input, draws or Fermi level either.
    real_uncertainty, static_uncertainty
        The errors of ``values.real`` and of `static`; None in format 1.
    unit
        The name of the energy unit; empty if none was stored.
    """

    omega: Array
    eta: float
    values: Array
    uncertainty: Array
    static: float | Array
    verdict: str
    result: Result = field(repr=False)
    real_uncertainty: Array | None = None
    static_uncertainty: Array | None = None
    unit: str = ""

    spectrum = Result.spectrum

    @property
    def beta(self) -> float | None:
        """See `Result`."""
        return self.result.beta

    @property
    def has_functions(self) -> bool:
        """See `Result.has_functions`."""
        return self.result.has_functions

    def at(self, z: ArrayLike) -> Array:
        """See `Result.at`."""
        return self.result.at(z)

    def draws_at(self, z: ArrayLike) -> Array:
        """See `Result.draws_at`."""
        return self.result.draws_at(z)

    @property
    def draws(self) -> Array:
        """The stored draws, of shape ``(n_draws, *values.shape)``; see `Result.draws`."""
        require_draws(self.result)
        return self.result.draws


AnyResult = Result | StoredResult


def as_result(result: AnyResult) -> Result:
    """The `Result` itself, or the one inside a stored result. Anything else is refused."""
    if not isinstance(result, AnyResult):
        raise InputError(
            f"Give one Result or StoredResult, not a {type(result).__name__}. Of a dict of them, take one, "
            'as in results["up"].'
        )
    return result.result if isinstance(result, StoredResult) else result


def common_trusted_range(results: Sequence[Result]) -> tuple[float, float] | None:
    """The intersection of the results' trusted ranges; None if it is empty."""
    ranges = [result.verdict.trusted or (inf, -inf) for result in results]
    low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
    return (low, high) if low <= high else None


def require_draws(result: Result) -> None:
    """Refuse a result from a file of format 1."""
    if result.sampler is None:
        raise InputError(
            "This result was stored in format 1, which has no draws and no Fermi level. Continue it again."
        )


def provenance(result: Result) -> dict[str, Any]:
    """The versions and settings that it takes to get the result again."""
    versions = {name: sys.modules[name].__version__ for name in LIBRARIES if name in sys.modules}
    return {
        "versions": {"triqs_avgpade": __version__, "python": platform.python_version(), **versions},
        "settings": {
            name: value
            for name, value in asdict(result.settings).items()
            if value is not None and name != "kind"  # the kind may differ from block to block
        },
        "eta": float(result.eta),
    }
