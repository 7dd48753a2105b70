"""The way back, read as the programs' sources read it, and the options for several files and blocks."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from triqs_avgpade.adapters.archive import read_continued, read_diagnostics, write_matsubara, writing
from triqs_avgpade.cli import main

BETA = 20.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
AXIS = "--window -3 3 --n-w 61 --eta 0.1"
OMEGA = np.linspace(-3, 3, 61)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def poles(z):
    return np.column_stack([1 / (z - 0.5), 2 / (z + 1)])


def save(name, functions, header="", z=Z):
    np.savetxt(name, np.c_[z.imag, np.ascontiguousarray(functions).view(float)], header=header)


def assert_is_poles(values, shift=0):
    np.testing.assert_allclose(values - shift, poles(OMEGA + 0.1j), rtol=0.02)


def test_edmft_reads_what_is_written_back(run):
    save("Sig.average", poles(Z), "nom,ncor_orb= 150 2\ns_oo= [25.5, 1e-07]\nVdc= [24.0, 24.0]")
    assert "read as eDMFT" in run(f"continue Sig.average {AXIS} --write-back")
    first, second, *rows = Path("Sig.out").read_text().splitlines()
    # Exactly two lines of header. DMFTwDFT takes each run of digits, points and signs in them for a number.
    assert re.fullmatch(r"# s_oo= \[.*\]", first) and second == "# Vdc= [24.0, 24.0]"
    assert [float(word) for word in re.findall(r"[\d.+-]+", first)] == [25.5, 1e-7]
    numbers = np.array([row.split() for row in rows], dtype=float)
    np.testing.assert_allclose(numbers[:, 0], OMEGA, atol=1e-15)
    assert_is_poles(numbers[:, 1::2] + 1j * numbers[:, 2::2])


def test_the_row_at_infinity_goes_back_too(run):
    save("sig.inp1", np.vstack([poles(Z), [0, 0]]) + np.array([1.5, -2]), z=np.r_[Z, 5000j])
    run(f"continue sig.inp1 {AXIS} --write-back -o real.inp1")
    numbers = np.loadtxt("real.inp1", comments=None)
    assert list(numbers[-1]) == [5000, 1.5, 0, -2, 0]
    assert_is_poles(numbers[:-1, 1::2] + 1j * numbers[:-1, 2::2], [1.5, -2])


@pytest.mark.parametrize("option", ["", "--static 0", "--kind green"])
def test_text_keeps_the_convention_and_an_archive_has_the_whole_function(run, option):
    save("Sig.average", poles(Z), "s_oo= [25.5, 26.0]\nEdc= [24.0, 24.0]")
    run(f"continue Sig.average {AXIS} {option} -o out.dat")
    run(f"continue Sig.average {AXIS} {option} -o out.h5")
    numbers = np.loadtxt("out.dat")
    assert "\n# s_oo= [25.5, 26.0]\n# Edc= [24.0, 24.0]\n" in Path("out.dat").read_text()
    assert_is_poles(numbers[:, 1::3] + 1j * numbers[:, 2::3])
    assert_is_poles(
        np.column_stack([r.values for r in read_continued("out.h5", "gf_w").values()]), [25.5, 26]
    )


def test_dcore_reads_what_is_written_back(run):
    z, h = np.r_[-Z[::-1], Z], np.array([[0.5, 0.3], [0.3, -1]])
    blocks = [3 * np.eye(2) + np.linalg.inv(z[:, None, None] * np.eye(2) - sign * h) for sign in (1, -1)]
    np.savez("seed_sigma_iw.npz", data0=blocks[0], data1=blocks[1], beta=BETA)
    run(f"continue seed_sigma_iw.npz {AXIS} --write-back")
    with np.load("sigma_w.npz") as written:
        assert sorted(written) == ["data0", "data1", "omega"] and np.array_equal(written["omega"], OMEGA)
        for key, sign in (("data0", 1), ("data1", -1)):
            exact = 3 * np.eye(2) + np.linalg.inv((OMEGA + 0.1j)[:, None, None] * np.eye(2) - sign * h)
            np.testing.assert_allclose(written[key], exact, atol=0.02 * abs(exact).max())


def test_files_are_runs_whose_static_parts_are_averaged(run, capsys):
    for iteration, s_oo in ((9, 1.0), (10, 3.0)):  # the whole function is the same, to a little noise
        noise = 1e-7 * np.random.default_rng(iteration).normal(size=(len(Z), 4)).view(complex)
        save(f"sig.inp.{iteration}", poles(Z) + 2 - s_oo + noise, f"s_oo= {[s_oo] * 2}\nEdc= [0.5, 0.5]")
    report = run(f"continue sig.inp.10 sig.inp.9 {AXIS} --write-back")
    assert "sig.inp.9 to sig.inp.10: the 2 files were taken as runs" in report and "sig.inp.*/1" in report
    assert Path("Sig.out").read_text().startswith("# s_oo= [2.0, 2.0]\n")
    numbers = np.loadtxt("Sig.out")
    assert_is_poles(numbers[:, 1::2] + 1j * numbers[:, 2::2])

    save("sig.inp.11", poles(2 * Z), "s_oo= [2.0, 2.0]\nEdc= [0.5, 0.5]", z=2 * Z)
    assert main(["continue", "sig.inp.9", "sig.inp.11", "sig.inp.10"]) == 2
    assert re.search(r"error: sig\.inp\.11 cannot .* β = 10, not 20", capsys.readouterr().err)


def test_a_key_with_a_star_and_a_range_of_iterations(run):
    with writing("loop.h5") as archive:
        for iteration in range(4):
            write_matsubara(
                archive, f"it_{iteration}/Sigma_iw", (1 + 1e-8 * iteration) / Z + 9 * (not iteration), BETA
            )
    report = run(f"continue loop.h5 --key it_*/Sigma_iw --iteration 1:3 --n-iw 100 {AXIS} -o out.h5")
    assert "3 runs" in report and read_diagnostics("out.h5", "Sigma_w")["settings"]["n_iw"] == 100
    np.testing.assert_allclose(
        read_continued("out.h5", "Sigma_w")["gf"].values, 1 / (OMEGA + 0.1j), rtol=0.02
    )


def test_equivalent_blocks_get_one_answer(run):
    noise = 1e-6 * np.random.default_rng(0).normal(size=(len(Z), 6)).view(complex)
    save("in.dat", poles(Z)[:, [0, 1, 0]] + noise)
    run(f"continue in.dat --equivalent 1,3 {AXIS} -o out.h5")
    first, second, third = (result.values for result in read_continued("out.h5", "gf_w").values())
    assert np.array_equal(first, third)
    assert_is_poles(np.column_stack([first, second]))


def test_w2dynamics_gives_an_archive_and_stays_as_it_is(run):
    with h5py.File("run.hdf5", "w") as file:
        file.create_group(".config").attrs["general.beta"] = BETA
        file[".axes/iw"] = np.r_[-Z[::-1], Z].imag
        file["dmft-last/ineq-001/siw/value"] = 2 + poles(np.r_[-Z[::-1], Z]).T[None]
    assert "band1_spin2" in run("inspect run.hdf5")
    run(f"continue run.hdf5 {AXIS}")
    stored = read_continued("run_continued.h5", "dmft-last/ineq-001/siw_w")
    assert_is_poles(np.column_stack([result.values for result in stored.values()]), 2)
    assert (
        main(["continue", "run.hdf5", "--in-place"]) == main(["continue", "run.hdf5", "-o", "run.hdf5"]) == 2
    )


def test_edmft_columns_that_are_unused_or_off_diagonal(run):
    def functions(z):
        return np.column_stack([1 / (z - 1), 0 * z, (1 / (z - 1) - 1 / (z + 1)) / 2])

    save("Sig.average", functions(Z), "s_oo= [2.0, 1.0, 0.0]\nEdc= [0.0, 0.0, 0.0]")
    run(f"continue Sig.average --kind 3=signed {AXIS} --write-back")
    numbers = np.loadtxt("Sig.out")
    np.testing.assert_allclose(numbers[:, 1::2] + 1j * numbers[:, 2::2], functions(OMEGA + 0.1j), atol=0.2)


@pytest.mark.parametrize("tau", [np.linspace(0, BETA, 801), (np.arange(800) + 0.5) * BETA / 800])
def test_times_in_text_with_an_automatic_window(run, tau):
    np.savetxt("in.dat", np.c_[tau, -np.exp(-0.5 * tau) / (1 + np.exp(-0.5 * BETA)), 1e-5 + 0 * tau])
    assert "--window auto chose" in run("continue --window auto in.dat --eta 0.1 -o out.h5")
    result = read_continued("out.h5", "gf_w")["gf"]
    assert result.omega[0] < 0.4 and result.omega[-1] > 0.6
    np.testing.assert_allclose(result.values, 1 / (result.omega + 0.1j - 0.5), rtol=0.1)
