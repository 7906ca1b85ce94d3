import pytest

from tests.ideal_tank import Tank


@pytest.fixture(scope="session")
def make_tank():
    return Tank


@pytest.fixture(scope="session")
def tank():
    return Tank()
