"""The input of a continuation: what every adapter turns its format into."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Samples:
    """One function at complex frequencies, and what the user knows about it. See `continue_data`."""

    z: ArrayLike
    values: ArrayLike
    errors: ArrayLike | None = None
    static: ArrayLike | None = None
    moments: ArrayLike | None = None
    name: str = ""  # goes in front of errors and warnings
