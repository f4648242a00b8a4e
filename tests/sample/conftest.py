import pytest

from creditstress.sample.world import simulate


@pytest.fixture(scope="session")
def world():
    return simulate()
