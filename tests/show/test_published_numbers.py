"""m*/m, Z from the Matsubara frequencies, the gap, the static response, and one message about trust."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noisy import BETA, ETA, OMEGA, Z, metal, with_noise

from triqs_avgpade import continue_data, continue_tau, quasiparticle, result_table, spectral_function
from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.outcome.gap import edges, is_gapped
from triqs_avgpade.outcome.trust import trusted_range
from triqs_avgpade.show.table import rows_of, table_of

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

EXACT_Z = 1 / (1 + (1 / (-2 + 0.5j) ** 2 + 2 / (3 + 0.4j) ** 2).real)


def semicircle(z):
    return 2 * (z - np.sqrt(z - 1) * np.sqrt(z + 1))


def hubbard_bands(z):
    """From ±1 to ±3. The gap that holds 1 % on either side is 2.21."""
    return (semicircle(z - 2) + semicircle(z + 2)) / 2


def numbers(result):
    (row,) = rows_of(result)
    return row.numbers


def test_a_metal_has_its_mass_and_the_usual_estimates_of_z(sigma):
    found = numbers(sigma)
    assert abs(found["m*/m"][0] - 1 / EXACT_Z) < 3 * found["m*/m"][1] < 1 / EXACT_Z
    first, second = metal(Z[:2]).imag
    assert found["Z(iω₀)"][0] == pytest.approx(1 / (1 - first / Z[0].imag), abs=2e-3)
    assert found["Z(iω₀, iω₁)"][0] == pytest.approx(1 / (1 - (second - first) * BETA / 2 / np.pi), abs=2e-3)
    assert "gap" not in found
    (row,) = csv.DictReader(result_table(sigma).as_csv().splitlines())
    assert float(row["Z(iω₀, iω₁)"]) == found["Z(iω₀, iω₁)"][0] and row["gap"] == ""


def test_the_gap_of_a_greens_function_and_of_its_self_energy():
    values = with_noise(hubbard_bands(Z), 1e-5)
    for each in (values, 3 + Z - 1 / values):
        result = continue_data(Z, each, OMEGA, ETA)
        gap, error = numbers(result)["gap"]
        assert abs(gap - 2.21) < 0.1 and 0 < error < 0.4
        assert result.verdict.trusted is not None and not result.verdict.doubts


@pytest.mark.parametrize("eta", [0.01, 0.04])
def test_a_lattice_has_its_own_gap_and_its_own_trusted_range(sigma, eta):
    """Hubbard-I on a flat band from −1 to 1. Its bands, ω = (ε ± √(ε² + 16)) / 2, have the height ½."""
    atom = continue_data(Z, with_noise(4 / Z), np.linspace(-4, 4, 1601), eta)
    found = spectral_function(atom, dos=([-1, 1], [1, 1]), full_result=True)
    assert found.gap[0] == pytest.approx(np.sqrt(17) - 1 + 4 * 0.01, abs=0.02) and 0 < found.gap[1] < 0.2
    assert found.trusted[0] < -1.4 and found.trusted[1] > 1.4
    assert spectral_function(sigma, dos=([-1, 1], [1, 1]), mu=1.5, full_result=True).gap is None


def test_the_gap_of_an_atom_is_exact():
    gap, error = numbers(continue_data(Z, 2 + 4 / (Z - 0.5), OMEGA, ETA))["gap"]
    assert gap == pytest.approx(np.sqrt(0.25 + 16), abs=2e-3) and error < 2e-3


@pytest.mark.parametrize(
    "values",
    [
        semicircle(Z - 0.7),
        0.1 * semicircle(Z / 0.2) / 0.2 + 0.9 * hubbard_bands(Z),
        1 + 2 * hubbard_bands(Z - 0.6),
    ],
    ids=["doped band", "narrow peak between Hubbard bands", "self-energy without a pole"],
)
def test_a_metal_has_no_gap(values):
    assert "gap" not in numbers(continue_data(Z, with_noise(values), OMEGA, ETA))


@given(st.floats(-3, -0.3), st.floats(0.3, 3), st.floats(0.1, 0.9))
def test_the_edges_of_two_boxes(low, high, filling):
    energies = np.linspace(-5, 5, 2001)
    below = np.interp(energies, [low - 1, low, high, high + 1], [0, filling, filling, 1])
    assert is_gapped(energies, below) and not is_gapped(energies, energies * abs(energies))
    np.testing.assert_allclose(
        edges(energies, below), [low - 0.01 / filling, high + 0.01 / (1 - filling)], atol=1e-3
    )


def test_a_real_series_has_a_gap_only_in_its_insulator(shared, tmp_path):
    for name, key in (("U2.3", "Sigma-11"), ("U3.5", "Sigma-11"), ("U3.5", "Sigma-*")):
        source, output = shared / f"series/{name}.h5", tmp_path / "out.h5"
        (row,) = rows_of(continue_archive(source, f"{key}/up", output, n_w=401, force=True))
        assert ("gap" in row.numbers) == (name == "U3.5") != ("Z" in row.numbers)
        assert not any("little can be trusted" in each for each in row.warnings)
    assert row.trusted is not None


def test_a_self_energy_on_the_real_axis_has_its_z_and_its_rate():
    omega = np.linspace(-4, 4.01, 400)
    given_sigma = result_without_errors("S", omega, metal(omega))
    assert quasiparticle(given_sigma).weight == pytest.approx(EXACT_Z, rel=1e-5)
    assert numbers(given_sigma)["Γ"] == (pytest.approx(-EXACT_Z * metal(0).imag, rel=5e-3), 0)
    assert "nowhere" not in str(result_table(given_sigma))
    assert "do not surround" in str(result_table(result_without_errors("S", omega + 5, metal(omega))))


def test_with_a_delta_the_static_response_is_whole():
    """A local moment of 1/4 alone: χ(0) = β/4."""
    tau = np.linspace(0, BETA, 201)
    found = numbers(continue_tau(tau, with_noise(np.full(201, 0.25), 1e-3).real, OMEGA, ETA, bosonic=True))
    value, error = found["χ(0)"]
    assert abs(value - BETA / 4) < 3 * error < 0.05
    assert found.get("χ″/ω at 0", (0, 0))[1] < 1


def test_a_large_delta_leaves_a_trusted_range(shared, tmp_path):
    """⟨NN⟩ is nearly all ⟨N⟩²."""
    source = shared / "archives/anderson_ctseg.h5"
    (row,) = rows_of(continue_archive(source, "nn_tau", tmp_path / "n.h5", response="charge", n_w=201))
    assert 0 < row.numbers["χ(0)"][0] - row.numbers["weight of δ"][0] < 0.3 and row.trusted is not None


def test_the_response_without_the_delta_is_given_where_it_is_settled():
    z = 2j * np.pi / BETA * np.arange(150)
    chi = continue_data(z, 1 / (4 - z**2), OMEGA, ETA)
    (row,) = rows_of(replace(chi, delta=np.array([3.0, 0.1])))
    (regular,) = (note.rpartition("it is ")[2] for note in row.notes if "without it" in note)
    assert float(regular.split()[0]) == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("width", [60, 80, 250])
def test_the_printed_table_fits_the_terminal_and_loses_nothing(sigma, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    table = result_table({f"orbital_number_{k}_with_spin_up": sigma for k in range(4)}, "meV")
    text = str(table).removesuffix("\n".join(table.remarks))
    assert max(map(len, text.splitlines())) <= width and (text.count("function") == 1) == (width == 250)
    assert all(cell in text for cell in table.rows[0][1:] + table.headings)


def test_leading_columns_stay_text(sigma):
    table = table_of(rows_of(sigma) * 2, leading={"=U_1": ["-1.5", "@x"]})
    assert [line.split(",")[0] for line in table.as_csv().splitlines()] == ["'=U_1", "-1.5", "'@x"]
    assert r"=U\_1 & function" in table.as_latex()


@pytest.mark.parametrize("level", [1e-3, 1e-2, 1e-1])
def test_little_can_be_trusted_only_where_nothing_is(level):
    verdict = continue_data(Z, with_noise(metal(Z), level), OMEGA, ETA).verdict
    assert verdict.trusted is None or not any("little can be trusted" in each for each in verdict.doubts)


def test_a_spectrum_is_trusted_as_far_as_its_own_band_allows():
    omega = np.linspace(-4, 4, 801)
    errors = np.where(omega > 1, 0.03, 0.0) + np.where(omega < -2, 0.06, 0.0)
    assert trusted_range(omega, 0.01, errors, 2) == pytest.approx((-2.5, 2), abs=0.01)
    assert (
        trusted_range(omega + 5, 0.01, errors, 2) is None
        and trusted_range(omega, 0.01, 0 * errors, 2) is None
    )
