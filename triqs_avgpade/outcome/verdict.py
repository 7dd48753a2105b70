"""Judge a result: what was found in the input, how well the answer fits it, and where to trust it."""

import numpy as np

from ..answer import SIGNED_ADVICE, Answer, quadrature_weights
from ..errors import Remark
from ..numerics.arrays import Array
from ..preparation.problem import Problem
from ..preparation.series import doubts_about_beta
from ..result import Verdict
from ..settings import Settings
from .trust import trust
from .window import extent_from, window_for

_LOW_FREQUENCIES = 10
_CLEARLY = 5.0  # standard errors
_POOR_CHI2, _TOO_GOOD_CHI2 = 10.0, 0.05
_VISIBLE_MISFIT = 3e-3  # relative; clean data are often fitted less well than their 16 digits
_FEW_SPIKES = 0.05  # of the frequencies
_LEAST_WEIGHT_IN_WINDOW = 0.8


def judge(
    problem: Problem, answer: Answer, shown: Answer, omega: Array, eta: float, settings: Settings
) -> Verdict:
    """`answer` is the fit to `problem`, and `shown` what the user gets: for a boson χ, and not its quotient.

    A matrix is judged by its diagonal.
    """
    static, signed = np.diagonal(answer.static).real, settings.kind == "signed"
    data, fit = (_diagonal(array[answer.used]) - static for array in (problem.values, answer.fit))
    noise, z = _diagonal(answer.noise[answer.used]), problem.z[answer.used]
    size = _size_of(data, fit, noise)
    relative_noise = np.median(noise[:_LOW_FREQUENCIES].imag.max(axis=1)) / size if size else 0.0
    doubts, notes = [*problem.doubts, *answer.doubts], [*problem.notes, *shown.notes]
    if not signed and problem.series is None:  # the Matsubara values of a series are no input
        if acausal := _acausal_points(z, data, fit, noise, size):
            finding, matters = acausal
            if matters:
                doubts.append(f"the input is acausal: {finding}; {SIGNED_ADVICE}")
            else:
                notes.append(f"{finding}, where it has no bearing on the answer")
        doubts += _doubts_about_tail(data, noise, problem, static)

    deviations, given = _in_noise_units(data - fit, noise), problem.series or problem
    chi2 = _mean_square(deviations) if answer.chi2 is None else answer.chi2
    misfit = _relative_misfit(data, fit, deviations) if answer.misfit is None else answer.misfit
    if chi2 > _POOR_CHI2 and misfit > _VISIBLE_MISFIT:
        remedy = "" if signed else f"; {SIGNED_ADVICE}"
        doubts.append(
            f"the answer does not reproduce the input within its noise (χ² per point {chi2:.3g}){remedy}"
        )
    elif chi2 > _POOR_CHI2:
        notes.append(f"χ² is large because the input is so precise: the misfit is {misfit:.0e} at most")
    elif chi2 < _TOO_GOOD_CHI2 and settings.is_auto and given.errors is not None and given.runs is None:
        name, advice = problem.wording("errors")
        advice = advice if "errors" in problem.from_file else "without them the answer may show more detail"
        notes.append(f"χ² is far below 1, so {name} are correlated or too large; {advice}")

    spectrum = -_diagonal(answer.values).imag.sum(axis=1) / np.pi
    total_weight, window_weight = (
        float(np.trace(answer.total_weight).real),
        float(quadrature_weights(omega) @ spectrum),
    )
    covered = omega
    if problem.bosonic and omega.min() >= -eta:  # χ is usually shown from ω = 0 up
        covered, window_weight = np.r_[-omega, omega], 2 * window_weight
    is_cut = not signed and total_weight > 0 and window_weight < _LEAST_WEIGHT_IN_WINDOW * total_weight
    if is_cut:
        doubts += _doubts_about_window(window_weight / total_weight, answer, z, covered, eta)
    trusted = trust(shown, z, omega, eta, settings, problem.bosonic)
    takes_tail = settings.is_auto and not (problem.bosonic or signed or len(problem.moments))
    notes_on_band, doubts_about_band = trusted.remarks(takes_tail)
    notes, doubts = notes + notes_on_band, doubts + doubts_about_band
    if not problem.values.any() and not shown.values.any():
        doubts.append("the input is 0 everywhere; check that it was measured")
    if shown.delta is not None:
        notes.append(_note_on_delta(*shown.delta))
    if problem.series is not None and problem.series.beta_is_guessed:
        doubts += doubts_about_beta(problem.series, total_weight / len(static), settings.kind == "green")

    members, n_used, n_given = answer.members, int(answer.used.sum()), len(problem.z)
    if settings.is_auto and problem.series is not None:
        n_used = n_given = len(problem.series.values)
    return Verdict(
        noise=float(relative_noise),
        n_used=n_used,
        n_given=n_given,
        static=float(np.diagonal(shown.static).real.mean()),
        n_kept=int(members.kept.sum()),
        n_physical=int(members.physical.sum()),
        n_members=len(members),
        chi2=chi2,
        total_weight=total_weight,
        window_weight=window_weight,
        trusted=trusted.range,
        notes=tuple(notes),
        doubts=tuple(doubts),
        bosonic=problem.bosonic,
    )


def _size_of(data: Array, fit: Array, noise: Array) -> float:
    """The largest value of the dynamic part. Beyond the lowest frequencies, spikes of noise do not count."""
    confirmed = np.minimum(abs(data), abs(fit))[abs(data) > _CLEARLY * abs(noise)]
    return float(confirmed.max(initial=abs(data[:_LOW_FREQUENCIES]).max(initial=0)))


def _relative_misfit(data: Array, fit: Array, deviations: Array) -> float:
    """The largest misfit beyond the noise, over the size of the function from that frequency on.

    Its largest value would not do: a pole near ω = 0 makes that so large that it hides a missing band.
    The size falls no lower than at the middle frequency, since a quadrature's last nodes have next to none.
    """
    sizes = np.maximum.accumulate(np.maximum(abs(data), abs(fit)).max(axis=1)[::-1])[::-1]
    sizes = np.maximum(sizes, sizes[len(sizes) // 2 :][:1])
    misses = (abs(_parts(data - fit)) * (deviations**2 > _POOR_CHI2)).max(axis=(1, 2))
    return float((misses[sizes > 0] / sizes[sizes > 0]).max(initial=0))


def _acausal_points(z: Array, data: Array, fit: Array, noise: Array, size: float) -> tuple[str, bool] | None:
    """Where Im f > 0 beyond the noise, in words, and whether that can matter; None if it is nowhere.

    It cannot if it is tiny beside the function's `size`, or if a few spikes lie where noise hides f anyway.
    """
    is_acausal = data.imag > _CLEARLY * noise.imag + 1e-12 * size
    heights = z.imag[is_acausal.any(axis=1)]
    if not len(heights):
        return None
    is_spike = (abs(fit.imag) < _CLEARLY * noise.imag) & (len(heights) < _FEW_SPIKES * len(z))
    is_spike[:_LOW_FREQUENCIES] = False
    matters = np.any(is_acausal & ~is_spike & (data.imag > _VISIBLE_MISFIT * size))
    where = f"the frequency {heights[0]:.4g}"
    if len(heights) > 1:
        where = f"{len(heights)} frequencies, from {heights[0]:.4g} to {heights[-1]:.4g}"
    return f"Im f > 0 beyond its noise at {where}", bool(matters)


def _doubts_about_tail(dynamic: Array, noise: Array, problem: Problem, static: Array) -> list[str]:
    """Whether Re f stays clearly above Im f at the last frequencies, as when a constant is left in it."""
    assumed = problem.static
    left_over = (abs(dynamic.real) - 3 * abs(dynamic.imag) - 3 * noise.real)[-8:]
    is_assumed = assumed is not None and np.allclose(np.diagonal(assumed).real, static)
    if is_assumed and len(dynamic) and np.median(left_over, axis=0).max() > 0:
        return ["the tail does not fall to {}; {}".format(*problem.wording("static"))]
    return []


def _note_on_delta(weights: Array, errors: Array) -> Remark:
    weight, error = float(np.trace(weights).real), float(np.linalg.norm(np.diag(errors)))
    text = (
        "χ has a δ at ω = 0, such as a Curie term or ⟨N⟩², or a peak too narrow to tell from one, of weight "
        f"{weight:.5g} ± {error:.2g}. A δ adds to χ(iν₀) alone, and is no part of χ(ω)"
    )
    return Remark(text, "delta", (weight, error))


def _doubts_about_window(share: float, answer: Answer, z: Array, omega: Array, eta: float) -> list[Remark]:
    """For a window that holds only this `share` of the weight. None if only long tails lie outside."""
    extent = extent_from(answer.sampler, z)
    advised: tuple[float, ...] = ()
    width, step = np.ptp(omega), np.diff(np.sort(omega)).max(initial=0)
    if omega.min() > extent.low or omega.max() < extent.high:
        advised = window_for([extent])
        remedy = "widen the window to {:g} … {:g}, or let it be 'auto'".format(*advised)
    elif step > 3 * eta:  # such a grid may step over a peak
        remedy = f"raise eta to {step:.2g}, or the number of points, or let the window be 'auto'"
    elif eta > width / 20:
        remedy = f"lower eta to {width / 400:.2g}, or let the window be 'auto'"
    else:
        return []
    return [Remark(f"the window holds only {share:.0%} of the weight; {remedy}", "window", (share, *advised))]


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=1, axis2=2)


def _parts(numbers: Array) -> Array:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _in_noise_units(misfit: Array, noise: Array) -> Array:
    parts, errors = _parts(misfit), _parts(noise)
    return np.divide(parts, errors, out=np.zeros_like(parts), where=errors > 0)


def _mean_square(numbers: Array) -> float:
    return float(np.mean(numbers**2)) if numbers.size else 0.0
