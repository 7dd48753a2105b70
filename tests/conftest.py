from pathlib import Path

import pytest
from hypothesis import settings

# Seeded and quick. No deadline, because a first call may compile.
settings.register_profile("project", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("project")


@pytest.fixture(scope="session")
def shared():
    """The reference data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data folder 'shared' is not beside the checkout")
    return folder
