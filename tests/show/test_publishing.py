"""What goes into a paper: the table as CSV and LaTeX, the figure's bands and labels, and χ″/ω."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from noisy import BETA, ETA, OMEGA, Z

from triqs_avgpade import InputError, continue_data, plot_result, result_table
from triqs_avgpade.show.figure_data import write_figure_data
from triqs_avgpade.show.table import verdict_text

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


def with_verdict(result, **changes):
    return replace(result, verdict=replace(result.verdict, **{"notes": (), "doubts": ()} | changes))


def csv_rows(table):
    return list(csv.DictReader(table.as_csv().splitlines()))


def oscillator(z):
    """χ(0) = 1/4, and χ″/ω → 1/16."""
    return 1 / (4 - z**2 - 1j * z)


@pytest.fixture(scope="module")
def chi():
    z = 2j * np.pi / BETA * np.arange(150)
    return continue_data(z, oscillator(z) + 1e-7 * np.random.default_rng(0).normal(size=len(z)), OMEGA, ETA)


def test_csv_has_the_numbers_apart_and_names_stay_text(sigma):
    table = result_table({"=1+1": sigma, r"\input{x}_$&": replace(sigma, values=2 * sigma.values)}, "eV")
    first, second = csv_rows(table)
    assert (first["function"], second["function"]) == ("'=1+1", r"\input{x}_$&")
    assert f"{first['Z']} ± {first['error of Z']}" in table.rows[0]
    assert float(first["static part (eV)"]) == pytest.approx(1.5, abs=0.01)
    assert r"\textbackslash{}input\{x\}\_\$\& & $\Sigma$" in table.as_latex()
    assert table.as_latex().isascii()


def test_only_notes_that_call_for_action_stand_below_the_table_and_alike_ones_once(matrix):
    notes = ("a finding", *(f"element {i} is noisy; run longer" for i in range(12)))
    noted = with_verdict(matrix, notes=notes)
    table, verdicts = str(result_table(noted)), verdict_text({"S": noted})
    assert table.count("run longer") == verdicts.count("run longer") == 1
    assert "a finding" not in table and "a finding" in verdicts


def test_trusted_nowhere_comes_with_a_warning(sigma):
    (row,) = result_table(with_verdict(sigma, trusted=None)).rows
    assert "nowhere" in row and row[-1] == "[1]"


def test_a_note_says_when_eta_is_most_of_the_scattering_rate(sigma):
    weakly_damped = continue_data(Z, 1 + 1 / (Z - 2 + 0.002j) + 1 / (Z + 2 + 0.002j), OMEGA, ETA)
    assert "η makes up most of Im Σ(0)" in str(result_table(weakly_damped))
    assert "η makes up" not in str(result_table(sigma))


def test_the_band_is_whole_and_not_negative_and_the_trusted_range_is_drawn(sigma):
    wide = with_verdict(replace(sigma, uncertainty=np.full(len(OMEGA), 3.0)), trusted=(-1.0, 0.5))
    figure = plot_result(wide, title="$x_1$", omega_range=(-4, 2), diagnostics=False)
    axes, texts = figure.axes[0], [text.get_text() for text in figure.findobj(Text)]
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert heights.min() == 0 == axes.get_ylim()[0] and 6 < heights.max() < axes.get_ylim()[1]
    assert axes.get_xlim() == (-4, 2) and [-1, 0.5] in [list(line.get_xdata()) for line in axes.lines]
    assert "$x_1$" in texts and "trusted" in texts
    assert any(f"Z = {result_table(wide).rows[0][3]}" in text for text in texts)
    with pytest.raises(InputError, match="overlap the window"):
        plot_result(sigma, omega_range=(20, 30))


def test_a_susceptibility_has_its_static_value_and_its_slope_with_errors(chi):
    (row,) = csv_rows(result_table(chi))
    for name, exact, tolerance in (("χ(0)", 1 / 4, 1e-3), ("χ″/ω at 0", 1 / 16, 0.05)):
        assert float(row[name]) == pytest.approx(exact, rel=tolerance)
    assert 0 < float(row["error of χ″/ω at 0"]) < 0.2 / 16


def test_the_weight_of_a_delta_stands_below_the_table():
    z = 2j * np.pi / BETA * np.arange(150)
    values = 1 / (4 - z**2) + 3 * (z == 0) + 1e-7 * np.random.default_rng(0).normal(size=len(z))
    table = str(result_table(continue_data(z, values, OMEGA, ETA)))
    weight, error = map(float, re.search(r"δ at ω = 0.* weight (\S+) ± ([\d.e-]*\d)", table).groups())
    assert abs(weight - 3) < 3 * error < 1
    assert " 3.25" in table


def test_the_figure_and_its_data_have_chi_over_omega(chi, tmp_path):
    omega = np.where(abs(OMEGA) < 1e-9, 1e-6, OMEGA)
    exact = oscillator(omega + 1j * ETA).imag / omega
    write_figure_data(tmp_path / "a.npz", {"chi": chi}, {}, force=False)
    with np.load(tmp_path / "a.npz") as data:
        quotient, error = data["Im/omega chi"], data["error of Im/omega chi"]
    assert abs(quotient - exact).sum() < 0.05 * exact.sum() and np.all((error > 0) & (error < exact.max()))
    axes = next(each for each in plot_result(chi).axes if each.get_ylabel() == "χ″(ω) / ω")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), quotient)


def test_a_limit_that_diverges_is_left_out_with_a_note(chi):
    level = replace(chi.sharp_fermi_level, slope=complex(0, np.inf))
    table = result_table(replace(chi, sharp_fermi_level=level))
    assert csv_rows(table)[0]["χ″/ω at 0"] == "" and "χ″/ω at 0 has no finite limit" in str(table)
