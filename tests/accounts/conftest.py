"""One daemon with sign-in for all the tests of a file."""

import pytest

from tests.support.accounts import school


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with school(tmp_path_factory.mktemp("school")) as running:
        yield running
    assert "Traceback" not in running.log(), running.log()
