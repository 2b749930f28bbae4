"""The cmocka program of this folder."""

import pytest

from harness import run_unit


@pytest.mark.sanitized
def test_isolation():
    assert run_unit("isolate")
