"""Convergence on easy and hard problems."""

import meshio
import pytest

from harness import last_step, refusal, solve

KELLOGG = ("--mesh square:4 --coefficient 'if((x-0.5)*(y-0.5)>0,161.4476387975881,1)' "
           "--dirichlet x*y")
SHRINK = "Mesh.ScalingFactor = 1e-6;"


@pytest.mark.parametrize("name, more, arguments", [
    ("plate", "", "--coefficient 2:1e6 --source 1"),
    ("block", "", "--coefficient 2:1e6 --source 1"),
    ("block", SHRINK, "--coefficient 2:1e6 --source 1"),
    ("block", "", "--coefficient 1e12 --coefficient 2:1e18 --source 1"),
    (None, "", KELLOGG)])
def test_contrast_and_scale(name, more, arguments, gmsh):
    mesh = f"--mesh {gmsh(name, more=more)}" if name else ""
    step = last_step(f"{mesh} {arguments} --levels 4 --residual 1e-8")
    assert step["cycles"] <= 80 and step["residual"] <= 1e-8


@pytest.mark.parametrize("name", ["plate", "block"])
def test_a_good_conductor_that_touches_no_fixed_value(name, gmsh):
    """Rounding u alone leaves a residual of 1e-7 here, so the answer is the measure."""
    report = solve(f"--mesh {gmsh(name)} --coefficient 2:1e6 --neumann right:1 --dirichlet left:0 "
                   "--levels 4 --residual 1e-8")
    assert report["solution"]["max"] == pytest.approx(1 + 1e-6, abs=1e-7)
    assert report["steps"][0]["cycles"] <= 80


@pytest.mark.parametrize("mesh, krylov, cycles", [("square:4", False, 10), ("cube:2", True, 80)])
def test_stretched_elements_get_lines_and_needles_are_accelerated(mesh, krylov, cycles, tmp_path):
    solve(f"--mesh {mesh} --levels 0 --mesh-out {tmp_path}/box.msh")
    box = meshio.read(tmp_path / "box.msh", "gmsh")
    box.points[:, 0] *= 20
    meshio.write(tmp_path / "long.msh", box, "gmsh22", binary=False)
    step = last_step(f"--mesh {tmp_path}/long.msh --source 1 --dirichlet left:0 --levels 4 "
                     "--residual 1e-8")
    assert step["krylov"] == krylov and step["cycles"] <= cycles and step["residual"] <= 1e-8


def test_contraction(gmsh):
    plain = "--problem waves --param omega=5 --param alpha=0 --error off --polish full --levels 4"
    assert last_step(f"{plain} --mesh cube:3 --smooth 2,2")["contraction"] <= 0.15
    assert last_step(f"{plain} --mesh {gmsh('block')}")["contraction"] <= 0.3


@pytest.mark.parametrize("arguments", [
    "--problem lshape --levels 6 --steps 2",
    "--problem waves --param omega=5 --param alpha=1 --mesh cube:2 --levels 4 --steps 1"])
def test_default_polish_leaves_the_error_within_a_tenth(arguments, tmp_path):
    adapted = last_step(f"{arguments} --mesh-out {tmp_path}/m.msh")
    full = last_step(f"{arguments} --steps 0 --mesh {tmp_path}/m.msh --polish full")
    assert adapted["error"] == pytest.approx(full["error"], rel=0.1)
    assert adapted["cycles"] < full["cycles"]


@pytest.mark.parametrize("arguments", [
    "--mesh square:2 --exact 'sin(3*x)*exp(y)' --levels 8",
    "--mesh square:4 --exact 'atan(50*(hypot(x+0.05,y+0.05)-0.7))' --levels 8",
    "--mesh cube:1 --exact 'sin(2*x)*exp(y)*cos(z)' --levels 7"])
def test_one_cycle_is_enough_where_the_solution_is_resolved(arguments):
    quick, full = last_step(arguments), last_step(f"{arguments} --cycles 6")
    assert quick["cycles"] == 1
    assert quick["error"] == pytest.approx(full["error"], rel=0.02)
    assert quick["estimate"] == pytest.approx(full["estimate"], rel=0.02)


def test_a_conducting_disc_that_the_mesh_does_not_follow():
    run = "--mesh square:4 --source 1 --coefficient 'if((x-0.5)^2+(y-0.45)^2<0.07,{},1)'"
    good, perfect = (solve(run.format(kappa) + " --levels 5")["solution"] for kappa in (1e3, 1e6))
    assert perfect["max"] == pytest.approx(good["max"], rel=2e-3)
    assert "did not converge" in refusal(f"solve {run.format(1e9)} --smooth 1,0", status=1)


def test_overflow_is_a_failure():
    assert "NaN" in refusal("solve --mesh square:2 --levels 3 --source 1e300 --coefficient 1e-300",
                            status=1)


@pytest.mark.sanitized
@pytest.mark.parametrize("kappa", [1, 1e8])
def test_a_coarse_level_too_large_to_factor(kappa):
    """The solution is linear in each material, so level 0 has it exactly."""
    report = solve(f"--mesh cube:20 --levels 0 --coefficient 'if(x<0.5,1,{kappa})' "
                   "--dirichlet left:0 --neumann right:1 --probe 0.25,0.3,0.3")
    assert report["probes"][0]["value"] == pytest.approx(0.25, rel=1e-7)
    assert report["solution"]["max"] == pytest.approx(0.5 + 0.5 / kappa, rel=1e-7)
    assert report["steps"][0]["cycles"] <= 4


@pytest.mark.parametrize("arguments", [
    "--mesh cube:3 --levels 5", "--mesh cube:12 --levels 3",
    "--mesh cube:1 --param omega=30 --param alpha=1 --levels 6"])
def test_two_cycles_do_where_the_solution_is_hardly_resolved(arguments):
    short, full = (last_step(f"--problem waves {arguments} {more}") for more in ("", "--cycles 6"))
    assert (short["cycles"], full["cycles"]) == (2, 6)
    assert short["error"] == pytest.approx(full["error"], rel=0.03)
    assert short["estimate"] == pytest.approx(full["estimate"], rel=0.06)


@pytest.mark.parametrize("mesh, levels", [("cube:4", 3), ("cube:4", 4), ("cube:2", 5)])
def test_coarser_levels_are_solved_well_enough_for_the_estimate(mesh, levels):
    run = f"--problem waves --param omega=2*pi --param alpha=1 --mesh {mesh} --levels {levels}"
    default, full = (last_step(f"{run} --error off {more}") for more in ("", "--cycles 8"))
    assert default["estimate"] == pytest.approx(full["estimate"], rel=0.05)
