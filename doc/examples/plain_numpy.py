"""Continue a noisy self-energy that is held in NumPy arrays."""

import numpy as np

from triqs_avgpade import continue_data


def self_energy(z):
    """A static part and two damped poles."""
    return 2.0 + 1.0 / (z + 1.5 + 0.5j) + 0.5 / (z - 1.0 + 0.4j)


beta = 40.0
z = 1j * np.pi / beta * (2 * np.arange(500) + 1)
noise = 1e-6 * np.random.default_rng(1).normal(size=(len(z), 2)) @ [1, 1j]

omega = np.linspace(-10, 10, 1001)
result = continue_data(z, self_energy(z) + noise, omega, eta=0.01, kind="self_energy")

print(result.verdict)
print("largest error:", abs(result.values - self_energy(omega + 0.01j)).max())
