"""Settings for the whole suite."""

import os

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ["SPOOLER_STRICT"] = "1"  # a fault in our own code fails the test, and is not worked around
pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    phases=[Phase.explicit, Phase.generate],  # shrinking a case that runs Ghostscript takes minutes
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
