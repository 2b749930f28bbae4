"""Plates that Gmsh fills with flat elements, and their mending."""

import math

import pytest

from harness import checksums, solve

OCC = 'SetFactory("OpenCASCADE");'
FIN = OCC + """Box(1) = {0, 0, 0, 0.23, 0.17, 0.0005}; Physical Volume("steel") = {1};
Physical Surface("root") = {1}; Physical Surface("faces") = {5, 6};"""
COOLED = "--coefficient 50 --dirichlet root:100 --robin faces:10,0 --relative-tolerance 1e-3"
BOARD = OCC + """Box(1) = {0, 0, 0, .05, .05, .0016}; Box(2) = {0, 0, .0016, .05, .05, 35e-6};
Rectangle(100) = {.02, .02, .001635, .01, .01}; %s
BooleanFragments{Volume{1, 2}; Delete;}{Surface{%s}; Delete;}
Physical Volume("fr4") = {1}; Physical Volume("cu") = {2}; Physical Surface("chip") = {%s};
Physical Surface("bottom") = Surface In BoundingBox{-1, -1, -1, 1, 1, 1e-5};"""
HEATED = ("--coefficient fr4:0.3 --coefficient cu:390 --neumann chip:1e4 --robin bottom:20,0 "
          "--probe 0.025,0.025,0.001635 --relative-tolerance 1e-3")


def was_mended(report):
    return "extruded" in report["stderr"]


@pytest.mark.sanitized
@pytest.mark.parametrize("turn", ["", "Rotate {{1, 2, 3}, {0, 0, 0}, 0.3} {Volume{1};}"])
def test_a_fin(turn, gmsh):
    mesh = gmsh(None, more=FIN.replace("Physical", turn + "Physical", 1))
    report = solve(f"--mesh {mesh} {COOLED}")
    biot = 10 * 0.00025 / 50  # the first mode across the fin, to second order in this
    m = math.sqrt(biot * (1 - biot / 3)) / 0.00025
    exact = 50 * 0.17 * 0.0005 * 100 * m * math.tanh(0.23 * m)
    flux = report["fluxes"]["root"]
    assert was_mended(report) and report["steps"][-1]["level"] == 3
    assert abs(abs(flux["value"]) - exact) <= 2 * flux["estimate"]
    assert flux["estimate"] < 0.003 * exact


def test_a_board_on_ranks_and_resumed(gmsh, tmp_path):
    run = f"--mesh {gmsh(None, more=BOARD % ('', '100', '100'))} {HEATED}"
    report = solve(f"{run} --checkpoint {tmp_path}/c")
    probe = report["probes"][0]
    assert was_mended(report) and report["warnings"] == []
    assert abs(probe["value"] - 36.92809) <= 2 * probe["estimate"] < 0.06  # from a series
    assert checksums(solve(f"--restart {tmp_path}/c", ranks=2)) == checksums(report)
    assert checksums(solve(run, ranks=3)) == checksums(report)


def test_given_levels_keep_the_mesh_also_when_resumed(gmsh, tmp_path):
    run = f"--mesh {gmsh(None, more=FIN)} {COOLED} --steps 0"
    given = solve(f"{run} --levels 3 --checkpoint {tmp_path}/c", status=3)
    assert not was_mended(given)
    assert checksums(solve(f"{run} --restart {tmp_path}/c", status=3)) == checksums(given)


def test_a_round_hole_keeps_its_error(gmsh):
    holed = FIN.replace("Physical Volume", "Cylinder(2) = {0.1, 0.05, -1, 0, 0, 2, 0.02};"
                        "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;} Physical Volume")
    holed = holed.replace("{5, 6}", "{3, 5}")
    run = f"{COOLED} --probe 0.15,0.05,0"
    coarse, fine = (solve(f"--mesh {gmsh(None, f'-clcurv {n}', holed)} {run}") for n in (8, 48))
    assert was_mended(coarse)
    miss = abs(coarse["probes"][0]["value"] - fine["probes"][0]["value"])
    assert miss / 2 <= coarse["probes"][0]["geometry"] <= 5 * miss


def test_a_plate_whose_sides_differ_is_left_alone(gmsh):
    both = BOARD % ("Rectangle(101) = {.005, .011, 0, .01, .02};", "100, 101", "100, 101")
    report = solve(f"--mesh {gmsh(None, more=both)} {HEATED} --dry-run")
    assert not was_mended(report) and "flat element" in report["warnings"][-1]
