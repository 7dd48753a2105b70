"""Imports point one way: each package or module takes only from those before it."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "triqs_avgpade"
ORDER = [
    *("_version", "errors", "numerics", "models", "preparation", "settings", "result", "answer"),
    *("pade", "auto", "baselines", "matrices", "outcome", "continuation", "lattice", "dyson", "jobs"),
    *("adapters", "show", "studies", "workflow_config", "workflow_setup", "cli", "__init__", "__main__"),
]
# These only keep released import paths of what is now in `show`.
RELEASED_PATHS = {("adapters", "plot"), ("adapters", "table")}


def imported_layers(path, module):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = [*module[: -node.level], *filter(None, (node.module or "").split("."))]
            yield from source[:1] or (alias.name for alias in node.names)


def test_no_import_runs_upward():
    modules = {path: path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py")}
    assert {module[0] for module in modules.values()} == set(ORDER)
    upward = [
        f"{'.'.join(module)} imports {layer}"
        for path, module in modules.items()
        for layer in imported_layers(path, module)
        if ORDER.index(layer) > ORDER.index(module[0]) and module not in RELEASED_PATHS
    ]
    assert upward == []


def test_no_call_runs_upward_through_an_untyped_lattice():
    """What takes a lattice names its type, and so has to import it."""
    untyped = [
        f"{path.relative_to(PACKAGE)}: line {node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.arg) and node.arg == "lattice" and "Lattice" not in ast.unparse(node)
    ]
    assert untyped == []


def test_what_draws_and_prints_solves_no_equation():
    solvers = ("linalg", "scipy", "numba")
    texts = {path.name: path.read_text("utf-8") for path in (PACKAGE / "show").rglob("*.py")}
    assert [name for name, text in texts.items() if any(word in text for word in solvers)] == []
