import pytest
from noisy import ETA, OMEGA, Z, continued, coupled, metal

from triqs_avgpade import continue_data


@pytest.fixture(scope="session")
def sigma():
    return continued(metal)


@pytest.fixture(scope="session")
def matrix():
    """A clean 2 × 2 self-energy with a coupling."""
    return continue_data(Z, coupled(Z), OMEGA, ETA, "self_energy")
