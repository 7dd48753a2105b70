import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from triqs_avgpade import InputError, read_lattice, workflow_config
from triqs_avgpade.adapters.archive import write_matsubara
from triqs_avgpade.workflow_setup import SNAKEFILE, init_workflow

WORKFLOW = Path(SNAKEFILE).parent
EMPTY = {"functions": {}, "methods": {}, "studies": {}, "archives": []}


def shipped(name):
    return workflow_config.with_numbers(yaml.safe_load((WORKFLOW / "config" / name).read_bytes()))


@pytest.mark.parametrize("name", ["config.yaml", "paper.yaml", "own_data.yaml"])
def test_the_shipped_configs_are_valid(name):
    jsonschema = pytest.importorskip("jsonschema", reason="it comes with Snakemake")
    schema = yaml.safe_load((WORKFLOW / "schemas" / "config.schema.yaml").read_bytes())
    assert not list(jsonschema.Draft202012Validator(schema).iter_errors(shipped(name)))
    workflow_config.check_meaning(EMPTY | shipped(name))


def test_the_manuals_entries_are_valid():
    jsonschema = pytest.importorskip("jsonschema", reason="it comes with Snakemake")
    schema = yaml.safe_load((WORKFLOW / "schemas" / "config.schema.yaml").read_bytes())
    page = (WORKFLOW.parent / "doc/workflow.md").read_text("utf-8")
    configs = [
        yaml.safe_load(block) for block in re.findall(r"```yaml\n([^`]*^archives:[^`]*)", page, re.MULTILINE)
    ]
    assert len(configs) >= 3
    for config in configs:
        jsonschema.validate(config, schema)


def test_the_schema_has_every_option_of_the_lattice():
    schema = yaml.safe_load((WORKFLOW / "schemas" / "config.schema.yaml").read_bytes())
    from_entry = {"archive", "iteration", "blocks"}
    options = set(inspect.signature(read_lattice).parameters) - from_entry | {"lattice"}
    assert set(schema["$defs"]["archive"]["properties"]["dyson"]["properties"]) == options


def test_older_copies_of_the_workflow_find_their_figures():
    from triqs_avgpade.studies import figures, run_figures, score_figures

    assert run_figures.Run is figures.Run and score_figures.error is figures.error


def test_exponents_become_numbers_but_not_in_names():
    config = workflow_config.with_numbers({"noise": ["1e-4", "2.5E3", "x"], "key": "1e3"})
    assert config == {"noise": [1e-4, 2500.0, "x"], "key": "1e3"}


@pytest.mark.parametrize(
    ("entry", "change", "message"),
    [
        ("functions.Sm", {"atom": "Xx"}, "no atom 'Xx'"),
        ("functions.Sm", {"window": [1, -1]}, "lower to a higher"),
        ("functions.Sm", {"beta": 10}, "'beta' does not belong"),
        ("functions.Sm", {"model": "bethe"}, "needs the entry 'beta'"),
        ("functions.Sm", {"eta": float("nan")}, "eta: nan is not a finite"),
        ("methods.auto", {"preset": "best"}, "preset must be"),
        ("methods.auto", {"colour": 1}, "Unknown setting 'colour'"),
        ("studies.atoms", {"methods": ["magic"]}, "'magic' is not among the methods"),
        ("studies.atoms", {"figures": ["resolution"]}, "needs 'centres'"),
        ("studies.atoms", {"noise": [0]}, "logarithmic"),
    ],
)
def test_a_bad_entry_is_named(entry, change, message):
    config = EMPTY | shipped("config.yaml")
    section, name = entry.split(".")
    config[section][name].update(change)
    with pytest.raises(InputError, match=f"Bad config at {entry}.*{message}"):
        workflow_config.check_meaning(config)


def test_a_wrong_key_lists_the_right_one(tmp_path):
    write_matsubara(tmp_path / "in.h5", "S_iw", np.ones(4), beta=1)
    with pytest.raises(InputError, match=r"(?s)archives\.0.*S_iw"):
        workflow_config.check_meaning(EMPTY | {"archives": [{"path": str(tmp_path / "in.h5"), "key": "G"}]})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("iteration: 1:5", "in quotes"),
        ("iteration: last", "FIRST:LAST"),
        ("window: wide", "'auto'"),
        ("n_iw: 2", "n_iw"),
        ("equivalent: [up, down]", "names the block 'up'"),
        ("settings: {kind: {gf: odd}}", "kind must be"),
        ("dyson: {dos: in.h5}", "Cannot read"),
    ],
)
def test_a_bad_archive_entry_is_refused_before_the_jobs(tmp_path, monkeypatch, entry, message):
    monkeypatch.chdir(tmp_path)
    write_matsubara("in.h5", "S_iw", np.ones(4), beta=1)
    with pytest.raises(InputError, match=rf"archives\.0.*{message}"):
        workflow_config.check_meaning(EMPTY | {"archives": [yaml.safe_load(f"path: in.h5\n{entry}")]})


def test_a_star_picks_the_runs_in_the_order_of_their_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("[a]10.h5", "[a]9.h5", "a8.h5"):
        Path(name).touch()
    assert workflow_config.archive_paths({"path": ["[a]*.h5", "later.h5"]}) == [
        "[a]9.h5",
        "[a]10.h5",
        "later.h5",
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "a.yaml").write_text("title: Schött’s µ", encoding=encoding)
    assert workflow_config.load_config(tmp_path / "a.yaml") == {"title": "Schött’s µ"}
    (tmp_path / "a.yaml").write_text("title: [", encoding=encoding)
    with pytest.raises(InputError, match="as YAML"):
        workflow_config.load_config(tmp_path / "a.yaml")


def test_two_archives_cannot_share_their_output():
    archives = [{"path": f"{folder}/dmft.h5", "key": "S_iw"} for folder in "ab"]
    with pytest.raises(InputError, match=r"archives\.1.*'name' of its own"):
        workflow_config.archives_by_name({"archives": archives})


def test_init_workflow_quotes_the_folder_and_overwrites_nothing(tmp_path):
    folder = tmp_path / "new project"
    assert f"cd '{folder}'" in init_workflow(folder)
    (folder / "workflow" / "Snakefile").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init_workflow(folder)
    assert (folder / "workflow" / "Snakefile").read_text() == "mine"
