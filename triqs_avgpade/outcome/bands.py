"""The errors that follow from the draws: of Im f, of Re f, and of the static part."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..answer import Answer, Sampler
from ..numerics.arrays import Array
from ..numerics.threads import thread_map
from ..preparation.channel import N_DRAWS
from ..result import Result
from ..settings import Settings
from .stored import AnyResult, StoredResult, as_result, require_draws

_VALUES_IN_A_PIECE = 30_000  # so that its draws take some 15 MB
_DRAWN_AT_ONCE = 1_500_000  # values
_FAR = 1e6  # times the highest frequency: Re f is then within 1e-12 of the static part


def with_band(answer: Answer, z: Array, settings: Settings) -> Answer:
    """Add the standard deviation of the draws' imaginary parts to the answer's uncertainty, for `auto`."""
    if not settings.is_auto:
        return answer
    band = spread_of_draws(answer.sampler, z, answer.values[0].size)
    return replace(answer, uncertainty=np.hypot(answer.uncertainty, band))


def spread_of_draws(sampler: Sampler, z: Array, n_elements: int) -> Array:
    """The standard deviation of the draws' imaginary parts at the points `z`, with those on the first axis.

    A draw has `n_elements` values at each point. They are evaluated in pieces, to save memory.
    """
    pieces = np.array_split(z, min(1 + N_DRAWS * len(z) * n_elements // _DRAWN_AT_ONCE, len(z)))
    return np.concatenate(thread_map(lambda piece: sampler(piece).imag.std(axis=0), pieces))


def real_uncertainty(result: AnyResult) -> Array:
    """The error of ``result.values.real``: the standard deviation of the draws' real parts."""
    if isinstance(result, StoredResult) and result.real_uncertainty is not None:
        return result.real_uncertainty
    return np.concatenate([draws.real.std(axis=0) for draws in draws_in_pieces(as_result(result))])


def static_uncertainty(result: AnyResult) -> Array:
    """The error of the static part; 0 where it was given, or where the method does not tell."""
    if isinstance(result, StoredResult) and result.static_uncertainty is not None:
        return result.static_uncertainty
    result = as_result(result)
    require_draws(result)
    assert result.sampler is not None
    if result.settings.uses_paper_ensemble or not len(result.z):
        return np.zeros(np.shape(result.static))
    far = np.array([_FAR * 1j * abs(result.z).max()])
    return result.sampler(far).real.std(axis=0).reshape(np.shape(result.static))


def draws_in_pieces(result: Result) -> Iterator[Array]:
    """`result.draws` on one stretch of ω after another, so that they take little memory."""
    for here in stretches(len(result.omega), result.values[0].size):
        yield draws_on(result, here)


def draws_on(result: Result, here: slice) -> Array:
    """``result.draws[:, here]``, without the memory for all of them."""
    require_draws(result)
    return replace(result, omega=result.omega[here], values=result.values[here]).draws


def stretches(n_w: int, values_per_frequency: int) -> list[slice]:
    """Slices that cut `n_w` frequencies into pieces whose draws take little memory."""
    step = max(_VALUES_IN_A_PIECE // values_per_frequency, 1)
    return [slice(start, start + step) for start in range(0, n_w, step)]
