"""Draw the README's and the tutorial's pictures. Run it as: python doc/figures/draw.py"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from triqs_avgpade import ContinuationWarning, continue_data, plot_result
from triqs_avgpade.models import bethe, matsubara_frequencies, poles

HERE = Path(__file__).parent
BETA, STATIC, ETA = 40, 3.0, 0.05

# A Fermi liquid: the spectrum of Σ rises as ω² and has unequal wings.
energies = np.linspace(-9, 9, 3601)
weights = (energies**2 + (np.pi / BETA) ** 2) * np.exp(-(abs(energies + 0.25) ** 1.6) / 1.3)
weights *= 2.5 / weights.sum()

# Monte Carlo noise on G, which Dyson's equation hands on to Σ.
z, omega = matsubara_frequencies(BETA, 1000), np.linspace(-6, 6, 601)
dynamic = poles(z, energies, weights)
green = bethe((z - dynamic) / 2) / 2
noise = 1e-4 * np.random.default_rng(0).standard_normal((len(z), 2)) @ [1, 1j]
sigma = STATIC + dynamic + 1 / green - 1 / (green + noise)

result = continue_data(z, sigma, omega, ETA)
print(result.verdict)
plot_result(result, HERE / "tutorial.png")
with warnings.catch_warnings():
    warnings.simplefilter("ignore", ContinuationWarning)
    paper = continue_data(z, sigma, omega, ETA, preset="paper-mirror")

figure = Figure(figsize=(9, 3.2), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
left.plot(z.imag, sigma.imag, ".", ms=2)
left.set(xlim=(0, 60), ylim=(-1.1, 0.6), xlabel="ωₙ (eV)", ylabel="Im Σ(iωₙ) (eV)", title="in")
band = 2 * result.uncertainty / np.pi
right.plot(omega, -poles(omega + 1j * ETA, energies, weights).imag / np.pi, "k--", lw=1, label="exact")
right.plot(omega, paper.spectrum, color="C1", lw=1, label="paper-mirror")
right.plot(omega, result.spectrum, color="C0", label="auto, with its band")
right.fill_between(omega, result.spectrum - band, result.spectrum + band, color="C0", alpha=0.25, lw=0)
right.set(xlim=(-6, 6), xlabel="ω (eV)", ylabel="−Im Σ(ω) / π (eV)", title="out")
right.legend(fontsize="small")
figure.savefig(HERE / "overview.png", dpi=100)
