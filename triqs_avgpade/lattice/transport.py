"""Transport from a local Σ, without vertex corrections: the sums, their errors, the bounds and the checks."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ContinuationWarning, InputError, Remark, topic_of
from ..numerics.arrays import Array
from ..outcome.labels import Results, listed
from ..outcome.quasiparticles import error_from
from ..preparation.checks import checked_numbers
from . import checks
from .carriers import Carriers, carriers_of
from .coefficients import Bound, Optical, Quantity, Transport, coefficients, temperature_of, units
from .convergence import Sum, Summand, distance
from .description import Lattice
from .kubo import Kubo, SumRule, faintest, incoherent_limit

NOT_CONVERGED = "sum over k"  # the topic of those warnings

_MOST_FREQUENCIES = 2000
_HIGHEST_OVER_T = 1e7  # Ω; beyond that a step of the Fermi function is lost in the rounding of ω
_SAME_BETA = 0.01
_ROUNDING = 1e-12
_VISIBLE = 0.03  # a larger relative error of the sum, if it also exceeds that from Σ, gets a warning
_SMALL_SEEBECK = 10  # µV/K; added to the size of S where errors are compared with it
_ALIKE = 4  # errors of the sum, within which two numbers are called equal

_TOO_UNCERTAIN = 0.5  # of ρ: with a larger error there is only a bound
_WITHIN_A_BOUND = 0.95  # of the draws
_INSULATING = 0.1  # of σ in the `incoherent_limit`, which is about that of Mott, Ioffe and Regel
_UNSCATTERED = 0.1  # of σ: with more from states of no width, σ is set by the kernel's least width
_UNRESOLVED = 1e-8  # of that limit: what is less may come from the least width too


def transport(
    results: Results,
    lattice: Lattice | None = None,
    *,
    optical: float | ArrayLike | None = None,
    bethe: float | None = None,
    transport_function: tuple[ArrayLike, ArrayLike] | None = None,
    beta: float | None = None,
    unit: str = "",
    eta: float = 0.0,
    window: tuple[float, float] | None = None,
    progress: bool | None = None,
) -> Transport:
    """The dc conductivity, the thermopower, the thermal conductivity and Re σ(Ω), each with its errors.

    Σ is taken at η → 0, whatever η the results have. The frequencies and the k-points are chosen.

    Parameters
    ----------
    results
        One self-energy, or a dict of its blocks, as for `lattice_spectra`. Without a spin it counts twice.
    lattice
        What `read_lattice` returned: Wannier90's model or an archive. Its `cell` gives the units of length.
    optical
        The highest Ω of Re σ(Ω); or the Ω themselves.
    bethe
        In place of a model: the half bandwidth D of the Bethe lattice, with Φ(ε) = (D² − ε²) ρ(ε) / 3.
        `lattice` may then give μ, the local levels and the double counting.
    transport_function
        Likewise: rising energies ε, and Φ(ε) = ⟨v² δ(ε − εₖ)⟩ₖ of one spin, taken as linear in between.
    beta, unit
        1/T, and the name of the energy unit: eV, meV, Ry, Ha or K. By default they are those of the results.
    eta
        A constant that is added to −Im Σ of all bands, as from impurities.
    window
        To compare with DFTTools: a plain sum over the grid of a real-axis Σ, in this ``energy_window``.
    progress
        Show a progress bar. By default there is one on a terminal.
    """
    lattice = Lattice() if lattice is None else Lattice.of(lattice)
    progress = sys.stderr.isatty() if progress is None else progress
    carriers = carriers_of(results, lattice, bethe, transport_function, progress)
    blocks = [block for each in carriers.equations for block in each.sigma.blocks]
    unit = unit or carriers.energy_unit or next((block.unit for block in blocks if block.unit), "")
    of_sigma = (each for block in blocks for each in block.verdict.doubts if topic_of(each) != "window")
    notes, doubts = list(carriers.notes), [*carriers.problem.doubts, *(f"Σ: {each}" for each in of_sigma)]
    beta = _checked_beta(beta, [block.beta for block in blocks], doubts)
    eta, ends, given = _checked_rate(eta), _checked_window(window), _checked_frequencies(optical, beta)

    highest = 0.0 if given is None else float(given.max())
    integrals = [
        Kubo.of_dc(each, beta, eta, carriers.rotations, highest, ends) for each in carriers.equations
    ]
    work = _Calculation(carriers, integrals, units(carriers.volume, beta, unit), notes, doubts)
    tensors, bounds = work.at_zero_frequency()
    axes = {"": 0} if carriers.directions is None else _distinct_axes(tensors)
    spectrum = None if given is None else work.optical(given, tensors["conductivity"], axes)
    work.check_filling()

    temperature, temperature_unit = temperature_of(beta, unit)
    if not carriers.volume:
        advice = "" if carriers.directions is None else ", and the axes are the lattice vectors; give --cell"
        notes.append(f"model units: a is the lattice constant of a cubic cell{advice}")
    if temperature_unit != "K":
        notes.append(
            f"model units: {unit or 'E'} is that of energy; for kelvin give --unit eV, meV, Ry, Ha or K"
        )
    if not carriers.equations[0].sigma.has_band:
        notes.append("Σ has no draws, so the only error that is known is that of the sum over k")
    doubts = list(dict.fromkeys(doubts))
    for doubt in doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return Transport(
        **tensors,
        optical=spectrum,
        temperature=temperature,
        temperature_unit=temperature_unit,
        energy_unit=unit,
        axes=axes,
        bounds=bounds,
        notes=notes,
        doubts=doubts,
    )


@dataclass(frozen=True)
class _Calculation:
    """The steps of `transport`, with each equation's dc `integrals`. They add to `notes` and `doubts`."""

    carriers: Carriers
    integrals: list[Kubo]
    units: dict[str, tuple[float, str]]
    notes: list[str]
    doubts: list[str]

    def at_zero_frequency(self) -> tuple[dict[str, Quantity], dict[int, Bound]]:
        parts = self._summed(self.integrals)
        dc = Sum(parts.value.sum(axis=0), parts.others.sum(axis=1), parts.coarse.sum(axis=1), parts.k_points)
        if not all(
            np.isfinite(each).all() and np.linalg.det(each[..., 0, :, :]).all()
            for each in (dc.others, dc.coarse)
        ):
            raise InputError("No current flows in some direction. Check μ, the velocities and the units.")
        tensors = self._quantities(dc)
        is_idle = np.diagonal(self.carriers.in_space(np.eye(len(dc.value[0])))) < _ROUNDING
        tensors["resistivity"].value[is_idle, is_idle] = np.inf
        bounds = self._bounds(dc, tensors["resistivity"])

        self.notes.append(f"sum over k: {dc.k_points.max():,} points")
        checked = {
            "σ": _is_unconverged(tensors["conductivity"], 0),
            "S": _is_unconverged(tensors["seebeck"], _SMALL_SEEBECK),
        }
        if names := [name for name, is_bad in checked.items() if np.delete(is_bad, list(bounds)).any()]:
            self._not_converged(
                f"the sum over {dc.k_points.max():,} k-points is not converged for {' and '.join(names)}"
            )
        return tensors, bounds

    def optical(self, given: Array, dc: Quantity, axes: dict[str, int]) -> Optical:
        """σ(Ω) up to one `given` Ω, or at an array of them."""
        at_highest = [each.at(np.array([given.max()])).without_draws() for each in self.integrals]
        is_sharp = bool(self._summed(at_highest, is_rough=True).value[0, 3].any())
        if given.ndim:
            positive = np.unique(given[given > 0])
        else:
            positive = max(
                (each.frequencies_up_to(float(given), is_sharp) for each in self.integrals), key=len
            )
        integrals = [each.at(positive, is_sharp) for each in self.integrals]
        sums = self._summed(integrals)
        factor, unit = self.units["conductivity"]
        rest = self._quantity(
            [each[..., 0, :, :] for each in (sums.value, sums.others, sums.coarse)], factor, unit
        )

        self.notes.append(
            f"σ(Ω): {len(positive)} frequencies above 0, on up to {sums.k_points.max():,} k-points"
        )
        if is_sharp:
            self.notes.append(f"σ(Ω): some states have no width, so all get the rate {integrals[0].blur:g} Ω")
        faint = faintest(positive, np.diagonal(rest.value, axis1=1, axis2=2))
        if len(bad := positive[_is_unconverged(rest, faint).any(axis=1)]):
            self._not_converged(
                f"the sum over k is not converged for σ(Ω) from Ω = {bad.min():.3g} to {bad.max():.3g}"
            )

        frequencies = np.r_[0, positive]
        rows = np.searchsorted(frequencies, given) if given.ndim else slice(None)
        parts = zip((dc.value, dc.error, dc.sum_error), (rest.value, rest.error, rest.sum_error), strict=True)
        value, error, sum_error = (np.r_[[first], others][rows] for first, others in parts)
        has_rule = not (given.ndim or self.carriers.equations[0].sigma.is_table)
        resolved = np.r_[rest.value[:1], rest.value] if is_sharp else value  # without a δ at Ω = 0
        shares = self._sum_rule(frequencies, resolved, axes) if has_rule else None
        return Optical(frequencies[rows], Quantity(value, error, sum_error, unit), shares)

    def check_filling(self) -> None:
        """It shows a wrong μ or double counting."""
        equations = self.carriers.equations
        if all(each.bands or each.dos for each in equations) and checks.has_exact_filling(equations):
            filling = float(np.dot(self.carriers.counts, list(map(checks.filling, equations))))
            self.notes.append(f"filling: {filling:.3f}")
            self.doubts.extend(checks.filling_doubts(self.carriers.problem, filling))

    def _sum_rule(self, frequencies: Array, sigma: Array, axes: dict[str, int]) -> Array:
        """∫ dΩ σ over these frequencies, as a share of that over all, along x, y and z."""
        from scipy.interpolate import CubicSpline  # slow to load

        pairs = zip(self.carriers.equations, self.integrals, strict=True)
        rules = [SumRule.of(equation, each.beta, each.mu.imag, each.rotations) for equation, each in pairs]
        sums, factor = self._summed(rules), self.units["conductivity"][0] / 2
        found = self._quantity([sums.value[0], sums.others[:, 0], sums.coarse[:, 0]], factor, "")
        whole = np.where(np.diagonal(found.value) > 0, np.diagonal(found.value), np.inf)
        inside = CubicSpline(frequencies, np.diagonal(sigma, axis1=1, axis2=2)).integrate(0, frequencies[-1])
        shares, errors = inside / whole, inside / whole**2 * np.diagonal(found.sum_error)
        texts = [
            f"{100 * shares[i]:.0f}"
            + f" ± {100 * errors[i]:.0f}" * bool(errors[i] > 0.01)
            + " %"
            + f" ({axis})" * (len(axes) > 1)
            for axis, i in axes.items()
        ]
        self.notes.append(
            f"optical sum rule: Ω up to {frequencies[-1]:g} holds {listed(texts)} of the weight"
        )
        if np.any(shares - _ALIKE * errors > 1 + 2 * _VISIBLE):
            self.doubts.append(
                "σ(Ω) exceeds its sum rule, so these Ω do not resolve its peaks; take an --eta"
            )
        return shares

    def _bounds(self, dc: Sum, rho: Quantity) -> dict[int, Bound]:
        """By axis, the bounds that stand for a resistivity that is too uncertain. A warning says why."""

        def on_axes(tensors: Array) -> Array:
            return np.diagonal(self.carriers.in_space(tensors), axis1=-2, axis2=-1)

        few = self.carriers.k_points[0].few().given
        assert few is not None
        limit = on_axes(incoherent_limit(few, self.carriers.rotations))
        sigma, *_, unscattered = on_axes(dc.value)
        of_draws, bounds = on_axes(coefficients(dc.coarse)["resistivity"]), {}
        for i in np.flatnonzero(np.isfinite(np.diagonal(rho.value))).tolist():
            value, is_uncertain = rho.value[i, i], rho.error[i, i] > _TOO_UNCERTAIN * rho.value[i, i]
            ratios = of_draws[:, i] / of_draws[0, i]
            low, high = np.quantile(value * ratios, [1 - _WITHIN_A_BOUND, _WITHIN_A_BOUND])
            is_unscattered, share = (
                unscattered[i] > _UNSCATTERED * sigma[i],
                sigma[i] / (limit[i] or sigma[i]),
            )
            is_insulator = share / np.median(ratios) < _INSULATING
            if share < _UNRESOLVED or (is_insulator and (is_uncertain or is_unscattered)):
                bounds[i] = Bound(">", min(low, value, value * share / _UNRESOLVED))
                why = "this is an insulator, and the data do not resolve the weight in its gap"
            elif is_unscattered:
                bounds[i] = Bound("<", max(high, value))
                why = (
                    "some carriers are not scattered at all, as in a band without Σ or with Hubbard-I, and "
                    "conduct without limit unless --eta gives them a rate"
                )
            elif is_uncertain:
                bounds[i] = Bound("<", max(high, value))
                why = "the scattering rate near ω = 0 is lost in the noise of the data"
            else:
                continue
            side = "an upper" if bounds[i].side == "<" else "a lower"
            self.doubts.append(f"{why}; so ρ has only {side} bound, and the other dc values mean little")
        return bounds

    def _summed(self, summands: Sequence[Summand], is_rough: bool = False) -> Sum:
        """The sums of all equations together, each as often as it counts. A rough one takes few k-points."""
        k_points = [each.few() if is_rough else each for each in self.carriers.k_points]
        sums = [points.sum(each) for points, each in zip(k_points, summands, strict=True)]
        n_draws = max(len(each.coarse) for each in sums) - 1
        value, others, coarse = np.zeros((3, 1))
        for count, each in zip(self.carriers.counts, sums, strict=True):
            draws = np.resize(np.arange(1, len(each.coarse)), n_draws)  # fewer are repeated
            value, others = value + count * each.value, others + count * each.others
            coarse = coarse + count * each.coarse[np.r_[0, draws]]
        return Sum(value, others, coarse, np.max([each.k_points for each in sums], axis=0))

    def _quantities(self, dc: Sum) -> dict[str, Quantity]:
        found = [coefficients(each) for each in (dc.value, dc.others, dc.coarse)]
        return {
            name: self._quantity([each[name] for each in found], *unit) for name, unit in self.units.items()
        }

    def _quantity(self, parts: Sequence[Array], factor: float, unit: str) -> Quantity:
        """From a tensor's `value`, `others` and `coarse`, as in a `Sum`."""
        value, others, coarse = (factor * self.carriers.in_space(each) for each in parts)
        error = error_from(coarse[1:] - coarse[0]) if len(coarse) > 1 else np.zeros(value.shape)
        return Quantity(value, error, distance(others, value), unit)

    def _not_converged(self, finding: str) -> None:
        self.doubts.append(Remark(f"{finding}; {self.carriers.k_points[0].remedy}", NOT_CONVERGED))


def _distinct_axes(tensors: dict[str, Quantity]) -> dict[str, int]:
    """Two are merged if σ and S agree within the errors of the sum, and to the eye."""

    def are_alike(each: Quantity, i: int, j: int, floor: float) -> bool:
        scale, error = abs(each.value[i, i]) + floor, np.hypot(each.sum_error[i, i], each.sum_error[j, j])
        allowed = np.clip(_ALIKE * error, _VISIBLE / 10 * scale, _VISIBLE * scale)
        return bool(abs(each.value[i, i] - each.value[j, j]) <= allowed)

    groups: dict[int, list[str]] = {}
    sigma, seebeck = tensors["conductivity"], tensors["seebeck"]
    for j in np.flatnonzero(np.isfinite(np.diagonal(tensors["resistivity"].value))).tolist():
        alike = (
            i for i in groups if are_alike(sigma, i, j, 0) and are_alike(seebeck, i, j, 5 * _SMALL_SEEBECK)
        )
        groups.setdefault(next(alike, j), []).append(2 * "xyz"[j])
    return {" = ".join(names): axis for axis, names in groups.items()}


def _is_unconverged(quantity: Quantity, floor: Array | float) -> Array:
    """For each diagonal element, whether the error of the sum is visible and exceeds the band."""
    value, error, sum_error = (
        np.diagonal(each, axis1=-2, axis2=-1) for each in (quantity.value, quantity.error, quantity.sum_error)
    )
    return sum_error > np.maximum(error, _VISIBLE * (abs(value) + floor))


def _checked_beta(given: float | None, known: Sequence[float | None], doubts: list[str]) -> float:
    betas = [each for each in known if each is not None]
    if betas and max(betas) > (1 + _SAME_BETA) * min(betas):
        raise InputError("The blocks of Σ are of different temperatures. Choose those of one with --key.")
    if given is None:
        if not betas:
            raise InputError("Σ does not say at which temperature it was computed. Give --beta.")
        return betas[0]
    beta = _real("beta", given)
    if beta.ndim or not beta > 0:
        raise InputError(f"beta must be a number above 0, not {given}.")
    if betas and abs(beta / betas[0] - 1) > _SAME_BETA:
        doubts.append(f"Σ is that of β = {betas[0]:g}, and the Fermi function that of --beta {beta:g}")
    return float(beta)


def _checked_rate(given: float) -> float:
    if (eta := _real("eta", given)).ndim or eta < 0:
        raise InputError(f"eta must be a number, and not negative, not {given}.")
    return float(eta)


def _checked_window(given: tuple[float, float] | None) -> Array | None:
    if given is None:
        return None
    if (window := _real("window", given)).shape != (2,) or not window[0] < 0 < window[1]:
        raise InputError(f"The window must be two energies, one below 0 and one above, not {given}.")
    return window


def _checked_frequencies(given: float | ArrayLike | None, beta: float) -> Array | None:
    if given is None:
        return None
    found = _real("optical", given)
    if found.ndim > 1 or not 0 < found.size <= _MOST_FREQUENCIES or found.min() < 0 or not found.max() > 0:
        raise InputError(
            f"optical must be the highest Ω, above 0; or up to {_MOST_FREQUENCIES} of them, none negative."
        )
    if found.max() * beta > _HIGHEST_OVER_T:
        raise InputError(f"Ω = {found.max():g} is over {_HIGHEST_OVER_T:g} times T. Take a lower --optical.")
    return found


def _real(name: str, given: ArrayLike) -> Array:
    if (numbers := checked_numbers(name, given)).imag.any():
        raise InputError(f"{name} must be real.")
    return numbers.real
