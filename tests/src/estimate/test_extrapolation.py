"""Results of higher order, against exact solutions."""

import math

import meshio
import numpy as np
import pytest

from curved_parts import PARTS
from harness import checksums, last_step, refusal, solve

OCC = 'SetFactory("OpenCASCADE");'
UNSTRUCTURED = {2: OCC + "Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMin = 0.3;",
                3: OCC + "Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMin = 2;"}
SMOOTH = "--exact 'sin(3*x+y)*exp(z+y)'"


def order(run, level, trusted=False):
    coarse, fine = (last_step(f"{run} --extrapolate on --levels {own}")
                    for own in (level - 1, level))
    assert fine["extrapolated"] and fine["error"] < 1.42 * fine["ceiling"]
    assert fine["asymptotic"] == trusted
    assert (0.7 if trusted else 0.6) < fine["estimate"] / fine["error"] < 1.5
    return math.log2(coarse["error"] / fine["error"])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("data", [
    SMOOTH, f"{SMOOTH} --coefficient '1+x*y+exp(x)' --reaction 3+y",
    "--exact 'cos(pi*x)*cos(pi*y)*cos(pi*z)' --neumann 0"])
def test_third_order_on_unstructured_meshes(dim, data, gmsh):
    assert order(f"--mesh {gmsh(None, more=UNSTRUCTURED[dim])} {data}", 5) > 2.95


@pytest.mark.parametrize("shape, level", [("coax", 6), ("wedge", 5)])
@pytest.mark.parametrize("norm, least", [("l2", 2.9), ("energy", 1.9)])
def test_order_on_curved_meshes(shape, level, norm, least, gmsh):
    assert order(f"--mesh {gmsh(shape, '-order 3')} --coefficient '2+x*y/9' --norm {norm} "
                 "--exact 'sin(x+z)*exp(y/2)'", level, trusted=norm == "l2") > least


def test_order_with_materials_and_natural_conditions():
    u = "sin(4*(x-0.5))*exp(y)/if(x<0.5,1,100)"
    assert order(f"--mesh square:2 --coefficient 'if(x<0.5,1,100)' --exact '{u}' "
                 "--neumann 'top:sin(4*(x-0.5))*exp(1)' "
                 "--robin 'left:3,(4*cos(2)+3*sin(2))*-exp(y)'", 6) > 2.95


@pytest.mark.sanitized
@pytest.mark.parametrize("problem, wanted", [
    ("--problem lshape", 2e-8), ("--problem lshape --norm energy", 1e-3),
    ("--problem lshape --levels 5 --extrapolate on", 1e-6), ("--problem waves", 1e-3),
    ("--mesh square:4 --exact 'atan(60*(hypot(x+0.05,y+0.05)-0.7))'", 1e-5),
    ("--mesh cube:2 --exact 'exp(-25*((x-0.3)^2+(y-0.6)^2+(z-0.45)^2))'", 1e-4),
    ("--mesh fichera --exact '(x^2+y^2+z^2)^0.25'", 1e-3)])
def test_tolerances_are_met_with_few_unknowns(problem, wanted):
    steps = solve(f"{problem} --tolerance {wanted}")["steps"]
    assert steps[-1]["extrapolated"] and steps[-1]["error"] <= wanted
    assert len(steps) <= 5 and steps[-1]["dofs"] < 1.2e6
    # Three of the runs end by their ceilings, before any estimate is trusted.
    trusted = [step["estimate"] / step["error"] for step in steps if step["asymptotic"]]
    assert bool(trusted) == all(word not in problem for word in ("energy", "cube", "waves"))
    assert all(0.7 <= ratio <= 1.5 for ratio in trusted)
    assert steps[-1]["error"] <= 1.42 * steps[-1]["ceiling"]


def test_a_singular_corner_is_graded_in_one_step():
    first, second = solve("--problem lshape --tolerance 1e-9 --steps 2")["steps"][1:]
    assert second["error"] < first["error"] / 100 and second["macros"] < 300


@pytest.mark.parametrize("problem, wanted", [
    ("--exact 'atan2(y,x-0.37)' --source 0", 1e-3), ("--exact 'max(x-0.3,0)^2'", 1e-4),
    ("--coefficient 'if(x<0.37,1,10)' --exact 'if(x<0.37,1,0.1)*(x-0.37)' --source 0", 1e-3)])
def test_rough_data_come_to_no_harm(problem, wanted):
    run = f"--mesh square:2 {problem}"
    assert last_step(f"{run} --tolerance {wanted}")["error"] <= wanted
    for level in (5, 6, 7):
        better, linear = (last_step(f"{run} --levels {level} --extrapolate {how}")
                          for how in ("on", "off"))
        assert better["error"] <= 1.3 * linear["error"]
        assert better["error"] <= 1.42 * better["ceiling"]


def test_it_is_on_with_a_tolerance_and_no_levels():
    def is_on(options):
        return last_step(f"--mesh square:2 {SMOOTH} {options}")["extrapolated"]
    assert is_on("--tolerance 1e-3") and is_on("--levels 1 --extrapolate on")
    assert not any(is_on(options) for options in (
        "--levels 4", "--tolerance 1e-2 --levels 4", "--tolerance 1e-2 --extrapolate off",
        "--levels 0 --extrapolate on"))


def test_probes_fluxes_and_the_mean_gain():
    report = solve("--mesh square:3 --exact 'sin(2*x)*exp(y)' --levels 5 --probe 0.31,0.77 "
                   "--extrapolate on")
    exact = {"left": -2 * (math.e - 1), "top": math.e * (1 - math.cos(2)) / 2}
    pairs = [(report["fluxes"][side], value) for side, value in exact.items()]
    for found, value in pairs + [(report["probes"][0], math.sin(0.62) * math.exp(0.77))]:
        assert abs(found["value"] - value) <= found["estimate"] < 1e-5
    assert report["solution"]["mean"] == pytest.approx((1 - math.cos(2)) / 2 * (math.e - 1), 1e-8)


def test_a_curved_part(gmsh):
    part = PARTS["coax"]
    report = solve(f"--mesh {gmsh('coax', '-order 4')} {part.arguments()} --tolerance 1e-6")
    for _, found, true in part.answers(report):
        assert abs(found["value"] - true) <= found["estimate"] < 1e-4 * true


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh, level", [("square:1", 7), ("cube:1", 5)])
def test_a_file_may_have_more_levels_than_the_run_needed(mesh, level, tmp_path):
    report = solve(f"--mesh {mesh} --exact 'sin(x+y)*exp(z)' --tolerance 1e-4 "
                   f"--output-level {level} --output {tmp_path}/u.vtu")
    grid = meshio.read(tmp_path / "u.vtu")
    x, y, z = grid.points.T
    assert report["steps"][-1]["level"] < level and len(np.unique(x.round(9))) == 2**level + 1
    assert grid.point_data["u"] == pytest.approx(np.sin(x + y) * np.exp(z), abs=1e-5)


def test_a_run_resumes_to_the_same_bits(tmp_path):
    run, saved = "--problem lshape --tolerance 1e-7 --error off", tmp_path / "run"
    whole = solve(f"{run} --checkpoint {saved}")
    assert checksums(solve(f"--restart {saved} --error off", ranks=2)) == checksums(whole)
    further = solve(f"--restart {saved} --tolerance 1e-9 --extrapolate auto")["steps"][-1]
    assert further["extrapolated"] and further["error"] <= 1e-9
    assert "--extrapolate" in refusal(f"solve --restart {saved} --extrapolate off")


def test_the_memory_plan_counts_the_extra_vectors():
    run = "--mesh square:4 --source 1 --levels 10 --extrapolate on --cycles 1 --polish off"
    planned = solve(f"{run} --dry-run")["plan"]["bytes"]
    assert planned == pytest.approx(solve(run)["peak_bytes"], 0.1)


def test_a_difference_that_is_small_by_chance_is_not_believed():
    """The last two levels hardly resolve the source, and their extrapolations happen to agree."""
    step = last_step("--mesh square:3 --exact 'exp(-1000*((x-0.666)^2+(y-0.555)^2))' --neumann 0 "
                     "--reaction 1 --levels 6 --extrapolate on")
    assert step["extrapolated"] and step["error"] <= step["ceiling"]
