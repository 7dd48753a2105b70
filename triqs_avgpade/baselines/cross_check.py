"""Run one of the comparison methods on a channel, with the noise and the static part that `auto` finds."""

import numpy as np

from ..answer import Answer, fermi_points, value_and_slope
from ..auto import ensemble as auto
from ..auto.draws import Functions
from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.rational import Rational
from ..numerics.threads import single_threaded_blas
from ..preparation.channel import Channel
from ..preparation.noise import noise_of
from ..result import Members
from ..settings import Settings
from .methods import fit_on_grid


def continue_channel(channel: Channel, omega: Array, eta: float, settings: Settings) -> Answer:
    """The fit of `settings.method` at the n_w points `omega` + i `eta`, as an answer without a band."""
    if eta == 0:
        raise InputError(f"The method {settings.method!r} puts poles on the real axis. Give an eta above 0.")
    noise, static = noise_of(channel), channel.static
    if static is None:
        static = auto.fit_channel(channel, Settings(kind=settings.kind))(omega[:1], eta).static
    used = np.arange(len(channel.z)) < noise.n_usable
    z, dynamic = channel.z[used], channel.values[used] - static
    with single_threaded_blas():  # the caller's limit may date from before SciPy was loaded
        energies, weights = fit_on_grid(settings.method, z, dynamic, noise.errors[used], omega, eta)
    function = Rational(energies[weights > 0] + 0j, weights[weights > 0] + 0j)

    only = Functions([function], np.array([static]), 0.0, 1.0, 1.0, False)
    near_zero = fermi_points(channel.z, eta)
    member = Members(
        channel=np.array([0]),
        family=np.array([settings.method]),
        n0=np.array([1]),
        n_points=np.array([len(z)]),
        n_coefficients=np.array([len(function.poles)]),
        distance=np.array([0.0]),
        physical=np.array([True]),
        weight=np.array([1.0]),
        poles=(function.poles,) if settings.poles else None,
        residues=(function.residues,) if settings.poles else None,
    )
    return Answer(
        values=static + function(omega + 1j * eta),
        uncertainty=np.zeros(len(omega)),
        spread=np.zeros(len(omega)),
        static=static,
        total_weight=float(weights.sum()),
        fit=static + function(channel.z),
        noise=noise.errors,
        used=used,
        fermi_level=value_and_slope(static + function(near_zero), near_zero),
        fermi_level_error=np.zeros(2, dtype=complex),
        members=member,
        mean=only,
        sampler=only,
        notes=(f"the method {settings.method!r} gives no error band",),
    )
