"""Several results in one table and one figure, from the command and from Python."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

from triqs_avgpade import InputError, lattice_spectra, read_lattice, series, transport
from triqs_avgpade.adapters.archive import continue_archive, read_continued, write_matsubara
from triqs_avgpade.cli import main
from triqs_avgpade.lattice.coefficients import Bound

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

KELVIN = 11604.518  # in 1 eV
RUNS = {"a": (1.0, 20), "b": (2.0, 20), "mott": (4.0, 20), "cold": (1.0, 40)}  # U and β
HOSTILE = r"=$\oops{$ <b>_x & 50%"


def sigma(z, u):
    """A metal with two broad peaks, or from U = 4 on an atom, whose gap is U."""
    poles = np.array([0.0] if u >= 4 else [1 - 0.2j, -1 - 0.2j])
    return u / 2 + u**2 / 4 * (1 / (z[:, None] - poles)).mean(axis=1)


def exact_weight(u):
    return 1 / (1 + u**2 / 4 * (1 / (1 - 0.2j) ** 2).real)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("series"), np.random.default_rng(0)
    for name, (u, beta) in RUNS.items():
        z = 1j * np.pi / beta * (2 * np.arange(100) + 1)
        noise = 1e-6 * rng.normal(size=(100, 2)) @ [1, 1j]
        write_matsubara(folder / f"in_{name}.h5", "S_iw", sigma(z, u) + noise, beta=beta)
        axis = {"window": (-5, 5), "n_w": 201, "eta": 0.05, "unit": "eV", "kind": "self_energy"}
        continue_archive(folder / f"in_{name}.h5", "S_iw", folder / f"{name}.h5", **axis)
    return folder


@pytest.fixture(autouse=True)
def folder(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in stored.iterdir():
        Path(file.name).symlink_to(file)


def rows(path="t.csv"):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def result(name):
    return read_continued(f"{name}.h5", "S_w")


def test_z_falls_with_u_and_the_last_has_a_gap():
    command = "plot mott.h5 a.h5 b.h5 --against U 4 1 2.0 --table t.csv --data t.npz"
    assert main(command.split()) == 0
    first, second, last = rows()
    assert [row["U"] for row in rows()] == ["1", "2.0", "4"]
    assert [float(first["Z"]), float(second["Z"])] == pytest.approx(
        [exact_weight(1), exact_weight(2)], rel=0.01
    )
    assert last["Z"] == first["gap (eV)"] == "" and float(last["gap (eV)"]) == pytest.approx(4, rel=0.05)
    with np.load("t.npz") as arrays:
        assert list(arrays["parameter"]) == [1, 2, 4] and np.isnan(arrays["Z"][2])
        exact = -sigma(arrays["1: ω (eV)"] + 0.05j, 2).imag
        np.testing.assert_allclose(arrays["1: −Im Σ(ω) (eV)"], exact, atol=0.05 * exact.max())


def test_the_parameter_is_the_temperature_where_that_differs():
    assert main(["plot", "a.h5", "cold.h5", "--table", "t.csv"]) == 0
    assert [row["file"] for row in rows()] == ["cold.h5", "a.h5"]
    assert [float(row["T (K)"]) for row in rows()] == pytest.approx([KELVIN / 40, KELVIN / 20], rel=1e-3)
    assert not Path("series.png").exists()


def test_without_a_parameter_the_files_keep_their_order(capsys):
    assert main(["plot", "b.h5", "a.h5"]) == 0
    printed = capsys.readouterr().out
    assert printed.index("b.h5") < printed.index("a.h5") < printed.index("--against")
    assert Path("series.png").exists()


def test_each_result_has_its_own_chemical_potential():
    command = "plot a.h5 b.h5 --against U 1 2 --each mu 0.5 -1 --each double-counting 0 0.25 --data t.npz"
    assert main(command.split()) == 0
    with np.load("t.npz") as arrays:
        for place, (u, shift) in enumerate([(1, 0.5), (2, -0.75)]):
            z = arrays[f"{place}: ω (eV)"] + 0.05j
            exact = -(1 / (z + shift - sigma(z, u))).imag / np.pi
            np.testing.assert_allclose(arrays[f"{place}: A(ω) (1/eV)"], exact, atol=0.05 * exact.max())


def test_the_resistivity_against_the_temperature():
    """Each row is what `transport` gives for that result alone, with its own μ."""
    command = "transport a.h5 cold.h5 --bethe 1 --each mu 0.5 0.9 --table t.csv"
    assert main(command.split()) == 0
    alone = [
        transport(result(name), read_lattice(mu=mu), bethe=1) for name, mu in (("cold", 0.9), ("a", 0.5))
    ]
    for row, each in zip(rows(), alone, strict=True):
        assert float(row["T (K)"]) == pytest.approx(each.temperature, rel=1e-3)
        assert float(row["ρ (ħa/e²)"]) == pytest.approx(each.resistivity.value[0, 0], rel=1e-3)
        assert float(row["S (µV/K)"]) == pytest.approx(each.seebeck.value[0, 0], abs=0.1)

    bounded = series({"good": replace(alone[0], bounds={0: Bound("<", 0.25)}), "bad": alone[1]})
    assert bounded.table().rows[0][3:5] == ["< 0.25", "–"]
    assert bounded.arrays()["upper bound of ρ (ħa/e²)"][0] == 0.25


def test_the_manuals_examples_run():
    for name, source in {"U1": "a", "U2": "b", "U3": "mott", "b20": "a", "b40": "cold"}.items():
        Path(f"{name}.h5").symlink_to(f"{source}.h5")
    energy = np.linspace(-1, 1, 51)
    np.savetxt("bethe.dat", np.c_[energy, 2 / np.pi * np.sqrt(1 - energy**2)])
    page = (Path(__file__).parents[2] / "doc/series.md").read_text("utf-8")
    for line in re.findall(r"^triqs-avgpade (.*)", page, re.MULTILINE):
        assert main(line.split()) == 0
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], script := {})
    assert script["rho"].arrays()["ρ (ħa/e²)"].argmax() == 1
    assert all(Path(name).exists() for name in re.findall(r'(?:-o |")(\w+\.(?:pdf|png))', page))


def test_names_and_labels_stay_text():
    found = series({HOSTILE: result("a"), "$b\n": result("b")}, HOSTILE)
    figure = found.plot("s.png", title=HOSTILE)
    texts = [
        text
        for text in figure.findobj(Text)
        if "$" in text.get_text() and "mathdefault" not in text.get_text()
    ]
    assert {text.get_text() for text in texts} == {HOSTILE, "$b?"}
    assert not any(text.get_parse_math() for text in texts)
    heading, first, _ = csv.reader(found.table().as_csv().splitlines())
    assert heading[0] == first[0] == f"'{HOSTILE}"
    assert r"=\$\textbackslash{}oops\{\$ $<$b$>$\_x \& 50\%" in found.table().as_latex()


def test_the_labels_of_a_dozen_results_do_not_overlap():
    metal, insulator = result("a"), result("mott")
    results = {u: metal if u < 3 else insulator for u in np.arange(1, 4, 0.25)}
    figure = series(results, "U", spectra={1.0: lattice_spectra(metal, read_lattice(mu=0.5))}).plot()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == 12 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert [axes.get_ylabel() for axes in figure.axes[2:]] == ["Z", "Γ (eV)", "gap (eV)"]


def test_a_named_parameter_goes_before_the_temperature():
    found = series({2: result("a"), 1: result("cold")}, "J")
    assert found.values == [1, 2] and found.table().headings[:2] == ["J", "T (K)"]
    assert series({2: result("a"), 1: result("cold")}).values == pytest.approx([KELVIN / 40, KELVIN / 20])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--against U 1", "a value for each of the 2 inputs"),
        ("--against 1 2", "takes a name and then"),
        ("--each colour 1 2", "begins with one of mu"),
        ("--each mu 1 x", "'x' is none"),
        ("--each mu 1 nan", "b.h5: "),
        ("--mu 1 --each mu 1 2", "given twice"),
        ("--each dos none.dat none.dat", "none.dat"),
        ("--blocks up", "a.h5: There is no block 'up'"),
        ("--data t.dat", "ends in .npz"),
        ("--fermi-surface", "no maps over k"),
        ("--omega-range 7 8", "overlap the window"),
        ("in_a.h5", "in_a.h5 holds no result"),
        ("none.h5", "none.h5"),
    ],
)
def test_refusals(options, message, capsys):
    assert main(["plot", "a.h5", "b.h5", *options.split()]) == 2
    assert message in capsys.readouterr().err and not Path("series.png").exists()


def test_other_units_and_foreign_keys_are_refused():
    continue_archive("in_a.h5", "S_iw", "ry.h5", n_w=11, unit="Ry", preset="paper")
    with pytest.raises(InputError, match="'Ry' and 'eV'"):
        series({1: result("a"), 2: result("ry")})
    with pytest.raises(InputError, match="no result for 2"):
        series({1: result("a")}, spectra={2: {}})
    with pytest.raises(InputError, match="Give a dict"):
        series([result("a")])
