"""`plot --window --n-w --eta` evaluates a stored result again."""

import numpy as np
import pytest

from triqs_avgpade.adapters.archive import continue_archive, write_matsubara
from triqs_avgpade.cli import main

BETA = 30.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)


def sigma(z):
    return 1.0 + 1 / (z - 1 + 0.4j) + 1 / (z + 2 + 0.5j)


def stored(folder, values):
    write_matsubara(folder / "in.h5", "S_iw", values, BETA)
    continue_archive(folder / "in.h5", "S_iw", folder / "real.h5", n_w=201, eta=0.2, unit="eV")
    return folder / "real.h5"


def plotted(path, options):
    assert (
        main(["plot", str(path), "--data", str(path.with_suffix(".dat")), "--force", *options.split()]) == 0
    )
    return np.loadtxt(path.with_suffix(".dat")).T


def test_another_window_and_the_limit_of_no_broadening(tmp_path, capsys):
    path = stored(tmp_path, sigma(Z))
    omega, *columns = plotted(path, "--window -3 2 --n-w 101 --eta 0")
    np.testing.assert_allclose(omega, np.linspace(-3, 2, 101), atol=1e-9)
    assert min(abs(abs(column) - abs(sigma(omega).imag)).max() for column in columns) < 1e-4
    printed = capsys.readouterr().out
    assert "(eV)" in printed and "warning:" not in printed
    assert len(plotted(path, "--eta 0.1")[0]) == 201
    omega = plotted(path, "--window auto")[0]
    assert -30 < omega[0] < -3 and 2 < omega[-1] < 30


def test_a_lattice_takes_the_limit_of_no_broadening_too(tmp_path):
    path = stored(tmp_path, sigma(Z))
    np.savetxt(tmp_path / "dos.dat", [[-1, 1], [1, 1]])
    omega, *columns = plotted(path, f"--eta 0 --dos {tmp_path / 'dos.dat'} --mu 1")
    x = omega + 1 - sigma(omega)
    exact = -np.log((x + 1) / (x - 1)).imag / 2 / np.pi
    assert min(abs(column - exact).max() for column in columns) < 1e-4


def test_lines_that_fall_between_the_frequencies_are_named(tmp_path, capsys):
    plotted(stored(tmp_path, 1 + 1 / (Z - 1.234)), "--eta 0")
    assert "narrower than the step of ω; to see them, raise eta to 0.1" in capsys.readouterr().out


@pytest.mark.parametrize("options", ["--eta -1", "--window 2 1", "--n-w 1", "--window auto --eta nan"])
def test_bad_axes_are_refused(tmp_path, options, capsys):
    path = stored(tmp_path, 1 + 1 / (Z - 1))
    assert main(["plot", str(path), "-o", str(tmp_path / "f.png"), *options.split()]) == 2
    assert "Traceback" not in capsys.readouterr().err and not (tmp_path / "f.png").exists()


@pytest.mark.parametrize("options", ["--eta 0", "--window auto"])
@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_says_what_it_cannot_do(shared, tmp_path, capsys, version, options):
    path = shared / f"released/format_{version}.h5"
    assert main(["plot", str(path), "--key", "matrix", "-o", str(tmp_path / "f.png"), *options.split()]) == 2
    assert "continue the input again" in capsys.readouterr().err
