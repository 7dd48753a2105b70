"""What an impurity solver makes of a known self-energy: noisy G(τ), and the usual ways from there to Σ.

The noise has the two parts that CT-HYB's has: one that is independent from bin to bin, and up to three
times larger at the ends; and a slow one, which shows at the first few Matsubara frequencies.
"""

from functools import cached_property

import numpy as np
from families import GRID, bethe_green, unit
from numpy.polynomial import legendre
from scipy.special import spherical_jn

FORMS = ("raw", "tail_fitted", "legendre", "joined", "runs", "tau")
N_RUNS, N_TIMES, N_FREQUENCIES, N_ORDERS = 8, 2001, 400, 110


class Impurity:
    """A random self-energy of a family, on a Bethe lattice."""

    def __init__(self, family, seed):
        self.name = family.__name__
        self.rng = rng = np.random.default_rng([seed, *self.name.encode()])
        self.beta = float(rng.choice([15, 25, 40, 60, 100]))
        energies, weights = family(rng, self.beta)
        symmetric = rng.random() < 0.3 and energies is GRID and abs(GRID @ unit(weights)) < 0.6
        weights = weights + weights[::-1] if symmetric else weights
        present = weights > 1e-13 * weights.max()
        self.energies, weights = energies[present], unit(weights[present])
        self.weights = weights * rng.uniform(0.4, 1.5) * np.sqrt(weights @ self.energies**2 + 0.5)
        self.static, self.half_width = rng.uniform(0, 4), rng.uniform(1, 2)
        self.z = 1j * np.pi / self.beta * (2 * np.arange(N_FREQUENCIES) + 1)
        self.mu = self.sigma(self.z[:1])[0].real + (0 if symmetric else rng.normal(0, 0.3))
        inner = np.interp(
            [0.005, 0.995], np.cumsum(weights[np.argsort(self.energies)]), np.sort(self.energies)
        )
        self.edge = max(abs(inner).max() + 0.3, 2.5)
        self.omega, self.eta = np.linspace(-self.edge, self.edge, 401), 0.04
        self.tau = np.linspace(0, self.beta, N_TIMES)
        self.bins = np.gradient(self.tau) * np.r_[0.5, np.ones(N_TIMES - 2), 0.5]
        self.sigma_iw, self.green_iw = self.sigma(self.z), self.green(self.z)
        targets = self.omega + 1j * self.eta
        self.exact = {"self_energy": self.sigma(targets), "green": self.green(targets)}

    def sigma(self, z):
        return self.static + (1 / (z[:, None] - self.energies)) @ self.weights

    def green(self, z):
        return bethe_green(z + self.mu - self.sigma(z), self.half_width)

    def z_factor(self, eta):
        """The quasiparticle weight and the scattering rate at ω = iη."""
        below, at, above = self.sigma(1j * eta + np.array([-1e-5, 0, 1e-5]))
        weight = 1 / (1 - (above - below).real / 2e-5)
        return weight, -weight * at.imag

    def kernel(self, tau, energies):
        return -np.exp(-np.outer(tau, energies) - np.logaddexp(0, -self.beta * energies))

    @cached_property
    def lehmann(self):
        """Real poles with signed weights, which reproduce G at imaginary times and frequencies."""
        poles = np.sinh(np.linspace(-8.5, 8.5, 240)) / self.beta * min(1, self.beta / 100)
        z = 1j * np.pi / self.beta * (2 * np.unique(np.geomspace(1, 3e4, 200).astype(int)) - 1)
        rows, values = z[:, None] / (z[:, None] - poles), z * self.green(z)
        return poles, np.linalg.lstsq(np.r_[rows.real, rows.imag], np.r_[values.real, values.imag], 1e-13)[0]

    def green_tau(self, tau):
        return self.kernel(tau, self.lehmann[0]) @ self.lehmann[1]

    def fourier(self, noise):
        padded = (noise * self.bins) * np.exp(1j * np.pi * self.tau / self.beta)
        padded[..., 0] += padded[..., -1]
        return np.fft.ifft(padded[..., :-1], norm="forward")[..., :N_FREQUENCIES]

    def noisy_runs(self, level, rng):
        """The deviations of G(τ) in each run. Their mean has the size `level` on G(iωₙ)."""
        envelope = np.sqrt(0.1 + abs(self.green_tau(self.tau)))
        white = rng.standard_normal((N_RUNS, N_TIMES)) * envelope * np.sqrt(self.tau[1] / self.bins)
        white /= self.fourier(white)[:, 10:50].std()
        slow = (
            rng.standard_normal((N_RUNS, 12)) @ self.kernel(self.tau, np.sinh(np.linspace(-3, 3, 12)) / 8).T
        )
        # It leaves the total weight, −G(0) − G(β), as it is.
        slow += np.outer(slow[:, 0] + slow[:, -1], self.kernel(self.tau, np.array([-2.0, 2])).mean(axis=1))
        slow *= rng.uniform(1, 6) / self.fourier(slow)[:, 0].std()
        return level * np.sqrt(N_RUNS) * (white + slow)

    def dyson(self, green):
        return self.sigma_iw + 1 / self.green_iw - 1 / green

    def delivered(self, form, level, seed=0):
        """G(τ) for "tau", Σ(iωₙ) of each run for "runs", and one Σ(iωₙ) for the other forms."""
        rng = np.random.default_rng([seed, round(1 / level), round(1e6 * self.static)])
        runs = self.noisy_runs(level, rng)
        noise = runs.mean(axis=0)
        seam = int(np.clip(rng.uniform(1.2, 2.5) * self.edge * self.beta / (2 * np.pi), 12, 150))
        if form == "tau":
            return self.green_tau(self.tau) + noise
        if form == "runs":
            return self.dyson(self.green_iw + self.fourier(runs))
        if form == "legendre":
            return self.dyson(self._legendre_series(noise, rng))
        if form == "joined":
            return self._joined(noise, seam, rng)
        sigma = self.dyson(self.green_iw + self.fourier(noise))
        if form == "tail_fitted":
            terms = np.vander(abs(self.z[seam]) / self.z[seam:], rng.integers(3, 6), increasing=True)
            rows, values = terms[: 2 * seam], sigma[seam : 3 * seam]
            sigma[seam:] = (
                terms @ np.linalg.lstsq(np.r_[rows.real, rows.imag], np.r_[values.real, values.imag], None)[0]
            )
        return sigma

    def _legendre_series(self, noise, rng):
        """Cut somewhat past the noise, with the coefficient of 1/z set to 1."""
        nodes, weights = legendre.leggauss(400)
        norms = np.sqrt(2 * np.arange(N_ORDERS) + 1)
        exact = (weights * self.green_tau(self.beta * (nodes + 1) / 2)) @ legendre.legvander(
            nodes, N_ORDERS - 1
        )
        exact *= norms * self.beta / 2
        scatter = (noise * self.bins) @ legendre.legvander(2 * self.tau / self.beta - 1, N_ORDERS - 1) * norms
        count = int(np.flatnonzero(abs(exact) > scatter.std())[-1] * rng.uniform(1, 2)) + 2
        series, orders = (exact + scatter)[:count], np.arange(min(count, N_ORDERS))
        jump = -2 / self.beta * norms[orders] * (orders % 2 == 0)
        series += jump * (1 - jump @ series) / (jump @ jump)
        n = np.arange(N_FREQUENCIES)[:, None]
        return (
            (-1.0) ** n * 1j ** (orders + 1) * norms[orders] * spherical_jn(orders, (n + 0.5) * np.pi)
        ) @ series

    def _joined(self, noise, seam, rng):
        """The noise is filtered by the kernel's singular functions, and a one-pole tail is joined on."""
        basis = np.linalg.svd(self.kernel(self.tau, self.lehmann[0][::3]), full_matrices=False)[0]
        basis = basis[:, : rng.integers(24, 36)]
        sigma = self.dyson(self.green_iw + self.fourier(basis @ (noise @ basis)))
        tail = self.static + self.weights.sum() / (self.z - unit(self.weights) @ self.energies)
        step, fading = (sigma - tail)[seam - 1], abs(self.z[seam - 1] / self.z)
        sigma[seam:] = (tail + step.real * fading**2 + 1j * step.imag * fading ** rng.choice([1, 3]))[seam:]
        return sigma
