"""From an archive to the spectra on the command line. What a warning suggests must work."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from crystals import (
    BETA,
    Z,
    dft_input,
    hr_text,
    hubbard_atom,
    square_hoppings,
    square_lattice,
    write_archive,
    write_mott_insulator,
)

from triqs_avgpade.adapters.archive import write_matsubara, write_real_axis
from triqs_avgpade.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mott_insulator("mott.h5")

    def command(line, status=0):
        assert main(shlex.split(line)) == status
        return "".join(capsys.readouterr())

    return command


def checks(report):
    """The percentage of the weight, and the filling."""
    return [float(re.search(pattern, report)[1]) for pattern in (r"window: (\S+) %", r"filling: ([\d.]+)")]


def test_the_archive_alone_gives_both_hubbard_bands_and_so_does_wannier90s_file(command):
    report = command(
        "continue mott.h5 --window auto --lattice --archive-mesh -o real.h5 --data own.npz --unit eV"
    )
    assert checks(report) == [pytest.approx(99, abs=1), pytest.approx(1, abs=1e-3)]
    Path("mott_hr.dat").write_text(hr_text(square_hoppings(7)))
    options = "--h-k mott_hr.dat --k-mesh 12 12 1 --mu 7.5 --double-counting 1.5"
    assert "(eV)" in command(f"plot real.h5 {options} --data wannier.npz")
    command("plot real.h5 --lattice --archive-mesh --data stored.npz")  # finds mott.h5 beside it
    eta = float(re.search(r"too few for η = ([\d.]+)", report)[1])
    for name in ("own.npz", "wannier.npz", "stored.npz"):
        with np.load(name) as data:
            z, spectrum = data["omega"] + 1j * eta, next(data[key] for key in data if key.startswith("A"))
        exact = -np.mean(1 / (z - square_lattice(12)[1][:, 0] - 4 / z), axis=0).imag / np.pi
        np.testing.assert_allclose(spectrum, exact, rtol=0.01)


def test_the_suggested_window_and_k_points_end_the_warnings(command):
    start = "continue mott.h5 --lattice -o real.h5 --data a.npz --force --n-w 401"
    narrow = command(f"{start} --window -1 1")
    assert checks(narrow)[0] < 1
    window = re.search(r"warning: the window holds .* take (--window \S+ \S+)", narrow)[1]
    coarse = command(f"{start} {window} --eta 0.05 --archive-mesh")
    assert re.search(r"warning: the 144 k-points .* leave out --k-mesh and --archive-mesh", coarse)
    assert "warning:" not in command(f"{start} {window} --eta 0.05")
    assert "warning:" not in command(f"{start} {window} --eta 0.05 --k-mesh 100 100 1")


def test_a_lattice_that_does_not_fit_costs_no_result(command):
    Path("two_hr.dat").write_text(hr_text({(0, 0, 0): np.eye(2)}))
    refusal = command("continue mott.h5 --window auto --h-k two_hr.dat -o real.h5", status=2)
    assert "The lattice has 2 orbitals" in refusal and "The results are safe" in refusal
    assert "has no group dft_input" in command("plot real.h5 --lattice real.h5", status=2)


def test_the_impurities_of_a_scripts_archive_come_together_as_the_refusal_says(command):
    """Two half-filled Mott insulators side by side, and a full band that carries no Σ."""
    hopping = square_lattice(8)[1] * np.eye(3) + np.diag([2, 3, -5])
    counted = [dict.fromkeys(("up", "down"), np.zeros((1, 1)))] * 2
    for number, u in enumerate((4, 6)):
        write_matsubara("two.h5", f"Sigma_iw_{number}", hubbard_atom(Z, u) - u, BETA)
    model = dft_input(hopping, [1, 1], density_required=4.0)
    write_archive("two.h5", {"dft_input": model, "user_data": {"chemical_potential": 0.0, "dc_imp": counted}})
    start = "continue two.h5 -o real.h5 --window -8 8 --n-w 401 --eta 0.1 --key"
    assert "use 'plot --lattice'" in command(f"{start} Sigma_iw_0 --lattice", status=2)
    command(f"{start} Sigma_iw_1")
    report = command("plot real.h5 --lattice --data a.npz")
    assert checks(report) == [pytest.approx(99, abs=1), pytest.approx(4, abs=0.01)]


def test_la2cuo4(command, shared):
    path = shlex.quote(str(shared / "archives/la2cuo4_solid_dmft.h5"))
    weight, filling = checks(command(f"continue {path} --window auto --lattice --data a.npz"))
    assert weight > 95 and filling == pytest.approx(1, abs=0.005)


def test_sr2ruo4(command, shared):
    path = shlex.quote(str(shared / "lattice/sr2ruo4_w90.h5"))
    _, filling = checks(command(f"continue {path} --n-w 16 --lattice --data a.npz"))
    assert filling == pytest.approx(4, rel=0.03)


def test_a_real_axis_sigma_whose_mu_does_not_fit_the_bands_is_reported(command, shared):
    """In this archive H(k) has another zero of energy than the run had."""
    start = f"plot {shlex.quote(str(shared / 'lattice/svo_example.h5'))} --lattice --data a.npz --force"
    report = command(f"{start} {re.search(r'(--mu [0-9.]+) would give', command(start))[1]}")
    assert checks(report) == [pytest.approx(100, abs=1), pytest.approx(1, abs=0.01)]
    with np.load("a.npz") as data:
        assert not any(key.startswith("error of A") for key in data)


def real_axis_sigma(omega):
    return 1 + 0.5 / (omega + 1j)


def spectrum_in(name, eta):
    """The first A of a data file, and the exact one for `real_axis_sigma` on an atom at μ = 1."""
    with np.load(name) as data:
        omega, found = data["omega"], next(data[key] for key in data if key.startswith("A"))
    return found, -(1 / (omega + 1j * eta + 1 - real_axis_sigma(omega))).imag / np.pi


@pytest.mark.parametrize(
    ("header", "constant", "extra"),
    [("", 0, []), ("s_oo= [1.0]\nEdc= [0.3]", 1, []), ("w Re Im error", 0, [np.ones(401)])],
    ids=["plain", "eDMFT", "with errors"],
)
def test_a_real_axis_sigma_comes_from_text_and_takes_any_eta(command, header, constant, extra):
    omega = np.tan(np.linspace(-1.5, 1.5, 401))
    sigma = real_axis_sigma(omega) - constant
    np.savetxt("s.dat", np.transpose([omega, sigma.real, sigma.imag, *extra]), header=header)
    assert "η = 0.001\n" in command("plot s.dat --mu 1 --eta 0.001 --data a.npz")
    np.testing.assert_allclose(*spectrum_in("a.npz", 0.001), atol=1e-12)
    command("plot s.dat --mu 1 --eta 0.2 --window -1 1 --n-w 11 --data b.npz")
    np.testing.assert_allclose(*spectrum_in("b.npz", 0.2), rtol=1e-3)
    assert "is known from" in command("plot s.dat --mu 1 --window -20 20 --data c.npz", status=2)


def test_the_text_that_continue_writes_goes_on_the_lattice_as_its_archive_does(command):
    for name in ("real.dat", "real.h5"):
        command(f"continue mott.h5 --window -4 4 --n-w 41 --eta 0.2 -o {name}")
        command(f"plot {name} --lattice mott.h5 --archive-mesh --data {name}.npz")
    with np.load("real.dat.npz") as text, np.load("real.h5.npz") as archive:
        np.testing.assert_allclose(text["A up, down"], archive["A up, down"], atol=1e-6)


@pytest.mark.parametrize("keys", ["", "--key 'Sigma_w_*'", "--key Sigma_w_1 --key Sigma_w_0"])
def test_the_real_axis_impurities_of_a_script_are_found_under_its_keys(command, keys):
    omega = np.linspace(-5, 5, 101)
    for number in range(2):
        write_real_axis("own.h5", f"Sigma_w_{number}", omega, real_axis_sigma(omega) + 9 * number)
    write_archive("own.h5", {"dft_input": dft_input(np.zeros((1, 2, 2)), [1, 1])})
    command(f"plot own.h5 {keys} --lattice --mu 1 --eta 0.01 --data a.npz")
    with np.load("a.npz") as data:
        np.testing.assert_allclose(data["A up, down: orbital 0"], spectrum_in("a.npz", 0.01)[1], atol=1e-12)


def test_the_views_of_an_experiment_reach_the_figure_and_the_data_file(command):
    omega = np.linspace(-2, 2, 81)
    np.savetxt("s.dat", np.c_[omega, -omega, -0.1 + 0 * omega])
    Path("a_hr.dat").write_text(
        hr_text({vector: np.kron(h, np.diag([1, 2])) for vector, h in square_hoppings().items()})
    )
    report = command(
        "plot s.dat --h-k a_hr.dat --blocks 1,1 --mu -0.5 --k-path 'G 0 0 0, X .5 0 0' --edc kF --mdc 0 "
        "--orbital-character '$a=0' --fermi-function 0.05 --resolution 0.2 --data a.npz -o a.png"
    )
    assert "k_F = 0.2500 from Γ, v_F = 1.5708, Z = 0.5, 100 % $a" in report
    with np.load("a.npz") as data:
        for name in ("A(k)", "MDC at 0", "EDC at kF 2 on Γ–X"):
            np.testing.assert_allclose(
                data[f"{name}: orbital 0"] + data[f"{name}: orbital 1"], data[name], atol=1e-12
            )
        assert data["k_F"] == pytest.approx([1 / 4, 1 / 3])


def test_too_large_a_path_is_refused_before_the_continuation(command):
    refusal = command("continue mott.h5 --lattice --k-path 'G 0 0 0, X .5 0 0' --n-w 400000", status=2)
    assert "smaller --n-w" in refusal and not Path("mott_continued.h5").exists()


def test_a_density_of_states_may_fall_below_zero_by_rounding(command):
    np.savetxt("s.dat", [[-1, 0, -1], [0, 0, -1], [1, 0, -1]])
    for name, end in (("a", 0), ("b", -1e-9)):
        np.savetxt("dos.dat", [[-1, end], [0, 1], [1, end]])
        command(f"plot s.dat --dos dos.dat --data {name}.npz")
    np.testing.assert_array_equal(spectrum_in("a.npz", 1)[0], spectrum_in("b.npz", 1)[0])
