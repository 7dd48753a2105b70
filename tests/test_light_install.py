"""The install of doc/install.md, which leaves out Snakemake and all that only it brings."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]

SCRIPT = """
import sys

class Uninstalled:
    def find_spec(self, name, *_):
        if name in sys.argv[1:]:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Uninstalled())
try:
    import snakemake
except ModuleNotFoundError:
    pass
else:
    sys.exit("Snakemake is still there")

import numpy as np
import triqs_avgpade
from triqs_avgpade.cli import main

for name in triqs_avgpade.__all__:
    getattr(triqs_avgpade, name)
z = 1j * np.pi / 20 * (2 * np.arange(100) + 1)
values = 1 / (z - 0.5 + 0.5j) + 1e-5 * np.random.default_rng(0).standard_normal((100, 2)) @ [1, 1j]
result = triqs_avgpade.continue_data(z, values, np.linspace(-2, 2, 101), eta=0.05)
assert abs(result.values - 1 / (result.omega - 0.5 + 0.55j)).max() < 0.2
triqs_avgpade.plot_result(result).savefig("api.png", dpi=30)

np.savetxt("g.dat", np.c_[z.imag, values.real, values.imag])
assert not main(["continue", "g.dat", "--window", "-2", "2", "--n-w", "101", "-o", "g.h5"])
assert not main(["inspect", "g.h5"])
assert not main(["plot", "g.h5", "-o", "command.png"])
"""


@pytest.fixture(scope="module")
def light_requirements():
    project = pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text())["project"]
    return [line for line in project["dependencies"] if Requirement(line).name != "snakemake"]


def with_dependencies(requirements):
    """The names of the distributions that pip would install."""
    names = set()
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            names |= {canonicalize_name(requirement.name)}
            names |= with_dependencies(metadata.requires(requirement.name) or [])
    return names


def test_the_page_lists_every_dependency_but_snakemake(light_requirements):
    commands = (ROOT / "doc/install.md").read_text().split("```sh")[1].split("```")[0]
    assert re.findall('"(.+?)"', commands) == light_requirements


@pytest.mark.parametrize("path", ["environment.yml", "workflow/envs/numerics.yaml"])
def test_the_conda_environments_list_them_too(light_requirements, path):
    listed = yaml.safe_load((ROOT / path).read_bytes())["dependencies"]
    assert set(light_requirements) <= {line.replace("-base", "").replace(" ", "") for line in listed}


def test_the_api_the_command_and_the_plots_need_no_other_package(light_requirements, tmp_path):
    installed = with_dependencies(light_requirements) | {"triqs-avgpade"}
    others = [
        module
        for module, distributions in metadata.packages_distributions().items()
        if installed.isdisjoint(map(canonicalize_name, distributions))
        and module not in sys.stdlib_module_names
    ]
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, *others], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert all((tmp_path / name).stat().st_size > 1000 for name in ("api.png", "command.png"))
