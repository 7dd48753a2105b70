from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

# Seeded and quick. No deadline, because a first call may compile.
settings.register_profile("project", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("project")


def pytest_itemcollected(item):
    if "gf" in getattr(item, "fixturenames", ()):  # the fixture that is TRIQS's module
        item.add_marker("triqs")


def pytest_runtest_setup(item):
    if item.get_closest_marker("triqs") and find_spec("triqs") is None:
        pytest.skip("TRIQS is not installed; `make test-triqs` runs this")


@pytest.fixture(scope="session")
def shared():
    """The reference data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data folder 'shared' is not beside the checkout")
    return folder
