"""Sizes past which the package refuses at once, in place of running out of time or memory."""

from .errors import InputError

LIMITS = {
    "input frequencies": 1_000_000,
    "real frequencies": 1_000_000,
    "orbitals in a block": 64,
    "members": 20_000,
    "points in a member (M)": 2_000,
    "coefficients in a member (N)": 256,
    "bits of precision": 16_384,
    "member values (members × real frequencies)": 200_000_000,
    "input values": 500_000_000,
    "output values": 200_000_000,
}


def check_limit(what: str, count: int) -> None:
    """Refuse a `count` above the limit on `what`, a key of `LIMITS`."""
    if count > LIMITS[what]:
        raise InputError(
            f"Too many {what}: {count:,}, and the limit is {LIMITS[what]:,}. Use fewer, or split the job."
        )
