"""The largest jobs that the package takes. It refuses others at once, and does not run out of memory."""

from ..errors import InputError
from ..numerics.memory import free_memory

LEAST_FREQUENCIES = 8  # or times
LIMITS = {
    "input frequencies": 1_000_000,  # the positive ones that are used
    "input times": 2_000_001,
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

# What a job holds at its end, for each matrix element of each k-point.
_BYTES_PER_ELEMENT = 150_000  # the members and the draws
_BYTES_PER_INPUT_POINT = 64  # z, data, fit and noise
_BYTES_PER_OUTPUT_POINT = 64  # values, band and spread; the values again as a container, and while written
_BYTES_PER_VALUE_READ = 32  # a complex number, and its copy among the runs
WORKING_BYTES_PER_TIME = 2_500  # while one function of τ is being fitted
_ALWAYS_TRIED = 100_000_000  # bytes; below this the estimate is small beside Python's own needs

_SMALLER_JOB = "Use fewer real frequencies, continue fewer k-points or blocks at a time"
_REMEDIES = {
    "input frequencies": "Use the lowest ones only, as with --n-iw 10000 or n_iw=10000.",
    "input times": "Average neighbouring times into wider bins.",
}


def check_limit(what: str, count: int) -> None:
    """Refuse a `count` above the limit on `what`, a key of `LIMITS`."""
    if count > LIMITS[what]:
        remedy = _REMEDIES.get(what, "Use fewer, or split the job.")
        raise InputError(f"Too many {what}: {count:,}, and the limit is {LIMITS[what]:,}. {remedy}")


def job_bytes(n_elements: int, n_points: int, n_w: int, n_to_read: int = 0) -> int:
    """The memory that it takes to continue `n_elements` matrix elements, counted over all k-points.

    Each has `n_points` input points, and `n_to_read` values in all are yet to be read from a file.
    """
    each = _BYTES_PER_ELEMENT + _BYTES_PER_INPUT_POINT * n_points + _BYTES_PER_OUTPUT_POINT * n_w
    return n_elements * each + _BYTES_PER_VALUE_READ * n_to_read


def check_memory(needed: int, remedy: str = _SMALLER_JOB) -> None:
    """Refuse a job that needs more bytes than this process can get."""
    if needed > _ALWAYS_TRIED and needed > (free := free_memory()):
        raise InputError(
            f"This job needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free. "
            f"{remedy}, or ask for more memory."
        )
