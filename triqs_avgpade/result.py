"""The output of a continuation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .numerics.arrays import Array
from .preparation.samples import Samples
from .settings import Settings

# A fitted pole may lie on the real axis, so η → 0 stands for this share of the input's lowest frequency.
LEAST_HEIGHT = 1e-9


@dataclass(frozen=True)
class Members:
    """The ensemble as a table: each attribute has one entry for each member.

    Attributes
    ----------
    channel
        Which scalar function of a matrix the member belongs to; 0 for a scalar.
    family
        ``"pade"`` in the paper's ensemble; with ``"auto"``, the kind of member, such as ``"level"``.
    n0, n_points, n_coefficients
        The paper's n₀, M and N. With ``"auto"``: 1, the frequencies fitted, and the real parameters.
    distance
        Δ_c, the summed distance to the other physical members; infinite for an unphysical member.
    physical
        Whether ρ ≥ 0.
    weight
        The share in its channel's average.
    poles, residues
        With ``poles=True``, an array for each member: it is Σ residues / (z − poles), without the
        static part. Otherwise None.
    """

    channel: Array
    family: Array
    n0: Array
    n_points: Array
    n_coefficients: Array
    distance: Array
    physical: Array
    weight: Array
    poles: tuple[Array, ...] | None = None
    residues: tuple[Array, ...] | None = None

    @property
    def kept(self) -> Array:
        """Whether the member enters the average."""
        return self.weight > 0

    def __len__(self) -> int:
        return len(self.weight)


@dataclass(frozen=True)
class Verdict:
    """How far a result can be trusted. ``print`` it for a few lines of text.

    Attributes
    ----------
    noise
        The typical error of the lowest frequencies, relative to the dynamic part.
    n_used, n_given
        The frequencies that entered the fit, and the distinct ones in the upper half-plane; or the times.
    static
        The static part; for a matrix, the mean of its diagonal.
    n_kept, n_physical, n_members
        The members in the average, with ρ ≥ 0, and in all.
    chi2
        The mean squared misfit to the used input, in units of its noise. About 1 is right.
    total_weight, window_weight
        The sum rule: the coefficient of 1/z (its trace), and the integral of ρ over the window.
    trusted
        The interval around ω = 0 in which the uncertainty, integrated from 0 to either end, stays below
        1.5 % of the total spectral weight; None if there is no such interval.
    notes
        What was found in the input, and done about it.
    doubts
        The warnings: reasons to doubt the result. Each is also issued as a `ContinuationWarning`.
    bosonic
        Whether the function was taken as bosonic.
    """

    noise: float
    n_used: int
    n_given: int
    static: float
    n_kept: int
    n_physical: int
    n_members: int
    chi2: float
    total_weight: float
    window_weight: float
    trusted: tuple[float, float] | None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    bosonic: bool = False

    def __str__(self) -> str:
        trusted = "nowhere" if self.trusted is None else "from {:.3g} to {:.3g}".format(*self.trusted)
        lines = [
            f"noise {self.noise:.1e} (relative); {self.n_used} of {self.n_given} frequencies used; "
            f"static part {self.static:.6g}",
            f"{self.n_kept} of {self.n_members} members kept ({self.n_physical} physical); "
            f"χ² per point {self.chi2:.3g}",
            f"sum rule: weight {self.total_weight:.4g}, of which {self.window_weight:.4g} in the window",
            f"the band is narrow {trusted}",
            *(f"note: {note}" for note in self.notes),
            *(f"warning: {doubt}" for doubt in self.doubts),
        ]
        return "\n".join(lines)


@dataclass(frozen=True)
class FermiLevel:
    """f and df/dω at ω = 0 + iη, for `quasiparticle`, with the errors of Im value and Re slope."""

    value: Array
    slope: Array
    value_error: Array
    slope_error: Array
    draws: Array | None = None  # the value and the slope of each draw: shape (n_draws, 2, …)


@dataclass(frozen=True)
class Result:
    """A function on the real axis, with its error and its diagnostics.

    Attributes
    ----------
    omega, eta
        The function is given at ``omega + 1j * eta``.
    values
        Complex, static part included; shape (n_w,) or (n_w, n, n).
    uncertainty
        The error of ``values.imag``, same shape. The spread of the `draws` with ``"auto"``; the members'
        spread with the paper's ensemble; zero, for unknown, with the cross-check methods.
    spread
        The standard deviation of the kept members' ``values.imag``, same shape.
    static
        The constant that was subtracted and added back: a float, or a Hermitian matrix.
    z, data, fit, noise
        The frequencies that were used, rising through the upper half-plane; the input and the answer
        there; and the input's errors, those of Re f as real part and those of Im f as imaginary part.
    fermi_level
        The value and the slope at ω = 0, whether or not the window holds that point.
    members
        The ensemble.
    verdict
        How far to trust the result.
    settings
        The settings, with `kind` as it was given or found.
    sharp_fermi_level
        `fermi_level` at η → 0.
    samples
        The whole input, as it was given.
    beta
        1/T, if the input was on Matsubara frequencies or in imaginary time; otherwise None.
    unit
        The name of the energy unit; empty if none was given.
    delta
        For a bosonic function with a δ at ω = 0, such as a Curie term, its weight and the error of that:
        shape (2,) or (2, n, n). It adds to χ(iν₀), and is no part of `values`. Otherwise None.
    """

    omega: Array
    eta: float
    values: Array
    uncertainty: Array
    spread: Array
    static: float | Array
    z: Array
    data: Array
    fit: Array
    noise: Array
    fermi_level: FermiLevel
    members: Members
    verdict: Verdict
    settings: Settings
    sharp_fermi_level: FermiLevel | None = None
    samples: Samples | None = field(default=None, repr=False)
    # From n_z points to the draws there, of shape (n_draws, n_z, n, n); and to the answer, as one such row.
    sampler: Callable[[Array], Array] | None = field(default=None, repr=False)
    mean: Callable[[Array], Array] | None = field(default=None, repr=False)
    beta: float | None = None
    unit: str = ""
    delta: Array | None = None

    @property
    def has_functions(self) -> bool:
        """Whether `at`, `draws_at` and `reevaluate` work. Files of format 1 and 2 hold only a table."""
        return self.mean is not None

    @property
    def is_given(self) -> bool:
        """Whether the function was read on the real axis, and not continued here. It then has no errors."""
        return not self.verdict.n_given

    def at(self, z: ArrayLike) -> Array:
        """The answer at any points `z` with Im z ≥ 0, static part included. A real z stands for η → 0.

        The shape is that of `z`, and then (n, n) for a matrix.
        """
        return self._evaluated(self.mean, z)[0]

    def draws_at(self, z: ArrayLike) -> Array:
        """`at` for each of the `draws`, along a new first axis. A draw is the same function in every call."""
        return self._evaluated(self.sampler, z)

    def _evaluated(self, functions: Callable[[Array], Array] | None, z: ArrayLike) -> Array:
        if functions is None or not self.has_functions:
            raise InputError(
                f"This result is a table at η = {self.eta:g}, without its functions, as in a file of "
                "format 1 or 2. For other frequencies or another η, continue the input again."
                + " Add --poles, to store all the paper's members."
                * self.settings.uses_paper_ensemble
            )
        try:
            points = np.array(z, dtype=complex)
        except (TypeError, ValueError):
            raise InputError(f"The points must be numbers, not {z!r}.") from None
        if not (points.size and np.isfinite(points).all() and points.imag.min() >= 0):
            raise InputError("Give one or more finite points, on the real axis or above it.")
        if self.settings.method != "pade" and not points.imag.all():
            raise InputError(
                f"The method {self.settings.method!r} puts poles on the real axis. Give an eta above 0."
            )
        lowest = abs(self.z[self.z != 0]).min(initial=np.inf)
        if self.settings.is_auto and lowest < np.inf:
            points.imag = np.maximum(points.imag, LEAST_HEIGHT * lowest)
        return functions(points.ravel()).reshape(-1, *points.shape, *self.values.shape[1:])

    @property
    def draws(self) -> Array:
        """Functions that fit the data, of shape ``(n_draws, *values.shape)``, evaluated on each request.

        With ``"auto"`` they lie around `values`, and their spread is `uncertainty`. The paper's presets
        give a sample of their kept members, and the cross-check methods their one answer.
        """
        if self.sampler is None:
            return self.values[None]
        if self.has_functions and not self.eta:
            return self.draws_at(self.omega)
        return self.sampler(self.omega + 1j * self.eta).reshape(-1, *self.values.shape)

    @property
    def spectrum(self) -> Array:
        """ρ = −Im f / π; for a matrix, its trace."""
        rho = -self.values.imag / np.pi
        return rho if rho.ndim == 1 else np.trace(rho, axis1=1, axis2=2)
