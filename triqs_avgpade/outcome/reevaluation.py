"""A result on other frequencies or at another η, from its functions and without a new fit."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..answer import fermi_points, quadrature_weights
from ..errors import Remark, topic_of
from ..numerics.arrays import Array, as_matrices
from ..preparation.checks import checked_real_axis
from ..preparation.limits import check_limit
from ..result import Result, Verdict
from .assembly import fermi_level_from
from .bands import spread_of_draws
from .stored import AnyResult, as_result
from .trust import trust

_ARC_POINTS, _LEAST_GRID = 64, 20
_MOST_MISSED, _LEAST_WEIGHT = 0.2, 0.01  # of the weight in the window, and of the total
_ROUNDING = 1e-6


def reevaluate(result: AnyResult, omega: ArrayLike | None = None, eta: float | None = None) -> Result:
    """The same answer and draws at ``omega + 1j * eta``, with their band and trusted range.

    Parameters
    ----------
    result
        A result, or one from `read_continued`. A file of format 1 or 2 is refused, as it holds only a table.
    omega
        Real frequencies; by default the result's own.
    eta
        The distance from the real axis; by default the result's own. 0 stands for the limit η → 0.

    Examples
    --------
    >>> from triqs_avgpade import continue_data
    >>> z = 1j * np.pi / 40 * (2 * np.arange(200) + 1)
    >>> result = continue_data(z, 1 / (z + 0.5j), np.linspace(-30, 30, 601), eta=0.5)
    >>> print(f"{result.spectrum[300]:.2f} {reevaluate(result, [0.0], eta=0).spectrum[0]:.2f}")
    0.32 0.64
    """
    old = as_result(result)
    omega, eta = checked_real_axis(old.omega if omega is None else omega, old.eta if eta is None else eta)
    if eta == old.eta and np.array_equal(omega, old.omega):
        return old
    check_limit("output values", len(omega) * old.values[0].size)
    z = omega + 1j * eta
    values, band = old.at(z), spread_of_draws(old.draws_at, z, old.values[0].size)
    new = replace(old, omega=omega, eta=eta, values=values, uncertainty=band, spread=band)
    used = old.z[old.z != 0]
    if eta != old.eta and len(used):
        points = fermi_points(used, eta)
        new = replace(new, fermi_level=fermi_level_from(points, old.at(points)[None], old.draws_at(points)))
    return replace(new, verdict=_verdict_of(new, used, keeps_window=np.array_equal(omega, old.omega)))


def _verdict_of(result: Result, used: Array, keeps_window: bool) -> Verdict:
    """Renew what depends on the window. Who asks for a narrow one is not warned that it cuts the spectrum."""
    old = result.verdict
    trusted = trust(result, used, result.omega, result.eta, result.settings, old.bosonic)
    outdated = ("grid", "wide") if keeps_window else ("grid", "wide", "window")
    notes, doubts = (
        [remark for remark in remarks if topic_of(remark) not in outdated] + renewed
        for remarks, renewed in zip((old.notes, old.doubts), trusted.remarks(takes_tail=False), strict=True)
    )
    if not old.bosonic and result.settings.kind != "signed":
        doubts += _doubts_about_grid(result)
    return replace(
        old,
        trusted=trusted.range,
        window_weight=_window_weight(result),
        notes=tuple(notes),
        doubts=tuple(doubts),
    )


def _doubts_about_grid(result: Result) -> list[Remark]:
    """Whether the frequencies miss or hit peaks that are narrower than their step; or show ρ < 0."""
    omega, spectrum = result.omega, result.spectrum
    if result.settings.uses_paper_ensemble and spectrum.min() < -_ROUNDING * abs(spectrum).max():
        return [
            Remark(
                "ρ < 0 here, as the members were chosen on another grid; continue again on this one", "grid"
            )
        ]
    if len(omega) < _LEAST_GRID:
        return []
    # f is analytic, so its integral over the window is that along a half circle, where it is smooth.
    nodes, weights = np.polynomial.legendre.leggauss(_ARC_POINTS)
    radii = np.ptp(omega) / 2 * np.exp(0.5j * np.pi * (nodes + 1))
    on_arc = as_matrices(result.at((omega.min() + omega.max()) / 2 + 1j * result.eta + radii))
    exact = (weights * radii @ np.trace(on_arc, axis1=1, axis2=2)).real / 2
    miss = abs(quadrature_weights(omega) @ spectrum - exact)
    if not miss > max(_MOST_MISSED * exact, _LEAST_WEIGHT * result.verdict.total_weight, 0) or not len(
        result.members
    ):
        return []
    step = np.diff(np.sort(omega)).max()
    text = (
        f"the spectrum has peaks that are narrower than the step of ω; to see them, raise eta to {step:.2g}"
    )
    return [Remark(text, "grid", (float(step),))]


def _window_weight(result: Result) -> float:
    """∫ρ dω over the window; for a boson ∫|χ″/ω| dω / π, on both sides if the window has only one."""
    omega, traces = result.omega, np.trace(as_matrices(result.values), axis1=1, axis2=2)
    if not result.verdict.bosonic:
        return float(quadrature_weights(omega) @ traces.imag / -np.pi)
    at_zero, z = np.trace(as_matrices(result.fit)[0]).real, omega + 1j * result.eta
    quotients = (traces[z != 0] - at_zero) / z[z != 0]
    sides = 2 if omega.min() >= -result.eta else 1
    return float(sides * abs(quadrature_weights(omega[z != 0]) @ quotients.imag) / np.pi) if z.any() else 0.0
