"""Run one of the comparison methods on a channel, with the noise and static part that we find."""

import numpy as np

from .arrays import Array
from .baselines import fit_on_grid
from .channel import Answer, Channel, fermi_points, value_and_slope
from .errors import InputError
from .noise import noise_of
from .result import Members
from .settings import Settings
from .tail import fit_tail


def continue_channel(channel: Channel, omega: Array, eta: float, settings: Settings) -> Answer:
    if eta == 0:
        raise InputError(f"The method {settings.method!r} puts poles on the real axis. Give an eta above 0.")
    noise = noise_of(channel).errors
    static = fit_tail(channel.z, channel.values)[0] if channel.static is None else channel.static
    energies, weights = fit_on_grid(settings.method, channel.z, channel.values - static, noise, omega, eta)
    energies, weights = energies[weights > 0], weights[weights > 0]

    def at(z: Array) -> Array:
        return static + sum(
            (weight / (z - energy) for energy, weight in zip(energies, weights, strict=True)), 0 * z
        )

    near_zero, one = fermi_points(channel.z, eta), np.ones(1, dtype=int)
    poles, residues = ((energies + 0j,), (weights + 0j,)) if settings.poles else (None, None)
    return Answer(
        values=at(omega + 1j * eta),
        uncertainty=np.zeros(len(omega)),
        spread=np.zeros(len(omega)),
        static=static,
        total_weight=float(weights.sum()),
        fit=at(channel.z),
        noise=noise,
        used=np.ones(len(channel.z), dtype=bool),
        fermi_level=value_and_slope(at(near_zero), near_zero),
        fermi_level_error=np.zeros(2, dtype=complex),
        members=Members(
            0 * one,
            np.array([settings.method]),
            one,
            len(channel.z) * one,
            len(weights) * one,
            0.0 * one,
            one > 0,
            1.0 * one,
            poles,
            residues,
        ),
        notes=(f"the method {settings.method!r} gives no error band",),
    )
