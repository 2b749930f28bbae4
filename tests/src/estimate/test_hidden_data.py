"""Data that the nodes miss, and numbers that have no limit."""

import math

import pytest

from harness import checksums, last_step, solve

LAYER = "--dirichlet left:0 --dirichlet right:1 --coefficient 'if(abs(x-0.37)<0.002,1e-3,1)'"
SPOT = "--source '1+exp(-((x-0.512)^2+(y-0.613)^2)/1e-6)/(pi*1e-6)'"


@pytest.mark.long
def test_a_thin_layer():
    flux = solve(f"--mesh square:4 {LAYER} --tolerance 1e-2")["fluxes"]["right"]
    assert abs(flux["value"] - 1 / (0.996 + 4)) <= flux["estimate"] < 0.1


@pytest.mark.sanitized
@pytest.mark.parametrize("data, total", [
    (f"--mesh square:4 {SPOT}", 2), (f"--mesh square:4 {SPOT} --levels 6", 2),
    ("--mesh cube:2 --source 'exp(-((x-0.52)^2+(y-0.61)^2+(z-0.2)^2)/2e-5)/(pi*2e-5)^1.5'", 1)])
def test_a_small_source(data, total):
    report = solve(f"{data} --tolerance {1e-3 if 'square' in data else 2e-2}")
    fluxes = report["fluxes"].values()
    assert abs(sum(own["value"] for own in fluxes) + total) <= sum(f["estimate"] for f in fluxes)
    assert report["source"] == pytest.approx(total, 0.03) and report["warnings"] == []


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh, data, option", [
    ("square:4", SPOT, "--source"), ("cube:2", LAYER, "--coefficient"),
    ("square:4", "--source 1 --reaction '1e6*(hypot(x-0.3,y-0.71)<0.002)'", "--reaction"),
    ("square:4", "--dirichlet 'x+(abs(y-0.37)<0.002)'", "--dirichlet"),
    ("cube:2", "--dirichlet left:0 --neumann 'right:hypot(y-0.4,z-0.6)<0.004'", "--neumann")])
def test_without_steps_it_warns_and_does_not_trust(mesh, data, option):
    report = solve(f"--mesh {mesh} {data} --levels 4")
    assert not report["steps"][0]["asymptotic"] and report["steps"][0]["ceiling"] is None
    named = [text.split()[0] for text in report["warnings"] if "between the nodes" in text]
    assert named == [option]


@pytest.mark.parametrize("data", [
    "--problem lshape", "--problem waves --levels 8", "--mesh fichera --exact '(x^2+y^2+z^2)^0.25'",
    "--mesh square:4 --source 'hypot(x-0.5,y-0.5)<0.3' --coefficient 'if(x<y,1,5)'"])
def test_data_that_the_nodes_see_stay_quiet(data):
    report = solve(f"--levels 5 {data} --steps 2 --error off")
    assert report["warnings"] == [] and all(step["ceiling"] for step in report["steps"])


@pytest.mark.parametrize("goal", ["", "--goal mean", "--extrapolate off"])
def test_a_relative_tolerance_when_the_nodes_see_nothing(goal):
    report = solve("--mesh square:4 --source 'exp(-((x-0.509)^2+(y-0.617)^2)/1e-8)/(pi*1e-8)' "
                   f"--relative-tolerance 1e-2 {goal}")
    assert report["source"] == pytest.approx(1, 0.01)


def test_ranks_find_the_same():
    run = f"--mesh square:4 {SPOT} --tolerance 1e-3"
    assert checksums(solve(run, ranks=3)) == checksums(solve(run))


@pytest.mark.parametrize("exact", ["x^0.6", "sqrt(x+1e-4)", "x^1.5"])
def test_a_source_that_is_singular_at_the_boundary(exact):
    step = last_step(f"--mesh square:4 --exact '{exact}' --levels 7")
    assert step["asymptotic"] and step["estimate"] == pytest.approx(step["error"], 0.15)


@pytest.mark.parametrize("exact, wanted", [("x^0.6", 1e-3), ("hypot(x-0.31,y-0.43)^1.5", 1e-6)])
def test_singular_sources_meet_a_tolerance(exact, wanted):
    """The levels miss much of such an error, so the run must go by its ceilings."""
    steps = solve(f"--mesh square:4 --exact '{exact}' --tolerance {wanted}")["steps"]
    assert steps[-1]["error"] <= wanted
    assert all(step["error"] <= 1.42 * step["ceiling"] for step in steps)
    assert not any(step["asymptotic"] for step in steps)


@pytest.mark.parametrize("mesh", ["square:2", "cube:1"])
def test_the_flux_at_a_jump_has_no_limit(mesh):
    run = f"--mesh {mesh} --dirichlet left:0 --dirichlet top:1 --robin right:1,0 --tolerance 1e-2"
    report = solve(run)
    assert [name for name, flux in report["fluxes"].items() if flux["estimate"] is None] == [
        "left", "top"]
    assert "jump" in report["warnings"][0]
    refused = solve(f"{run} --goal flux:top", status=3)
    assert "no finite limit" in refused["stopped_by"] and len(refused["steps"]) == 1


def test_a_fixed_point_has_no_limit_unless_it_carries_nothing(gmsh):
    mesh = gmsh("nafems-t4", more='Physical Point("spot") = {4};')
    report = solve(f"--mesh {mesh} --dirichlet hot:0 --dirichlet spot:1 --probe 0.3,0.5 "
                   "--tolerance 1e-6", status=3)
    assert "no limit" in report["warnings"][0] and report["probes"][0]["estimate"] is None
    assert len(report["steps"]) == 1
    pinned = solve(f"--mesh {mesh} --source 'cos(pi*y)' --dirichlet spot:0 --probe 0.3,0 "
                   "--tolerance 1e-6")
    assert pinned["warnings"] == []
    assert pinned["probes"][0]["value"] == pytest.approx(2 / math.pi**2, abs=1e-5)


def test_a_fixed_line_in_3d_has_no_limit(gmsh):
    mesh = gmsh("block", more='Physical Curve("wire") = Curve In BoundingBox{2-e,-e,-e,3,e,2};')
    report = solve(f"--mesh {mesh} --dirichlet left:0 --dirichlet wire:1 --tolerance 1e-4",
                   status=3)
    assert "on a line" in report["warnings"][0] and report["fluxes"]["wire"]["estimate"] is None
