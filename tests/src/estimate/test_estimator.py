"""Estimates against true errors."""

import math

import pytest

from harness import PEAK, last_step, solve

PROBLEMS = [
    "--problem lshape --levels 5 --steps 6",
    "--problem lshape --levels 5 --steps 4 --norm energy",
    f"{PEAK} --levels 5 --steps 8",
    "--mesh square:4 --exact 'atan(50*(hypot(x+0.05,y+0.05)-0.7))' --levels 6 --steps 6",
    "--mesh square:4 --exact '(1-exp(100*(x-1)))*cos(pi*(x+y))' --levels 6 --steps 6",
    "--mesh fichera --exact '(x^2+y^2+z^2)^0.25' --levels 4 --steps 2"]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_trusted_estimates_are_right(problem):
    steps = solve(problem)["steps"]
    trusted = [step["estimate"] / step["error"] for step in steps if step["asymptotic"]]
    assert 2 * len(trusted) >= len(steps)
    assert 0.8 <= min(trusted) and max(trusted) <= 1.25
    assert steps[-1]["error"] < 0.5 * steps[0]["error"]


def test_unresolved_waves_are_not_trusted():
    report = solve("--problem waves --levels 4 --steps 2")
    assert not any(step["asymptotic"] for step in report["steps"])
    assert "?" in report["stdout"]


def test_a_jump_in_the_source_is_not_hidden_from_the_estimate():
    step = last_step("--mesh square:2 --exact 'max(x-0.3,0)^2' --levels 7")
    assert not step["asymptotic"] and step["error"] <= step["ceiling"]
    assert step["estimate"] > 0.8 * step["error"]


def test_theorem_bounds_hold_on_a_smooth_problem():
    step = last_step("--mesh square:2 --exact 'sin(3*x)*exp(y)' --levels 7 --cycles 6")
    for eta, (low, high) in zip(step["eta"], step["bounds"]):
        assert low < eta / step["error"] < high
    assert step["bounds"][3] == pytest.approx([0.98, 1.02], abs=0.01)


def test_norms_of_a_parabola():
    """On x^2 the differences between levels are known hat functions."""
    h, common = 1 / 16, "--mesh square:1 --exact x^2 --levels 4 --cycles 12"
    assert last_step(f"{common} --norm energy")["error"] == pytest.approx(h / math.sqrt(3))
    for norm, first, second in [("l2", 1 / 3, 23 / 3), ("lumped", 1 / 2, 17 / 2)]:
        step = last_step(f"{common} --norm {norm}")
        assert step["error"] == pytest.approx(h * h / math.sqrt(30))
        assert step["eta"][0] == pytest.approx(h * h * first / math.sqrt(second))
