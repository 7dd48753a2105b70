"""A static part and moments that the user gave are further measurements, unless the data contradict them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array
from ...preparation.channel import Channel
from ..member import Member
from .build import FAR_NODES, Likelihood
from .compression import Data
from .observations import parts
from .scale import rounded

_MOMENT_ERROR = 1e-4  # relative; even given moments come from a calculation
_MEASURED_ERROR = 1e-2  # relative, for a Monte Carlo measurement
_DRIFT_CONSTANT = 1e-3  # of the function's size: the constant term that a polynomial drift may have
_CONTRADICTION = 16.0  # in χ²: four standard errors
_NEGLIGIBLE = 1e-5  # of the function's size: a static part that is known so well needs no causal fit


@dataclass(frozen=True)
class Tail:
    """How much of what the user said about high frequencies agrees with the data, and entered the fit.

    Attributes
    ----------
    is_given
        Whether a static part was given, or follows from the kind of function.
    holds_static
        Whether the data agree with it.
    static_error
        Its error, in the observations' unit. It is 0 unless a solver measured it.
    n_moments
        How many of the given moments, from that of 1/z on, agree with the data.
    """

    is_given: bool
    holds_static: bool
    static_error: float
    n_moments: int

    def static_shifts(self, fitted: Array, noise: Array, fitted_error: float, is_off: bool) -> Array:
        """The static part of each function less `Observations.offset`, in the observations' unit.

        The offset is the given static part, if there is one. That stays as it is if it is exact and holds.
        If it was measured and holds, it is averaged with `fitted` by their inverse variances.

        Parameters
        ----------
        fitted, fitted_error
            The shifts that the data alone would give, of shape (n_functions,), and their error.
        noise
            Of shape (n_functions,): normal numbers for draws, and 0 for best fits. They are multiplied by
            the error that remains.
        is_off
            Whether the fitted shift is large enough to matter. If not, a given value stays even if it fails.
        """
        if self.is_given and not (self.static_error if self.holds_static else is_off):
            return 0 * fitted
        share = self.static_error**2 / (self.static_error**2 + fitted_error**2) if self.holds_static else 1.0
        return share * fitted + np.sqrt(share) * fitted_error * noise


def with_known_tail(
    likelihood: Likelihood, channel: Channel, pilot: Callable[[Data], Member | None]
) -> tuple[Data, Tail]:
    """The data with a further number for the static part and for each moment that they bear out.

    Parameters
    ----------
    likelihood
        That of the channel's values alone.
    channel
        It has the given `static` and `moments`.
    pilot
        A quick fit, which shows how much those numbers raise χ² + penalty. If it gives None even without
        them, they are accepted.
    """
    data, error = likelihood.data, _static_error(likelihood, channel)
    # G(τ), Legendre coefficients and a boson's (χ(z) − χ(0)) / z have no static part to contradict it with.
    tail = Tail(channel.static is not None, not likelihood.observed.constant.any(), 0.0, 0)
    if tail.is_given and not tail.holds_static:
        both, square = np.hypot(data.static_noise, error), data.free_terms(data.at_nodes)[0] ** 2
        trial = data.with_rows(data.free_rows[:, :1] / both, data.free_target[:1] / both)
        # The linear fit, with a spectrum of either sign, settles most cases. The rest need a causal fit.
        is_possible = square < _CONTRADICTION * (data.static_range**2 + error**2)
        is_clear = square < both**2 * _CONTRADICTION / 2 or data.static_range < _NEGLIGIBLE
        if is_possible and (is_clear or _is_borne(trial, data, pilot)):
            data, tail = trial, Tail(True, True, error * channel.tail_is_measured, 0)
    for count in range(len(channel.moments), 0, -1):
        rows, targets = _moment_rows(likelihood, channel)
        if _is_borne(trial := data.with_rows(rows[:, :count], targets[:count]), data, pilot):
            return trial, replace(tail, n_moments=count)
    return data, tail


def _is_borne(trial: Data, data: Data, pilot: Callable[[Data], Member | None]) -> bool:
    """Whether the rows that `trial` adds cost a fit no more than chance would."""
    after, before = pilot(trial), pilot(data)
    if after is None or before is None:
        return before is None
    rise = (after.chi2 + after.penalty - before.chi2 - before.penalty) / max(before.chi2 / data.size, 1)
    return rise < _CONTRADICTION + 2 * (trial.size - data.size - 1)


def _static_error(likelihood: Likelihood, channel: Channel) -> float:
    """The error of the given static part, in the observations' unit."""
    if channel.static is None:
        return 0.0
    size, error = abs(channel.static), _MOMENT_ERROR
    if channel.tail_is_measured:
        size, error = max(size, likelihood.value_unit), _MEASURED_ERROR
    of_drift = _DRIFT_CONSTANT * ("series" in likelihood.errors.drifts)
    # Single precision drops the last digits, which a change of unit would alter.
    return float(np.float32(max(error * size / likelihood.observed.value_unit, of_drift)))


def _moment_rows(likelihood: Likelihood, channel: Channel) -> tuple[Array, Array]:
    """Rows that give the moments from f at the nodes, and the given moments, both over their errors.

    The rows are a least-squares fit of f = Σₖ mₖ / z^(k+1), with four further terms, at the far nodes.
    """
    orders, unit = np.arange(len(channel.moments)), abs(FAR_NODES[0])
    moments = rounded(channel.moments / likelihood.value_unit / likelihood.energy_unit ** (orders + 1), 1e-7)
    powers = (unit / FAR_NODES[:, None]) ** np.arange(1, len(moments) + 5)
    readers = np.linalg.pinv(parts(powers))[orders] * unit ** (orders[:, None] + 1)
    errors = (_MEASURED_ERROR if channel.tail_is_measured else _MOMENT_ERROR) * np.maximum(abs(moments), 1)
    rows = np.zeros((2, len(likelihood.data.z), len(moments)))
    rows[:, -len(FAR_NODES) :] = (readers.T / errors).reshape(
        2, len(FAR_NODES), -1
    )  # they are the last nodes
    return rows.reshape(-1, len(moments)), moments / errors
