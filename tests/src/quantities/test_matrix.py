"""Conductance and capacitance matrices."""

import math

import numpy as np
import pytest

from harness import ROOT, checksums, refusal, solve

WIRES = f"--mesh {ROOT}/tests/geometry/three-wires.geo --dirichlet shield:0 --matrix a,b,c"
# By multipoles and by a boundary integral equation, which agree to 1e-13.
OF_WIRES = [[5.1821831391, -0.7767641192, -1.3036179411],
            [-0.7767641192, 4.4243843904, -1.2327931857],
            [-1.3036179411, -1.2327931857, 6.7359348911]]


def assert_entries(matrix, truth, share):
    bars = np.array(matrix["estimates"])
    assert (np.abs(np.subtract(matrix["values"], truth)) <= bars).all(), matrix
    assert (bars <= share * np.diag(truth)[:, None]).all(), matrix


@pytest.mark.parametrize("method", ["", "--degree 1"])
def test_three_wires_with_ranks_and_a_restart(method, tmp_path):
    report = solve(f"{WIRES} --relative-tolerance 1e-6 --checkpoint {tmp_path}/run {method}")
    assert_entries(report["matrix"], OF_WIRES, 1e-6)
    assert report["matrix"]["groups"] == ["a", "b", "c"] and report["matrix"]["met"]
    assert report["groups"]["a"]["max"] == 1 and report["stderr"].count("have a at 1") == 1
    resumed = solve(f"--restart {tmp_path}/run", ranks=3)
    assert checksums(resumed) == checksums(report) and resumed["matrix"] == report["matrix"]


@pytest.mark.parametrize("options", ["--levels 3", "--goal probe:0,0 --relative-tolerance 1e-4"])
def test_the_problems_own_data_do_not_enter(options):
    report = solve(f"{WIRES} --source 3 --dirichlet b:2 --dirichlet shield:x {options}")
    assert_entries(report["matrix"], OF_WIRES, 3e-3)
    assert (report["groups"]["a"]["max"], report["groups"]["b"]["max"]) == (0, 2)


@pytest.mark.parametrize("method", ["", "--degree 1"])
def test_a_film_is_raised_by_its_ambient_value(method):
    """The problem's own solution is a constant, and so says nothing of the mesh."""
    matrix = solve("--mesh square:1 --reaction 9 --source 9 --convection "
                   f"left:2,1 --dirichlet right:1 --matrix left,right --tolerance 1e-7 {method}")
    own, mutual = 3 / math.tanh(3), -3 / math.sinh(3)
    assert_entries(matrix["matrix"], np.array(
        [[2 * own, 2 * mutual], [2 * mutual, own * (own + 2) - mutual**2]]) / (own + 2), 1e-7)


@pytest.mark.parametrize("method", ["", "--degree 1"])
def test_singular_corners(method):
    """A quarter of a square coaxial line, whose capacitance is known from a conformal map."""
    matrix = solve("--mesh lshape --group 'outer=curve where x==-1 || y==1' --matrix notch,outer "
                   f"--relative-tolerance 1e-5 {method}")["matrix"]
    assert_entries(matrix, 10.2340925694 / 4 * np.array([[1, -1], [-1, 1]]), 1e-5)


def test_a_whole_part_in_a_body_of_revolution(sample):
    unit = 4 * math.pi * 8.8541878128e-18
    assert_entries(sample("dirichlet-on-a-part", "-order 4", "--matrix r0,m1,r3")["matrix"],
                   unit * np.array([[2, -2, 0], [-2, 7, -5], [0, -5, 5]]), 1e-6)


def test_a_floating_conductor_is_eliminated():
    full = np.array(OF_WIRES)
    matrix = solve(f"{WIRES} --matrix a,b --floating c:3 --relative-tolerance 1e-5")["matrix"]
    assert_entries(matrix, full[:2, :2] - np.outer(full[2, :2], full[2, :2]) / full[2, 2], 1e-5)


@pytest.mark.parametrize("options, words", [
    ("--matrix left,top", "touches another fixed group"), ("--matrix left,left", "twice"),
    ("--matrix left,right --neumann left:1", "cannot be set to 1"),
    ("--matrix left,nothing", "group 'nothing'"),
    ("--matrix left,p --group 'p=point where x==1 && y==1'", "neither a surface nor a part")])
def test_refusals(options, words):
    assert words in refusal(f"solve --mesh square:2 --levels 2 --source 1 {options}")


def test_a_missed_tolerance_names_the_entry():
    report = solve(f"{WIRES} --relative-tolerance 1e-6 --levels 3 --steps 0", status=3)
    assert "the matrix's entry for" in report["stderr"] and report["matrix"]["met"] is False
