from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from pycondext.engines.inla.probe import probe

pytest_plugins = ["tests.fixtures"]

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_runtest_setup(item):
    if item.get_closest_marker("inla") and not probe().works:
        pytest.skip(f"needs real R-INLA: {probe().problem}")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference fits beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("../shared is not beside the checkout")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests already run one to a core."""
    with threadpool_limits(1):
        yield
