"""From the column of frequencies, times or orders to a `Mesh`, with a note on what was assumed."""

import re

import numpy as np

from ...errors import InputError
from ...jobs.container import Mesh, legendre_mesh, time_mesh
from ...numerics.arrays import Array
from . import signs
from .columns import REDUCED_TIME, beta_from_words
from .grid import even_times, matsubara_grid, roundest, significant_digits
from .table import Table

BOSONIC_NAME = re.compile(r"chi|χ|susc|bos[eo]", re.I)
SUM_RULE_ERROR = 0.01  # of β, from a cut and noisy Legendre series
_FIRST_PART = 1.05  # a β this far beyond the last time is no rounding of it


def frequency_mesh(z: Array) -> tuple[Mesh, str]:
    grid = None if z.real.any() else matsubara_grid(z.imag)
    if grid is None:
        return Mesh("MeshImFreq", len(z), points=z), f"{len(z)} points, which are no Matsubara grid"
    note = f"{len(z)} {_statistics(grid.bosonic)} frequencies at β = {grid.beta:.10g}"
    if not np.array_equal(grid.frequencies, z.imag):
        note += ", restored to full precision"
    return Mesh("MeshImFreq", len(z), grid.beta, grid.bosonic, 1j * grid.frequencies), note


def times_and_beta(
    tau: Array, function: Array, beta: float | None, table: Table
) -> tuple[Array, float | None, list[str]]:
    """The times and β, from the user's `beta` or the header. Rising times τ/β are turned into τ."""
    stated = beta_from_words(table.header) if beta is None else beta
    is_whole = signs.rises_at_both_ends(tau, function) or signs.has_unit_weight(function)
    is_named_reduced = any(map(REDUCED_TIME.search, table.header)) and tau[-1] <= 1
    # The first half of β = 2 ends at 1 too. With any other β in the header, only τ/β would end there.
    is_odd_end = beta is None and stated not in (None, 2)
    if is_named_reduced or ((is_whole or is_odd_end) and np.isclose(tau[0] + tau[-1], 1, rtol=1e-4)):
        if stated is not None:
            return scaled_times(tau, stated), stated, ["the first column was taken as τ/β"] * (stated != 1)
        if is_named_reduced:
            raise InputError(f"{table.name} has τ/β, and does not state β. Give it with --beta.")
        return tau, None, ["the times end at 1; if they are τ/β, give --beta"]
    if beta is None and stated is not None:
        is_one_step_short = len(tau) > 1 and np.isclose(2 * tau[-1] - tau[-2], stated, rtol=1e-5)
        is_first_part = not is_whole and stated > _FIRST_PART * (tau[0] + tau[-1])
        if is_one_step_short or is_first_part or (tau[0] > 0 and stated >= tau[-1] and not even_times(tau)):
            return tau, stated, ["β is that of the header"]
        if not np.isclose(tau[0] + tau[-1], stated, rtol=1e-2):
            return tau, None, [f"the header's β = {stated:g} does not fit the times, and was not used"]
    return tau, beta, []


def scaled_times(reduced: Array, beta: float) -> Array:
    """τ from τ/β. Equal steps are restored first, since the product no longer shows the rounding."""
    even = even_times(reduced)
    return beta * (reduced if even is None else even[0])


def mesh_of_times(tau: Array, beta: float | None, bosonic: bool, name: str) -> tuple[Mesh, str]:
    """The mesh for the rising times `tau`. Without `beta`, they must run from 0 to β, or be bin centres."""
    if tau[0] < 0 or (beta is not None and tau[-1] > beta * (1 + 1e-6)):
        raise InputError(f"The times of {name} run from {tau[0]:g} to {tau[-1]:g}. They must lie in 0 to β.")
    even = even_times(tau)
    if even is not None and (beta is None or np.isclose(beta, even[1], rtol=1e-4)):
        tau, shown = even
        if beta is None:
            _refuse_open_end(tau, name)
        tau, beta = tau * ((beta or shown) / shown), beta or shown
    elif beta is None:
        if tau[0] > 0:
            raise InputError(
                f"The times of {name} do not begin at 0, so they do not show β. Give it with --beta."
            )
        beta = float(tau[-1])
    note = f"{len(tau)} {_statistics(bosonic)} times at β = {beta:.10g} (--beta and --statistics change that)"
    return time_mesh(np.minimum(tau, beta), beta, bosonic), note


def mesh_of_orders(
    orders: Array, first_function: Array, beta: float | None, bosonic: bool, name: str
) -> tuple[Mesh, str]:
    if not np.array_equal(orders, np.arange(len(orders))):
        raise InputError(f"The Legendre orders in {name} must be 0, 1, 2, … without a gap.")
    if beta is None:
        # G(0) + G(β) = (2 / β) Σ √(2l + 1) G_l over the even l, which is −1 for a Green's function.
        likely = abs(2 * np.sqrt(2 * orders[::2] + 1) @ first_function.real[::2])
        likely = roundest(likely * (1 - SUM_RULE_ERROR), likely * (1 + SUM_RULE_ERROR))
        remedy = (
            "Give it with --beta."
            if bosonic
            else f"Give it; if the weight is 1, that is about --beta {likely:g}"
        )
        raise InputError(f"{name} holds Legendre coefficients, which do not show β. {remedy}")
    note = f"{len(orders)} {_statistics(bosonic)} Legendre coefficients at β = {beta:.10g}"
    return legendre_mesh(len(orders), beta, bosonic), note


def is_bosonic(statistics: str | None, first_function: Array, is_time: bool, name: str) -> bool:
    """The statistics of a function of τ or l: as given, or from the file's name, or from the sign.

    A positive function may be a susceptibility or −G. It is −G if G(0) + G(β) = 1, and else it is refused.
    """
    if statistics is not None:
        return statistics == "boson"
    if BOSONIC_NAME.search(name):
        return True
    if not is_positive(first_function, is_time) or (is_time and signs.has_unit_weight(first_function.real)):
        return False
    raise InputError(
        f"{name} is positive, as a susceptibility is, and a fermionic function with the opposite sign. "
        "Settle it with --statistics boson or --statistics fermion"
    )


def is_positive(function: Array, is_time: bool) -> bool:
    """Whether ∫ f(τ) dτ > 0. That integral is also the Legendre coefficient of order 0."""
    return bool((function.real.sum() if is_time else function.real[0]) > 0)


def _refuse_open_end(tau: Array, name: str) -> None:
    """Some programs leave out τ = β. Ask for β if one more step would end at a rounder number."""
    beyond = float(f"{tau[-1] + tau[1]:.6g}")
    if tau[0] == 0 and significant_digits(beyond) < min(significant_digits(tau[-1]), signs.ROUND):
        raise InputError(
            f"The times of {name} end at {tau[-1]:.10g}, which may be β or one step short of it. Settle it "
            f"with --beta {beyond:g} or --beta {tau[-1]:.10g}"
        )


def _statistics(bosonic: bool) -> str:
    return "bosonic" if bosonic else "fermionic"
