"""The least and greatest values, their places and their bars."""

import math
import random

import pytest

from harness import ROOT, assert_holds, checksums, solve

METHODS = ["", "--degree 1"]


def extreme(owner, side):
    return {"value": owner[side], "estimate": owner[f"{side}_estimate"]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_higher_of_two_peaks(seed, dim, method):
    """The lower peak is broad, so coarse meshes take it for the higher."""
    chance = random.Random(seed)
    high, low = ([chance.uniform(*span), *(chance.uniform(0.3, 0.7) for _ in range(dim - 1))]
                 for span in [(0.15, 0.25), (0.75, 0.85)])

    def bump(centre, sharpness):
        square = "+".join(f"({axis}-{at})^2" for axis, at in zip("xyz", centre))
        return f"exp(-{sharpness}*({square}))"
    tolerance = 1e-6 if dim == 2 else 3e-3
    goal = solve(f"--mesh {'square:3' if dim == 2 else 'cube:2'} --error off --goal max "
                 f"--exact '{bump(high, 110)}+0.99*{bump(low, 70)}' --tolerance {tolerance} "
                 f"{method}")["goals"][0]
    assert_holds(goal, 1, tolerance)
    assert math.dist(goal["point"], high) < math.sqrt(tolerance)


@pytest.mark.parametrize("method", METHODS + ["--levels 4"])
def test_a_hump_just_inside_a_hot_wall(method):
    report = solve("--mesh square:2 --source 2 --dirichlet left:1 --dirichlet right:0.02 "
                   f"--goal max --goal min --tolerance 1e-3 {method}")
    assert_holds(report["goals"][0], 1.0001, 1e-3)
    assert_holds(report["goals"][1], 0.02, 1e-13)
    assert report["goals"][0]["point"][0] == pytest.approx(0.01, abs=2e-3)


@pytest.mark.parametrize("options", ["--levels 5", "--levels 4 --extrapolate on",
                                     "--goal min:top,left --tolerance 1e-7"])
def test_on_the_boundary_groups(options):
    report = solve("--mesh square:2 --exact 'cos(3*x-1)*exp(3*y)' --dirichlet 'bottom:cos(3*x-1)' "
                   f"--neumann 'top:3*cos(3*x-1)*exp(3)' {options}")
    top = report["groups"]["top"]
    assert_holds(extreme(top, "max"), math.exp(3), 0.02)
    assert_holds(extreme(top, "min"), math.exp(3) * math.cos(2), 0.02)
    assert top["max_point"] == pytest.approx([1 / 3, 1], abs=1e-3) and top["min_point"] == [1, 1]
    assert report["solution"]["max"] >= top["max"]
    assert all(goal["value"] == pytest.approx(top["min"]) for goal in report["goals"])


@pytest.mark.parametrize("method", METHODS)
def test_on_a_ball_with_ranks_and_a_restart(method, tmp_path):
    run = (f"--mesh {ROOT}/tests/geometry/ball.geo --source '6+20*x' --convection 1,0 --goal max "
           f"{method}")
    # u = 3 - r^2 + x (4 - 2 r^2)
    x = (math.sqrt(25) - 1) / 6
    report = solve(f"{run} --tolerance 2e-3 --checkpoint {tmp_path}/run")
    assert_holds(report["goals"][0], 3 - x * x + x * (4 - 2 * x * x), 2e-3)
    resumed = solve(f"--restart {tmp_path}/run", ranks=3)
    assert checksums(resumed) == checksums(report)
    assert (resumed["goals"], resumed["groups"]) == (report["goals"], report["groups"])


def test_a_power_at_a_point_has_no_hottest_value():
    report = solve("--mesh square:2 --group 'spot=point where x==1 && y==1' --power spot:1 "
                   "--dirichlet left:0 --goal max --goal min --tolerance 1e-3", status=3)
    assert "no finite limit" in report["stderr"] and report["goals"][1]["met"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [0, 20])
def test_a_constant(value, method):
    goal = solve(f"--mesh square:2 --convection 1,{value} --goal max --tolerance 1e-6 {method}")
    assert_holds(goal["goals"][0], value, 1e-6)
