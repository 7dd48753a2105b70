"""One small run for real, from a folder that `init_workflow` has set up."""

import csv
import subprocess
import sys

import numpy as np
import pytest
import yaml

from triqs_avgpade import models
from triqs_avgpade.adapters.archive import read_continued, read_function, write_matsubara
from triqs_avgpade.workflow_setup import SNAKEFILE, init_workflow

pytest.importorskip("snakemake", reason="Snakemake needs Python 3.11")

CONFIG = """
title: <script>alert(1)</script>
seeds: 2
functions:
  dimer: {model: atom, atom: my atom.yaml, static_left_over: [1e-9, -1e-3],
          n_matsubara: 128, window: [-3, 3], n_w: 301, eta: 0.1}
  pair: {model: pole_pair, centres: [1, 30], separation: 0.5, beta: 20,
         n_matsubara: 128, window: [0, 32], n_w: 641, eta: 0.1}
methods:
  paper: {preset: paper}
  too-big: {n_points: 200}
  NNLS: {method: nnls, known_noise: true}
studies:
  atom: {functions: [dimer], methods: [paper, too-big], noise: [1e-8],
         figures: [spectra, error, members, static]}
  pair: {functions: [pair], methods: [NNLS], noise: [1e-6], figures: [resolution]}
archives:
  - {path: it's my $data.h5, key: S_iw, window: [-2, 2], n_w: 101, eta: 0.1, settings: {preset: paper},
     title: <u>$chain, unit: eV, omega_range: [-1, 1], self_energy: false,
     dyson: {h_k: chain_hr.dat, mu: 3, k_mesh: [200, 1, 1], k_path: "G 0 0 0, X 0.5 0 0"}}
  - {path: "run_*.h5", iteration: "1:2", name: <b>two $impurities, window: auto, n_iw: 60, unit: <i>eV,
     blocks: [Sigma_freq_1], dyson: {mu: 2}, transport: {bethe: 1}}
"""


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return run.returncode, run.stdout + run.stderr


def planned_outputs(text):
    return {line.split("output: ")[1] for line in text.splitlines() if line.startswith("    output: ")}


def scores(folder, study):
    with open(folder / "results" / "scores" / f"{study}.tsv", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my project")
    init_workflow(folder)
    (folder / "small.yaml").write_text(CONFIG)
    (folder / "my atom.yaml").write_text("{shell: s, slater: [4], levels: -2, beta: 20, unit: $eV$}")
    (folder / "chain_hr.dat").write_text("a chain\n1\n2\n1 1\n-1 0 0 1 1 -0.5 0\n1 0 0 1 1 -0.5 0\n")
    z = models.matsubara_frequencies(20, 128)
    write_matsubara(folder / "it's my $data.h5", "S_iw", 3 + 1 / (z - 0.5), beta=20)
    for seed in (9, 10):
        rng = np.random.default_rng(seed)
        for key in (f"DMFT_results/it_{n}/Sigma_freq_{i}" for n in (1, 2) for i in (0, 1)):
            sigma = int(key[-1]) + 1 + 1 / (z - 2 + 0.5j) + 1e-4 * rng.normal(size=(128, 2)) @ [1, 1j]
            write_matsubara(folder / f"run_{seed}.h5", key, sigma, beta=20)
    status, text = snakemake(folder, "--configfile", "small.yaml")
    assert status == 0, text
    assert "The report is results/report.html" in text
    return folder


def test_the_atom_is_solved_and_continued_to_its_closed_form(finished):
    for path, key in (
        ("models/dimer.h5", "case_0/exact"),
        ("continued/dimer/1e-08/paper.h5", "case_0/seed_1"),
    ):
        omega, values = read_function(finished / "results" / path, key)
        np.testing.assert_allclose(values, 2 * (2 + 4 / (omega + 0.1j)), rtol=1e-3)


def test_each_seed_is_scored_and_refusals_are_counted(finished):
    rows = scores(finished, "atom")
    assert len(rows) == 2 * 2 * 2
    assert all(float(row["error"]) < 0.05 for row in rows if row["method"] == "paper")
    assert all("Too few frequencies" in row["refusal"] for row in rows if row["method"] == "too-big")


def test_the_near_pair_is_resolved_and_the_far_one_is_not(finished):
    assert [row["resolved"] for row in scores(finished, "pair")] == ["1", "1", "0", "0"]


def test_the_users_archive_is_continued(finished):
    omega, values = read_function(finished / "results" / "own" / "it_s_my_data_S_iw.h5", "S_w")
    np.testing.assert_allclose(values, 3 + 1 / (omega + 0.1j - 0.5), rtol=1e-4)


def test_the_lattices_checks_and_the_tables_for_a_paper_are_written(finished):
    page, own = (finished / "results" / "report.html").read_text("utf-8"), finished / "results" / "own"
    assert "lattice: 200 × 1 × 1 k-points" in page and "filling: " in page and "<u>" not in page
    assert read_continued(own / "it_s_my_data_S_iw.h5", "S_w")["gf"].unit == "eV"
    (row,) = csv.DictReader((own / "it_s_my_data_S_iw.csv").read_text("utf-8").splitlines())
    assert float(row["static part (eV)"]) == pytest.approx(3, abs=1e-3)
    assert (own / "it_s_my_data_S_iw.tex").read_text("utf-8").startswith("\\begin{tabular}")


def test_the_report_holds_every_plot_and_keeps_text_as_text(finished):
    page = (finished / "results" / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 7
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "gave no answer in 4 of its runs" in page


def test_the_report_opens_with_the_table_of_solid_dmfts_impurities(finished):
    page = (finished / "results" / "report.html").read_text(encoding="utf-8")
    assert page.index("<th>Γ (&lt;i&gt;eV)") < page.index("Sigma_freq_1</td>") < page.index("<img")
    assert "<h2>&lt;b&gt;two $impurities</h2>" in page and "4 runs" in page
    path = finished / "results" / "own" / "_b_two_impurities.h5"
    stored = read_continued(path, "DMFT_results/it_2/Sigma_Refreq_1")["gf"]
    assert stored.static == pytest.approx(2, abs=0.01) and stored.result.verdict.n_used <= 60


def test_the_transport_is_that_of_the_chosen_impurity(finished):
    omega, energy = np.linspace(-0.7, 0.7, 701)[:, None], np.linspace(-1, 1, 1001)
    spectral = (1 / (omega - 1 / (omega - 2 + 0.5j) - energy)).imag / np.pi
    window, phi = 5 / np.cosh(10 * omega) ** 2, 2 / (3 * np.pi) * (1 - energy**2) ** 1.5  # −f′ at β = 20
    exact = 2 * np.pi * (window * phi * spectral**2).sum() * 0.002**2
    with np.load(finished / "results/transport/_b_two_impurities/transport.npz") as found:
        assert found["conductivity"][0, 0] == pytest.approx(exact, rel=0.1)
    assert "resistivity ρ" in (finished / "results" / "report.html").read_text(encoding="utf-8")


def test_a_config_in_utf_16_is_read_and_a_bad_name_is_explained(finished):
    (finished / "wide.yaml").write_text(CONFIG.replace("  too-big:", "  café noir:"), encoding="utf-16")
    status, text = snakemake(finished, "--dry-run", "--config", "file=wide.yaml")
    assert status != 0 and "'café noir' may have letters, digits" in text and "Traceback" not in text


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in snakemake(finished, "--configfile", "small.yaml")[1]


def test_a_new_noise_level_reruns_only_what_depends_on_it(finished):
    (finished / "changed.yaml").write_text(CONFIG.replace("noise: [1e-6]", "noise: [1e-6, 1e-5]"))
    _, text = snakemake(finished, "--configfile", "changed.yaml", "--dry-run")
    assert planned_outputs(text) == {
        "results/noisy/pair/1e-05.h5",
        "results/continued/pair/1e-05/NNLS.h5",
        "results/scores/pair.tsv",
        "results/plots/pair.resolution.png",
        "results/report.html",
    }


def test_a_bad_config_stops_before_any_job(finished):
    (finished / "bad.yaml").write_text(CONFIG.replace("noise: [1e-6]", "noise: [-1]") + "output: other\n")
    status, text = snakemake(finished, "--configfile", "bad.yaml")
    assert status != 0
    assert "Bad config at studies.pair.noise.0: -1 is less than" in text
    assert not (finished / "other").exists()


def test_the_default_config_passes_the_linter(finished):
    status, text = snakemake(finished, "--lint")
    assert status == 0, text


def test_another_snakefile_imports_the_workflow(tmp_path):
    (tmp_path / "own.yaml").write_text(yaml.safe_dump({"archives": [{"path": "made.h5", "key": "S_iw"}]}))
    (tmp_path / "Snakefile").write_text(
        "configfile: 'own.yaml'\n"
        "rule dmft:\n    output: 'made.h5'\n    shell: 'true'\n"
        f"module avgpade:\n    snakefile: {SNAKEFILE!r}\n    config: config\n"
        "use rule * from avgpade as avgpade_*\n"
    )
    status, text = snakemake(tmp_path, "--dry-run", "avgpade_all")
    assert status == 0, text
    assert {"made.h5", "results/report.html"} < planned_outputs(text)
