"""Put the likelihood of a channel together. The package's docstring has the steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array
from ...preparation.channel import Channel
from ...preparation.noise import Noise
from .compression import Data, compression_for, even_part, ordered_nodes
from .ends_of_time import with_ends_examined, without_unseen_weight
from .far_weight import wider_scale
from .hidden_errors import Errors, find_errors, with_slow_noise
from .observations import Observations, observe
from .scale import Scale, rounded, scale_of, stepped

_ROUNDING = 0.2  # of the noise: the step to which the values are rounded; see `scale.stepped`
_TYPICAL_SHARE = 0.3  # of the envelope, for each pole: a single level shows about as strongly
_LEAST_SHARE, _BLUR = 0.01, 1.5  # what a fit may have missed: in weight, and in steps of the poles
_LEAST_ODD_SHARE = 0.25  # of the directions in the data; all times or frequencies give a half
_CHANCE = 4.0  # standard deviations of χ²
_ALIKE = 2.0  # the factor within which two estimates of the same noise agree
_LEAST_LEFT_OVER = 10.0  # a χ² below this says little about the size of the noise
_FAR = 30.0  # in units of the extent: the highest frequency at which the scale is read off a pilot
_FERMIONIC_NODES = 1j * np.unique(2 * np.geomspace(1, 3e4, 120).astype(int) - 1.0)  # in units of π/β
FAR_NODES = 20j * 2.0 ** np.arange(8)  # from which the moments are read, in units of the extent


@dataclass(frozen=True)
class Likelihood:
    """The reduced fit of a channel, and how it came about.

    Attributes
    ----------
    data
        It describes g, where f(z) = static + value_unit · g(z / energy_unit).
    observed, errors, scale
        What `data` was made from. `observed` has the total errors, and the slow noise.
    notes
        What was done to the two ends of a G(τ), if anything.
    compress
        Gives the `Data` of other values, of shape (n_rows,), in the place of `observed.values`. They are
        not reduced to an even spectrum, and lack the datum for `unseen`.
    unseen
        "below" or "above", if the times show nothing of that side of ω = 0.
    """

    data: Data
    observed: Observations
    errors: Errors
    scale: Scale
    notes: tuple[str, ...]
    compress: Callable[[Array], Data]
    unseen: str = ""

    @property
    def energy_unit(self) -> float:
        return self.observed.energy_unit * self.scale.extent

    @property
    def value_unit(self) -> float:
        return self.observed.value_unit * self.scale.weight / self.scale.extent

    @property
    def blames_the_data(self) -> bool:
        """Whether it has smooth errors, more than one drift, or ends of G(τ) left out."""
        return bool(self.errors.smooth.any() or len(self.errors.drifts) > 1 or self.notes)

    def with_noise(self, factor: float) -> "Likelihood":
        """With χ² divided by factor². `errors.known`, `errors.smooth` and `observed.correlated` stay."""
        return replace(
            self,
            data=self.data.with_noise(factor),
            observed=replace(self.observed, errors=factor * self.observed.errors),
            errors=replace(self.errors, total=factor * self.errors.total),
            compress=lambda values: self.compress(values).with_noise(factor),
        )


Pilot = Callable[[Data], Callable[[Array], Array] | None]  # a quick fit with a positive spectrum


def likelihood_of(
    channel: Channel,
    noise: Noise,
    kind: str,
    pilot: Pilot,
    drifts: tuple[str, ...],
    wide: Scale | None = None,
) -> Likelihood:
    """The likelihood of one scalar function, without its given static part and moments; see `tail`.

    Parameters
    ----------
    channel, noise
        The function, and its independent errors.
    kind
        "green", "self_energy" or "signed".
    pilot
        From `Data` to a function that fits them, or None. It is called only if there are smooth errors.
    drifts
        The names of those that are left free in any case; see `Errors`.
    wide
        The scale from `demanded_scale`, in the place of the first guess.
    """
    observed = observe(channel, noise)
    given_weight = channel.moments[:1].sum() / observed.value_unit / observed.energy_unit
    scale = (wide or observed.scale(kind == "signed")).with_weight(given_weight)
    notes: tuple[str, ...] = ()
    if channel.series is not None:
        observed, notes = with_ends_examined(observed, channel.series.basis, scale)
    far = FAR_NODES if len(channel.moments) else FAR_NODES[:0]
    errors = find_errors(observed, scale, _TYPICAL_SHARE * scale.envelope(observed.energies), kind, drifts)
    likelihood = _compressed(observed, errors, scale, far, notes)
    if errors.smooth.any() and (function := pilot(likelihood.data)) is not None:
        # Errors that look like a spectrum hide behind a loose envelope, and bend the scale. A fit mends both.
        envelope = _envelope_of(function, observed.energies, scale)
        if scale.is_reached and not wide:
            z = 1j * np.geomspace(likelihood.data.lowest, _FAR, 60)
            scale = scale_of(z * scale.extent, function(z) * scale.weight / scale.extent, 0 * z, False)
            scale = scale.with_weight(given_weight)
        errors = find_errors(observed, scale, envelope, kind, errors.drifts)
        likelihood = _compressed(observed, errors, scale, far, notes)
    if kind == "signed":
        return likelihood
    likelihood = _with_symmetry(likelihood, channel)
    if channel.series is None or channel.series.basis.is_legendre or likelihood.data.symmetric:
        return likelihood
    data, unseen = without_unseen_weight(likelihood.data, observed, scale)
    return replace(likelihood, data=data, unseen=unseen)


def demanded_scale(channel: Channel, noise: Noise, first: Likelihood) -> Scale | None:
    """A scale far wider than that of `first`, if a positive spectrum on it fits within the known errors."""
    return wider_scale(with_slow_noise(observe(channel, noise)), first.scale, bool(first.notes))


def likelihood_within(
    channel: Channel, noise: Noise, kind: str, bound: Callable[[Array], Array], weight: float, extent: float
) -> Likelihood:
    """The likelihood of an off-diagonal element, whose spectrum is signed and no larger than a known one.

    Parameters
    ----------
    channel, noise, kind
        As for `likelihood_of`.
    bound
        From z of shape (n_z,) to ∫ ρ(ω) / (z − ω) dω of the known spectrum ρ, in the user's units.
    weight, extent
        Those of ρ, in the user's units.
    """
    observed = observe(channel, noise)
    units = observed.energy_unit, observed.value_unit
    own_weight, own_extent = stepped(np.array([weight / units[0] / units[1], extent / units[0]]))
    scale = Scale(own_weight, own_extent, True)
    if channel.series is not None:
        observed, _ = with_ends_examined(observed, channel.series.basis, replace(scale, signed=True))
    envelope = _envelope_of(lambda z: bound(z * extent) * extent / weight, observed.energies, scale)
    far = FAR_NODES if len(channel.moments) else FAR_NODES[:0]
    return _compressed(observed, find_errors(observed, scale, envelope, kind), scale, far, ())


def likelihood_like(other: Likelihood, channel: Channel, noise: Noise) -> Likelihood | None:
    """Reuse `other`, the `likelihood_within` of another matrix element, for `channel`: a tenth of the work.

    None unless both have the same kernel, and the same noise within a factor of 2. That is judged by
    √`Data.left_over`, and also by `noise` if the channel's errors were given.
    """
    observed, theirs = observe(channel, noise), other.observed
    if channel.series is not None:
        observed, _ = with_ends_examined(observed, channel.series.basis, replace(other.scale, signed=True))
    if not np.array_equal(observed.kernel, theirs.kernel):
        return None
    in_their_unit = observed.value_unit / theirs.value_unit
    is_estimated, ratios = channel.errors is None, in_their_unit * observed.errors / other.errors.known
    if not is_estimated and abs(np.log(ratios)).max() > np.log(_ALIKE):
        return None
    values = rounded(in_their_unit * observed.values, _ROUNDING * theirs.errors)
    data = other.compress(values)
    ratio = (data.left_over + _LEAST_LEFT_OVER) / (other.data.left_over + _LEAST_LEFT_OVER)
    if max(ratio, 1 / ratio) > _ALIKE**2:
        return None
    shared = replace(other, data=data, observed=replace(theirs, values=values, offset=observed.offset))
    return shared.with_noise(float(stepped(np.sqrt(ratio)))) if is_estimated else shared


def _with_symmetry(likelihood: Likelihood, channel: Channel) -> Likelihood:
    """Take the spectrum to be even if the user says so, or if the odd part of the data is within the noise.

    For a fermion the latter counts only if enough of the directions could show an odd part.
    """
    data = likelihood.data
    if channel.symmetric is False or data.z.real.any():
        return likelihood
    even, chi2 = even_part(data, likelihood.observed, likelihood.scale)
    n_odd = data.size - even.size
    may_be_even = channel.bosonic or n_odd > _LEAST_ODD_SHARE * data.size
    is_even = may_be_even and chi2 < n_odd + _CHANCE * np.sqrt(2 * max(n_odd, 1))
    return replace(likelihood, data=even) if is_even or channel.symmetric else likelihood


def _envelope_of(function: Callable[[Array], Array], energies: Array, scale: Scale) -> Array:
    """The weight of `function` near each energy. 2 ρ(η) − ρ(2η) cancels the tails of the broadening η."""
    x = energies / scale.extent
    steps = _BLUR * np.gradient(x)
    weights = (function(x + 2j * steps) - 2 * function(x + 1j * steps)).imag * steps / _BLUR / np.pi
    return scale.weight * abs(weights) + _LEAST_SHARE * scale.envelope(energies)


def _compressed(
    observed: Observations, errors: Errors, scale: Scale, far: Array, notes: tuple[str, ...]
) -> Likelihood:
    """Add the slow Monte Carlo noise to the errors that were found, and reduce the fit to `Data`.

    `far` are further nodes, from which `tail` reads the moments.
    """
    total = stepped(errors.total)
    observed = replace(observed, errors=total, values=rounded(observed.values, _ROUNDING * total))
    observed = with_slow_noise(observed)
    if observed.is_series:
        matsubara = _FERMIONIC_NODES + 1j * observed.is_bosonic  # the poles of the kernel, as a function of e
        candidates = ordered_nodes(matsubara, 1 / (scale.extent + matsubara.imag))
    else:
        sharpest = total.reshape(2, -1).min(axis=0)
        candidates = ordered_nodes(observed.z, 1 / (scale.extent + abs(observed.z)) / sharpest)
    compress = compression_for(observed, errors.free, scale, candidates, far)
    likelihood = Likelihood(compress(observed.values), observed, errors, scale, notes, compress)
    excess = _excess_of_runs(likelihood)
    return likelihood.with_noise(excess) if excess > 1 else likelihood


def _excess_of_runs(likelihood: Likelihood) -> float:
    """The error of the mean of the runs, over the assumed one, in the numbers that are fitted.

    Noise that neighbouring points share does not average out, and so is larger there than in the scatter.
    """
    runs = likelihood.observed.runs
    if runs is None:
        return 1.0
    targets = np.array([likelihood.compress(run).target[: likelihood.data.size] for run in runs])
    return float(stepped(np.sqrt(targets.var(axis=0, ddof=1).mean() / len(runs)) + 1e-9))
