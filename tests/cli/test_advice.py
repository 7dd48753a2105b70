"""What a message suggests works, and what it says of the input is true."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from triqs_avgpade.adapters.archive import read_continued, read_diagnostics, write_matsubara, writing
from triqs_avgpade.cli import main
from triqs_avgpade.preparation.limits import LIMITS

BETA = 20.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
AXIS = "--window -3 3 --n-w 61 --eta 0.1"
QUICK = f"{AXIS} --preset paper --n-points 20 --n-coefficients 4,6"
REAL_Z = np.linspace(-3, 3, 61) + 0.1j


def pole(z):
    return 1 / (z - 0.5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refusal(capsys):
    def refusal(line):
        before = set(Path().iterdir())
        assert main(line.split()) == 2 and set(Path().iterdir()) == before
        return capsys.readouterr().err.strip()

    return refusal


def save(name, *functions, header=""):
    np.savetxt(name, np.c_[Z.imag, np.column_stack(functions).view(float)], header=header)


@pytest.mark.parametrize("name", ["out.png", "out.JPG"])
def test_the_name_of_a_figure_gets_no_numbers(run, refusal, name):
    write_matsubara("in.h5", "S_iw", 2 + pole(Z), BETA)
    option = re.search(r"--plot \S+$", refusal(f"continue in.h5 {QUICK} -o {name}"))[0]
    assert option == "--plot out.png"
    if name == "out.png":
        run(f"continue in.h5 {QUICK} {option} --no-diagnostics")
        assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_no_other_format_is_promised_by_the_name(refusal):
    save("in.dat", pole(Z))
    assert "No .xlsx file" in refusal("continue in.dat -o out.xlsx")
    np.savez("seed.npz", data0=pole(np.r_[-Z[::-1], Z])[:, None, None], beta=BETA)
    assert "sigma_w.npz" in refusal("continue seed.npz --write-back -o out.dat")


def test_each_iteration_on_offer_can_be_had(run, refusal):
    statics = {"it_1": 1, "it_3": 3, "last_iter": 4}
    with writing("dmft.h5") as archive:
        for group, static in statics.items():
            write_matsubara(archive, f"DMFT_results/{group}/Sigma_freq_0", static + pole(Z), BETA)
    offers = re.search(r"among: (.*)\.$", refusal("continue dmft.h5 --iteration 99"))[1].split(", ")
    assert offers == list(statics)
    for offer in offers:
        run(f"continue dmft.h5 --iteration {offer} {QUICK} -o out.h5")
        result = read_continued("out.h5", f"DMFT_results/{offer}/Sigma_Refreq_0")["gf"]
        np.testing.assert_allclose(result.values, statics[offer] + pole(REAL_Z), rtol=1e-3)


@pytest.mark.parametrize("name", ["in.h5", "in.dat"])
def test_n_iw_brings_too_many_frequencies_within_the_limit(run, refusal, monkeypatch, name):
    write_matsubara("in.h5", "G_iw", pole(Z), BETA)
    save("in.dat", pole(Z))
    monkeypatch.setitem(LIMITS, "input frequencies", 100)
    assert "--n-iw" in refusal(f"continue {name} {QUICK}")
    run(f"continue {name} {QUICK} --n-iw 100 -o out.dat")
    np.testing.assert_allclose(np.loadtxt("out.dat")[:, 1:3] @ [1, 1j], pole(REAL_Z), rtol=1e-3)


def test_times_in_text_have_their_own_limit(run, refusal, monkeypatch):
    tau = np.linspace(0, BETA, 401)
    np.savetxt("in.dat", np.c_[tau, -np.exp(-0.5 * tau) / (1 + np.exp(-0.5 * BETA))])
    monkeypatch.setitem(LIMITS, "input frequencies", 200)
    monkeypatch.setitem(LIMITS, "input times", 401)
    run(f"continue in.dat {QUICK}")
    monkeypatch.setitem(LIMITS, "input times", 400)
    assert "Too many input times: 401" in refusal(f"continue in.dat {QUICK} --force")


@pytest.mark.parametrize(
    ("name", "header", "taken"),
    [("Gf.out", "nf=1 TrSigmaG=0.1", "a Green's function"), ("Delta.inp", "", "a hybridisation")],
)
def test_only_a_self_energy_is_written_back(run, refusal, name, header, taken):
    save(name, pole(Z), header=header)
    assert taken in refusal(f"continue {name} {QUICK} --write-back")
    assert "--write-back" not in run(f"continue {name} {QUICK}")


def test_a_hybridisation_gets_no_z_and_no_dyson_equation(run, capsys):
    save("Delta.inp", 0.3 + 2 * pole(Z))
    report = run(f"continue Delta.inp {AXIS} -o out.h5")
    assert re.search(r"^Delta\.inp +Δ ", report, re.MULTILINE) and " Z " not in report and "Σ" not in report
    assert read_diagnostics("out.h5", "gf_w")["blocks"]["gf"]["kind"] == "hybridisation"
    values = read_continued("out.h5", "gf_w")["gf"].values
    np.testing.assert_allclose(values, 0.3 + 2 * pole(REAL_Z), rtol=0.03)
    assert main(["plot", "out.h5", "--mu", "1"]) == 2 and "self-energ" in capsys.readouterr().err


def test_the_solvers_sig_out_goes_back_as_the_lattice_reads_it(run):
    save("sig.out", 25.5 + pole(Z) - 24, header="s_oo= [25.5]\nEdc= [24.0]")
    run(f"continue sig.out {QUICK} --static 1.5 --write-back -o real.dat")
    assert Path("real.dat").read_text().startswith("# s_oo= [25.5]\n# Edc= [24.0]\n")
    np.testing.assert_allclose(np.loadtxt("real.dat")[:, 1:] @ [1, 1j], pole(REAL_Z), rtol=1e-3)


def test_blocks_that_agree_within_their_noise_do_not_differ_once_pooled(run):
    noise = 0.04 * np.random.default_rng(0).normal(size=(2, len(Z), 2)) @ [1, 1j]
    save("sigma.dat", *(2 + 1 / (Z + 1j) + noise))
    assert np.linalg.norm(np.diff(noise[:, :20], axis=0)) > 0.1 * np.linalg.norm(1 / (Z[:20] + 1j))
    option = re.search(r"--equivalent \S+", run(f"continue sigma.dat {AXIS}"))[0]
    report = run(f"continue sigma.dat {AXIS} {option} --force --verdicts")
    assert "have one answer" in report and "differ by" not in report


def test_one_window_is_suggested_for_all_functions_and_ends_the_warning(run):
    save("sigma.dat", 1 + 1 / (Z - 8), 1 + 1 / (Z + 12))
    (window,) = re.findall(r"widen the window to (\S+) … (\S+),", run(f"continue sigma.dat {AXIS}"))
    assert "warning:" not in run(f"continue sigma.dat --window {' '.join(window)} --eta 0.1 --force")


def test_what_the_file_holds_is_not_called_given(run):
    """The static part and the weight are both far from those of the data."""
    noise = 1e-5 * np.random.default_rng(0).normal(size=(len(Z), 2)) @ [1, 1j]
    write_matsubara("dmft.h5", "DMFT_results/last_iter/Sigma_freq_0", 2 + pole(Z) + noise, BETA)
    with h5py.File("dmft.h5", "a") as file:
        file["DMFT_results/last_iter/Sigma_moments_0/gf"] = [2.0, 3.0]
    report = run(f"continue dmft.h5 {AXIS}")
    assert "the file's moments" in report and "given" not in report and "leave them out" not in report
    assert "the given moments" in run(f"continue dmft.h5 {AXIS} --static 2 --moments 3 --force")
