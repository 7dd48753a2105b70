"""The command `transport`: the manual's example, the files that it writes, and its refusals."""

import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

from triqs_avgpade import read_lattice, transport
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.cli import main

ROOT = Path(__file__).parents[2]
follow = runpy.run_path(str(ROOT / "doc/figures/draw.py"))["follow"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """In a folder with Σ = −0.05i on the real axis, and a flat transport function."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("sigma.dat", np.c_[np.linspace(-3, 3, 61), np.zeros(61), np.full(61, -0.05)])
    np.savetxt("phi.dat", [[-50, 1], [50, 1]])

    def command(line, status=0):
        assert main(shlex.split(f"transport sigma.dat --beta 20 {line}")) == status
        return "".join(capsys.readouterr())

    return command


def test_the_manuals_example_runs_and_finds_the_resistivity_of_its_exact_sigma(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (model, python), (_, table) = follow(ROOT / "doc/transport.md")
    assert "warning" not in table and "xx = yy" in table and Path("optics.png").stat().st_size

    energies, rates = model["e"], np.pi * model["spectrum"] / model["spectrum"].sum() / 0.002
    midway = (
        energies[2700:3300] + energies[2701:3301]
    ) / 2  # there the sum over poles is the principal value
    real = (rates * 0.002 / np.pi / (midway[:, None] - energies)).sum(axis=1)
    exact = result_without_errors("", midway, real - 1j * np.interp(midway, energies, rates))
    right = transport(exact, read_lattice(h_k="band_hr.dat", mu=-0.3, cell=[3.9, 3.9, 6]), beta=40, unit="eV")
    with np.load("t.npz") as data:
        for name in ("conductivity", "seebeck", "thermal conductivity"):
            miss = abs(data[name] - getattr(right, name.replace(" ", "_")).value).diagonal()
            assert np.all(miss < 2 * data[f"error of {name}"].diagonal()), name
        assert np.all(data["error of conductivity"].diagonal() < 0.2 * data["conductivity"].diagonal())
        np.testing.assert_allclose(data["resistivity"].diagonal(), python["rho"].value.diagonal(), rtol=0.01)
        np.testing.assert_array_equal(data["optical conductivity"][0], data["conductivity"])
        assert (data["temperature"], data["unit of conductivity"]) == (pytest.approx(290.1, abs=0.1), "S/cm")


def test_text_has_the_table_and_drudes_peak_and_a_title_stays_text(command):
    report = command("--transport-function phi.dat --optical 1 --data t.dat -o t.svg --title '$\\no$'")
    omega, sigma = np.loadtxt("t.dat")[:, :2].T
    np.testing.assert_allclose(sigma, 2 / 0.1 / (1 + (omega / 0.1) ** 2), rtol=0.02)
    assert f"# {report.splitlines()[1]}" in Path("t.dat").read_text("utf-8") and "Σ has no draws" in report
    assert "--force" in command("--bethe 1 --data t.dat", status=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "needs velocities"),
        ("--dos phi.dat", "has none"),
        ("--bethe 1 --transport-function phi.dat", "Give one of them"),
        ("--transport-function sigma.dat", "two columns"),
        ("--bethe 1 -o t.png", "Add --optical"),
        ("--bethe 1 --data sigma.dat --force", "a file of its own"),
        ("--bethe 1 --optical 1e300", "lower --optical"),
        ("--bethe 1e-300", "No current"),
    ],
)
def test_refusals(command, options, words):
    assert words in command(options, status=2)
