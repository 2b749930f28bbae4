"""The error that a mesh's outline causes."""

import re
import shutil
from math import pi

import pytest

from cad_parts import PIN, PIN_CHIP
from curved_parts import PARTS
from harness import ROOT, assert_holds, execute, solve

SOLIDS = ("spheres", "lagged-pipe", "ball")


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("scale", [1, 0.6])
@pytest.mark.long
def test_the_bar_covers_the_true_part(name, order, scale, gmsh):
    mesh = gmsh(name, f"-order {order} -clscale {scale}")
    report = solve(f"--mesh {mesh} {PARTS[name].arguments()} --levels {3 if name in SOLIDS else 6}")
    for label, found, true in PARTS[name].answers(report):
        error = abs(found["value"] - true)
        assert error <= 2 * found["estimate"] and 0 < found["geometry"] < found["estimate"], label
        assert order > 1 or found["estimate"] <= 5 * error, label


@pytest.mark.parametrize("shape", ["plate", "block"])
@pytest.mark.parametrize("meshing", ["", "-order 2", "-format msh2"])
def test_corners_are_no_error(shape, meshing, gmsh):
    report = solve(f"--mesh {gmsh(shape, meshing)} --source 1 --probe 0.2,0.2,0 "
                   "--relative-tolerance 0.01")
    assert {own["geometry"] for own in [*report["probes"], *report["fluxes"].values()]} == {0}
    assert report["warnings"] == []


@pytest.mark.parametrize("name, tolerance", [("coax", 1e-2), ("coax", 1e-4), ("ellipse", 1e-6),
                                             ("ball", 1e-2)])
def test_the_command_in_the_warning_cures_it(name, tolerance, tmp_path):
    shutil.copy(ROOT / f"tests/geometry/{name}.geo", tmp_path)
    execute(["gmsh", "-3", f"{name}.geo"], cwd=tmp_path)
    run = f"--mesh {name}.msh {PARTS[name].arguments()} --relative-tolerance {tolerance}"
    [warning] = solve(run, cwd=tmp_path)["warnings"]
    execute(re.search(r"gmsh .*\.geo", warning)[0].split(), cwd=tmp_path)
    assert solve(run, cwd=tmp_path)["warnings"] == []


def test_an_interface_needs_no_group(gmsh):
    mesh = gmsh("rod-in-field", "-format msh2")
    probe = solve(f"--mesh {mesh} {PARTS['rod-in-field'].arguments()} --levels 4")["probes"][1]
    assert 1 < probe["geometry"] / abs(probe["value"] - 1.1) < 1.5


# Outside the polygon, where only the estimate looks.
NEGATIVE_OUTSIDE = "--coefficient 'if(hypot(x-0.913,y-0.378)<0.05,-1,1)'"


def test_a_failed_estimate_leaves_the_answer(gmsh):
    report = solve(f"--mesh {gmsh('octagon')} --levels 0 --source 1 --probe 0,0 {NEGATIVE_OUTSIDE}")
    assert report["probes"][0]["geometry"] is None and report["probes"][0]["value"] > 0
    assert "no error bars" in report["warnings"][0] and "must be positive" in report["warnings"][0]


def test_no_goal_is_met_without_the_outlines_bar(gmsh):
    report = solve(f"--mesh {gmsh('octagon')} --source 1 --goal probe:0,0 --tolerance 0.1 "
                   f"{NEGATIVE_OUTSIDE}", status=3)
    assert not report["goals"][0]["met"] and report["goals"][0]["estimate"] is None
    assert report["fluxes"]["rim"]["estimate"] is None
    assert "+-" not in report["stdout"].split("goal ")[-1]


@pytest.mark.parametrize("meshing", ["", "-format msh2", "-clscale 0.5", "-order 2"])
def test_a_pin_with_three_sides_has_an_honest_bar(meshing, gmsh):
    mean = solve(f"--mesh {gmsh('pin', meshing)} {PIN} --levels 3")["groups"]["chip"]["mean"]
    assert 1 < mean["estimate"] / abs(mean["value"] - PIN_CHIP) < 10


@pytest.mark.parametrize("meshing", ["", "-order 2", "-order 4", "-order 2 -format msh2"])
def test_arcs_of_one_edge_have_an_honest_bar(meshing, gmsh):
    [probe] = solve(f"--mesh {gmsh('octagon', meshing)} --source 1 --probe 0,0 --levels 7 "
                    "--extrapolate on")["probes"]
    assert 1 < probe["geometry"] / abs(probe["value"] - 0.25) < 5


def test_an_arcs_centre_is_scaled_with_the_nodes(gmsh):
    mesh = gmsh("octagon", "", "Translate{3, 0, 0}{Surface{1};} Mesh.ScalingFactor = 2;")
    [probe] = solve(f"--mesh {mesh} --source 1 --probe 6,0 --levels 6")["probes"]
    assert 1 < probe["geometry"] / abs(probe["value"] - 1) < 5


TERMINAL = """SetFactory("OpenCASCADE"); Box(1) = {-2, -2, 0, 4, 4, 1}; Disk(9) = {0, 0, 1, 1};
BooleanFragments{Volume{1}; Delete;}{Surface{9}; Delete;}
Physical Volume(1) = {1}; Physical Surface("pad") = {9}; Mesh.MeshSizeMin = 1;"""


@pytest.mark.parametrize("meshing", ["", "-format msh2", "-order 2"])
def test_a_round_rim_on_a_plane_counts(meshing, gmsh):
    """All that flows in leaves by the reaction, so the mean is the pad's area over the volume."""
    mean = solve(f"--mesh {gmsh('', meshing, TERMINAL)} --neumann pad:16 --reaction 1 "
                 "--levels 4")["groups"]["1"]["mean"]
    assert 1 < mean["geometry"] / abs(mean["value"] - pi) < 5


@pytest.mark.parametrize("mesh", ["lshape", "fichera"])
def test_made_up_entities_hide_no_curve(mesh, tmp_path):
    """A written mesh has one entity for each group, corners and all."""
    solve(f"--mesh {mesh} --source 1 --levels 0 --mesh-out {tmp_path}/m.msh")
    report = solve(f"--mesh {tmp_path}/m.msh --source 1 --levels 1")
    assert report["fluxes"]["notch"]["geometry"] == 0


def test_coarse_fillets_that_give_up_some_of_their_area():
    """All 15 W leave through the film, so its mean follows from its area, in square millimetres."""
    fillet = pi**2 * 0.8 * (2.3 - 1.6 / pi)
    area = 32**2 + 16 * (fillet + pi * (3 * 14.2 + 1.5**2 - 2.3**2))
    report = solve(f"{ROOT}/tools/benchmark/parts/pin-fins/case.ini")
    assert_holds(report["groups"]["air"]["mean"], 25 + 15 / (80e-6 * area), 0.02)
