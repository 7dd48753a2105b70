"""The manual's lines for a TRIQS script, run as printed on a CT-HYB solver that has just solved.

The impurity is half filled and has one bath level at 0, so that its ground state has
Σ = U/2 + (U²/8) [1/(z − 3V) + 1/(z + 3V)]. The first excitation lies at 12 T.
"""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from triqs_avgpade import continue_gf, quasiparticle
from triqs_avgpade.adapters.archive import read_function
from triqs_avgpade.cli import main

pytestmark = [pytest.mark.triqs, pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")]

ROOT = Path(__file__).parents[2]
U, V, BETA = 3.0, 0.6, 32.0
EXACT_Z = 1 / (1 + U**2 / (36 * V**2))


def exact_sigma(z):
    return U / 2 + U**2 / 8 * (1 / (z - 3 * V) + 1 / (z + 3 * V))


def solve(seed):
    cthyb = pytest.importorskip("triqs_cthyb", reason="TRIQS's CT-HYB is not installed")
    from triqs.operators import n

    solver = cthyb.Solver(beta=BETA, gf_struct=[("up", 1), ("down", 1)], n_iw=200, n_tau=2001, n_l=50)
    z = np.array([complex(point) for point in solver.G0_iw.mesh.values()])
    for _, block in solver.G0_iw:
        block.data[:, 0, 0] = 1 / (z + U / 2 - V**2 / z)
    solver.solve(
        h_int=U * n("up", 0) * n("down", 0),
        n_cycles=20_000,
        length_cycle=30,
        n_warmup_cycles=1000,
        move_double=False,
        measure_G_l=True,
        measure_density_matrix=True,
        use_norm_as_weight=True,
        random_seed=seed,
        verbosity=0,
    )
    return solver


@pytest.fixture(scope="module")
def solvers():
    return [solve(seed) for seed in range(101, 606, 101)]


@pytest.fixture
def folder(solvers, tmp_path, monkeypatch):
    """The working folder, with the `dmft.h5` that the manual speaks of."""
    from h5 import HDFArchive

    monkeypatch.chdir(tmp_path)
    with HDFArchive("dmft.h5", "w") as archive:
        archive["S_iw"] = solvers[0].Sigma_iw
        for iteration, solver in enumerate(solvers, 5):
            archive[f"Sigma-{iteration}"] = solver.Sigma_iw
    return tmp_path


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


SCRIPTS = {
    f"{page}-{number}": script
    for page in ("README.md", "doc/triqs.md")
    for number, script in enumerate(blocks_of(page, "python"))
    if "continue_gf(S." in script or "Sigma-{n}" in script
}


def assert_is_sigma(omega, values):
    """Noise leaves the poles' shape open, but not Σ between them."""
    low = abs(omega) < 0.4
    assert abs(values.ravel() - exact_sigma(omega + 0.01j))[low].max() < 0.15
    assert values.imag.max() <= 0


def test_the_scripts_are_found():
    assert len(SCRIPTS) >= 5


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_gives_the_exact_self_energy(name, solvers, folder):
    script = {"S": solvers[0]}
    exec(SCRIPTS[name], script)
    assert list(script["sigma_w"].indices) == ["up", "down"]
    for _, block in script["sigma_w"]:
        assert_is_sigma(np.array(list(block.mesh.values())), block.data)
    for figure in re.findall(r'"(\w+\.(?:png|pdf))"', SCRIPTS[name]):
        assert (folder / figure).stat().st_size > 10_000


def test_the_readmes_commands_read_what_triqs_wrote(folder):
    (commands,) = (block for block in blocks_of("README.md", "sh") if "inspect dmft.h5" in block)
    for line in commands.splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0
    assert_is_sigma(*read_function("real.h5", "S_w/up"))


def test_z_of_the_runs_lies_within_its_error_of_the_exact_one(solvers):
    runs = [solver.Sigma_iw for solver in solvers]
    _, results = continue_gf(runs, equivalent=[["up", "down"]], full_result=True)
    found = quasiparticle(results["up"])
    assert abs(found.weight - EXACT_Z) < 3 * found.weight_error < 0.3


@pytest.mark.parametrize("name", ["G_tau", "G_l", "G_iw"])
def test_each_form_of_the_solvers_green_function_gives_the_spectrum(name, solvers):
    """So short a run blurs the four levels into two peaks. Told that they are sharp, the band holds them."""
    green, axis = getattr(solvers[0], name), {"window": (-4, 4), "n_w": 161, "eta": 0.5}
    plain, sharp = (
        continue_gf(green, sharp=sharp, full_result=True, **axis)[1]["up"] for sharp in (False, True)
    )
    z = np.linspace(-4, 4, 161) + 0.5j
    exact = -(1 / (z + U / 2 - V**2 / z - exact_sigma(z))).imag
    assert abs(plain.values.ravel().imag + exact).sum() < 0.3 * exact.sum()
    for result, least in ((plain, 0.4), (sharp, 0.9)):
        miss = abs(result.values.ravel().imag + exact)
        assert exact[miss < 2 * result.uncertainty.ravel()].sum() > least * exact.sum()
