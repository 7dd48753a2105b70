"""Renew the pictures of the README and the manual, and their tables: python doc/figures/draw.py"""

import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from triqs_avgpade import ContinuationWarning, continue_data, quasiparticle, spectral_function
from triqs_avgpade.cli import main
from triqs_avgpade.show.plot.style import COLOURS, RC
from triqs_avgpade.show.table import with_error

HERE = Path(__file__).resolve().parent
TUTORIAL, TRANSPORT = HERE.parent / "tutorial.md", HERE.parent / "transport.md"
PICTURES = {
    "figure.png": "tutorial.png",
    "bands.png": "tutorial_bands.png",
    "chi.png": "susceptibility.png",
    "optics.png": "transport.png",
}


def follow(page):
    """Run a page's scripts, each by itself, and its commands, in the current folder.

    Return the variables of each script, and the output of each command.
    """
    names, printed = [], []
    for language, code in re.findall(r"```(python|console)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "python":
            names.append({})
            exec(code, names[-1])
            continue
        for line in code.replace("\\\n", "").splitlines():
            with redirect_stdout(io.StringIO()) as output:
                if main(shlex.split(line)[2:]):
                    raise RuntimeError(f"{page.name} fails at: {line}")
            printed.append(output.getvalue())
    return names, printed


def draw_manual():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        _, (_, table, *_) = follow(TUTORIAL)
        follow(HERE.parent / "susceptibility.md")
        for name in ("dmft.h5", "real.h5"):
            os.remove(name)
        _, (_, coefficients) = follow(TRANSPORT)
        for made, name in PICTURES.items():
            shutil.copyfile(made, HERE / name)
        os.chdir(HERE)
    put_output(TUTORIAL, table)
    put_output(TRANSPORT, coefficients)


def put_output(page, output):
    text = re.sub(
        r"```text\n.*?```", lambda _: f"```text\n{output}```", page.read_text("utf-8"), flags=re.DOTALL
    )
    page.write_text(text, "utf-8")


def draw_overview():
    """A self-energy of the benchmarks, with a solver's noise of 1e-4 on G(iωₙ)."""
    sys.path.insert(0, str(HERE.parents[1] / "tests" / "benchmarks"))
    from dmft_models import doped_perturbation
    from solver_noise import Impurity

    model = Impurity(doped_perturbation, seed=0)
    sigma, omega = model.delivered("raw", 1e-4), model.omega
    result = continue_data(model.z, sigma, omega, model.eta)
    energies = model.half_width * np.cos(np.linspace(np.pi, 0, 201))
    semicircle = energies, np.sin(np.linspace(0, np.pi, 201))
    spectrum = spectral_function(result, dos=semicircle, mu=model.mu, full_result=True)
    found = quasiparticle(result, broadened=False)

    figure = Figure(figsize=(10, 3.1), layout="constrained")
    given, continued, derived = figure.subplots(1, 3, width_ratios=[2, 3, 3])
    given.plot(model.z.imag, sigma.imag, ".", ms=2.5, color=COLOURS[0])
    depth = -model.sigma_iw.imag.min()
    given.set(xlim=(0, 30), ylim=(-1.15 * depth, 0.3 * depth), xlabel="ωₙ (eV)", ylabel="Im Σ(iωₙ) (eV)")
    for axes, values, error, exact, label in (
        (
            continued,
            -result.values.imag,
            result.uncertainty,
            -model.exact["self_energy"].imag,
            "−Im Σ(ω) (eV)",
        ),
        (derived, spectrum.values, spectrum.uncertainty, -model.exact["green"].imag / np.pi, "A(ω) (1/eV)"),
    ):
        (line,) = axes.plot(omega, values, color=COLOURS[0])
        band = axes.fill_between(
            omega, values - 2 * error, values + 2 * error, color=COLOURS[0], alpha=0.22, lw=0
        )
        (truth,) = axes.plot(omega, exact, "k--", lw=1)
        axes.set(
            xlim=omega[[0, -1]],
            ylim=(0, 1.15 * max((values + 2 * error).max(), exact.max())),
            xlabel="ω (eV)",
            ylabel=label,
        )
    derived.legend([(band, line), truth], ["with its band", "exact"], loc="upper right", fontsize="small")
    given.set_title("a solver's noisy Σ")
    weight = with_error(found.weight, found.weight_error)
    exact_weight = 2 * model.z_factor(0.01)[0] - model.z_factor(0.02)[0]  # the model is made of poles
    continued.set_title("continued")
    continued.text(
        0.04, 0.96, f"Z = {weight}\nexact: {exact_weight:.4f}", transform=continued.transAxes, va="top"
    )
    derived.set_title("through Dyson's equation")
    figure.savefig(HERE / "overview.png", dpi=110)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ContinuationWarning)
    with rc_context(RC):
        draw_overview()
    os.environ["COLUMNS"] = "100"  # the table is as wide as a terminal
    draw_manual()
