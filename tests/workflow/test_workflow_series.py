"""A series in the workflow: how its archives are found, and one run for real."""

import csv
import html
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import InputError, workflow_config
from triqs_avgpade.adapters.archive import write_matsubara
from triqs_avgpade.studies.series_entry import series_of
from triqs_avgpade.workflow_setup import SNAKEFILE

EMPTY = {"functions": {}, "methods": {}, "studies": {}, "archives": []}
HOSTILE = "3 it's $(touch hacked), <i a>"
ENTRY = {
    "path": "U{U}/run*.h5",
    "against": "<b>$U$",
    "window": [-3, 3],
    "n_w": 61,
    "eta": 0.1,
    "settings": {"preset": "paper"},
    "diagnostics": False,
    "dyson": {"mu": {1: 0.5, 2.5: 1.25, 4: 2, 5: 2.5, HOSTILE: 1.5}},
}


def touch(*paths):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def values(entry):
    return [point.value for point in series_of(entry).points.values()]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("path", "found"),
    [
        ("beta{beta}/dmft.h5", ["5", "10", "10_old", "20"]),
        (r"./beta{beta,\d{1,2}}/dmft.h5", ["5", "10", "20"]),
        ("beta{beta}/seed*/b{beta}.h5", ["5"]),
        (["[x]/{n}.h5", "beta{n}/seed1/b5.h5"], ["5", "7", "10"]),
    ],
)
def test_the_wildcard_finds_the_archives(empty_folder, path, found):
    touch("beta10/dmft.h5", "beta5/dmft.h5", "beta10_old/dmft.h5", "beta7/deeper/dmft.h5", "far/dmft.h5")
    touch("beta5/seed1/b5.h5", "beta5/seed2/b5.h5", "beta10/seed1/b5.h5", "[x]/7.h5")
    Path("beta20").symlink_to("far")
    assert values({"path": path}) == found


def test_a_point_has_its_own_files_and_numbers(empty_folder):
    touch("U2.50.h5", "U3.h5", "hr3.dat")
    entry = {
        "path": "U{U}.h5",
        "title": "all",
        "dyson": {"h_k": "hr{U}.dat", "dos": "dos", "mu": {2.5: 1.25}},
    }
    series = series_of(entry)
    assert series.points["2.50"].entry == {
        "path": "U2.50.h5",
        "dyson": {"h_k": "hr2.50.dat", "dos": "dos", "mu": 1.25},
    }
    assert "no 'mu' for U = 3" in series.points["3"].fault
    assert workflow_config.point_inputs(series, "2.50") == ["U2.50.h5", "dos"]
    assert workflow_config.point_inputs(series, "3") == ["U3.h5", "hr3.dat", "dos"]


@pytest.mark.parametrize("value", ["{7}", "<u>"])
def test_a_name_that_snakemake_would_misread_fails_alone(empty_folder, value):
    touch(f"U{value}.h5")
    series = series_of({"path": "U{U}.h5"})
    ((name, point),) = series.points.items()
    assert "Rename the file" in point.fault and workflow_config.point_inputs(series, name) == []


@given(st.lists(st.text("a1._-/ '$\n<é", min_size=1), min_size=1, unique=True))
def test_any_values_get_distinct_names_that_are_safe_in_a_command(labels):
    points = series_of({"path": "{x}.h5", "values": labels}).points
    assert [point.value for point in points.values()] == labels
    assert all(re.fullmatch(r"[A-Za-z0-9_+-][A-Za-z0-9_.+-]*", name) for name in points)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("path: 'V{V}.h5'", "No file matches"),
        ("path: 'U{U}/T{T}.h5'", "one wildcard"),
        ("path: 'U{U.h5'", "must enclose"),
        ("path: 'U{U,(}.h5'", "no regular expression"),
        ("{path: 'U{U}.h5', dyson: {dos: '{T}.dat'}}", "only wildcard"),
        ("{path: 'U{U}.h5', settings: {preset: best}}", "preset must be"),
        ("{path: U1.h5, transport: true}", "needs velocities"),
        ("{path: U1.h5, against: U}", "against is for a series"),
        ("{path: U1.h5, dyson: {mu: {1: 2}}}", "mu is for a series"),
    ],
)
def test_a_bad_series_is_refused_before_the_jobs(empty_folder, entry, message):
    touch("U1.h5")
    with pytest.raises(InputError, match=rf"archives\.0.*{message}"):
        workflow_config.check_meaning(EMPTY | {"archives": [yaml.safe_load(entry)]})


def add_runs(folder, label, u, count=1):
    """Σ with two poles at ±1, so that Z = 1 / (1 + U²/4)."""
    z = 1j * np.pi / 20 * (2 * np.arange(128) + 1)
    (folder / f"U{label}").mkdir()
    for run in range(count):
        noise = 1e-9 * np.random.default_rng(run).normal(size=(128, 2)) @ [1, 1j]
        sigma = u / 2 + u**2 / 4 * z / (z**2 - 1) + noise
        write_matsubara(folder / f"U{label}/run{run}.h5", "S_iw", sigma, beta=20)


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout + run.stderr


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The series as a module of another workflow. One of its three points cannot be continued."""
    pytest.importorskip("snakemake", reason="Snakemake is not installed")
    folder = tmp_path_factory.mktemp("series")
    add_runs(folder, "2.50", 2.5, count=2)
    add_runs(folder, HOSTILE, 3)
    (folder / "U4").mkdir()
    (folder / "U4/run0.h5").write_text("the job ran out of time")
    (folder / "mine.yaml").write_text(yaml.safe_dump({"archives": [ENTRY]}))
    (folder / "Snakefile").write_text(
        f"configfile: 'mine.yaml'\nmodule avgpade:\n    snakefile: {SNAKEFILE!r}\n    config: config\n"
        "use rule * from avgpade as avgpade_*\n"
    )
    assert "warning: results/series/U/4 has failed" in snakemake(folder)
    return folder


def test_the_table_has_the_archives_that_have_not_failed(finished):
    rows = list(csv.DictReader((finished / "results/series/U.csv").read_text("utf-8").splitlines()))
    assert [row["<b>$U$"] for row in rows] == ["2.50", HOSTILE]
    assert [float(row["Z"]) for row in rows] == pytest.approx([1 / 2.5625, 1 / 3.25], rel=1e-3)
    assert "2 runs" in (finished / "results/series/U/2.50/result.txt").read_text("utf-8")


def test_the_report_names_the_failures_and_keeps_text_as_text(finished):
    page = (finished / "results/report.html").read_text("utf-8")
    assert re.search(r"U4/run\*\.h5 has failed.*U4/run0\.h5", page)
    assert HOSTILE in html.unescape(page) and "<i a>" not in page and "<b>$" not in page
    assert page.count("data:image/png") == 1 and "filling: 0.5" in page
    assert not list(finished.rglob("hacked"))


def test_only_new_or_mended_archives_are_continued_again(finished):
    add_runs(finished, "1", 1)
    (finished / "U4/run0.h5").write_bytes((finished / "U1/run0.h5").read_bytes())
    (finished / "mine.yaml").write_text(yaml.safe_dump({"archives": [ENTRY | {"transport": {"bethe": 1}}]}))
    planned = re.findall(r"^    output: ([^,\n]+)", snakemake(finished, "--dry-run"), re.MULTILINE)
    continued = {name for name in planned if "transport" not in name}
    assert continued == {
        f"results/{name}" for name in ("series/U/1", "series/U/4", "series/U.png", "report.html")
    }
    assert {"results/transport/U/2.50", "results/transport/U.png"} < set(planned)
