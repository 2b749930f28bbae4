"""The error that a mesh's outline causes."""

import re
import shutil

import pytest

from curved_parts import PARTS
from harness import ROOT, execute, solve

SOLIDS = ("spheres", "lagged-pipe", "ball")


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("scale", [1, 0.6])
def test_the_bar_covers_the_true_part(name, order, scale, gmsh):
    mended = "-optimize_ho" if name in SOLIDS else ""
    mesh = gmsh(name, f"-order {order} -clscale {scale} {mended}")
    report = solve(f"--mesh {mesh} {PARTS[name].arguments()} --levels {3 if mended else 6}")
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


def test_a_failed_estimate_leaves_the_answer(gmsh):
    """The coefficient is negative where the estimate has nodes and level 0 has none."""
    report = solve(f"--mesh {gmsh('ellipse')} --levels 0 --source 1 --probe 0,0 "
                   "--coefficient 'if(x>1.97&&abs(y)>0.01&&x*x/4+y*y>0.995,-1,1)'")
    assert report["probes"][0]["geometry"] is None and report["probes"][0]["value"] > 0
    assert "in no bar" in report["warnings"][0] and "must be positive" in report["warnings"][0]
