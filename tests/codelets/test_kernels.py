"""The CPU kernels against dense matrices."""

import pytest

from harness import run_unit


@pytest.mark.sanitized
def test_kernels():
    assert run_unit("kernels")
