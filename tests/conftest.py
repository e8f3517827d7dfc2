import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    if not os.environ.get("OPSPLIT_DATA"):
        pytest.skip("set OPSPLIT_DATA to a folder of real data")
    return Path(os.environ["OPSPLIT_DATA"])
