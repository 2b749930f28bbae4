"""Answers against reference values, exact solutions and an assembled matrix."""

import math

import meshio
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from harness import last_step, refusal, solve

GENTLE = "--problem waves --param omega=2*pi --param alpha=1"


@pytest.mark.parametrize("arguments, nodes, error, etas", [
    ("--problem lshape --levels 4", 3201, 1.052e-3, [4.629e-4, 7.654e-4]),
    ("--problem lshape --levels 6", 49665, 1.752e-4, [7.601e-5, 1.230e-4]),
    (f"{GENTLE} --levels 5", 16641, 5.726e-4, [3.676e-4, 5.179e-4]),
    ("--problem waves --levels 7", 263169, 1.370e-2, [9.146e-3, 6.940e-2]),
    (f"{GENTLE} --mesh cube:2 --levels 4", 35937, 1.550e-2, [1.072e-2, 2.898e-2])])
def test_values_from_assembled_matrices(arguments, nodes, error, etas):
    step = last_step(f"{arguments} --polish full")
    assert step["dofs"] == nodes
    assert step["error"] == pytest.approx(error, rel=0.03)
    assert step["eta"][:2] == pytest.approx(etas, rel=0.05)


def p1_matrices(points, cells):
    """Each cell's stiffness and mass matrix; cells may be facets."""
    corners = cells.shape[1]
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    metric = edges @ edges.transpose(0, 2, 1)
    measure = np.sqrt(np.linalg.det(metric))[:, None, None] / math.factorial(corners - 1)
    spread = np.vstack([-np.ones(corners - 1), np.eye(corners - 1)])
    return (measure * (spread @ np.linalg.inv(metric) @ spread.T),
            measure * (1 + np.eye(corners)) / (corners * (corners + 1)))


def assemble(cells, blocks, size):
    rows = np.repeat(cells, cells.shape[1], axis=1).ravel()
    return scipy.sparse.csr_matrix((blocks.ravel(), (rows, np.tile(cells, cells.shape[1]).ravel())),
                                   shape=(size, size))


@pytest.mark.sanitized
@pytest.mark.parametrize("name, level", [("plate", 3), ("block", 2)])
def test_solution_is_that_of_an_assembled_system(name, level, gmsh, tmp_path):
    report = solve(f"--mesh {gmsh(name)} --levels {level} --steps 1 --polish full --grain 0 "
                   "--coefficient soft:1+x+y --coefficient 'hard steel:40' --reaction 3 "
                   "--source 1+x-2*y --dirichlet left:y^2 --robin right:2,1+y "
                   f"--output {tmp_path}/u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    points, cells, (x, y, _) = mesh.points, mesh.cells[0].data, mesh.points.T
    assert len(points) == report["steps"][-1]["dofs"]
    kappa = np.where(mesh.cell_data["material"][0] == 2, 40, (1 + x + y)[cells].mean(axis=1))
    kappa = np.where(x[cells].mean(axis=1) > 1, 40, kappa)
    stiffness, mass = p1_matrices(points, cells)
    facets = np.concatenate([np.delete(cells, v, axis=1) for v in range(cells.shape[1])])
    facets = facets[np.isclose(x[facets], 2).all(axis=1)]
    wall = assemble(facets, p1_matrices(points, facets)[1], len(x))
    matrix = assemble(cells, kappa[:, None, None] * stiffness + 3 * mass, len(x)) + 2 * wall
    load = assemble(cells, mass, len(x)) @ (1 + x - 2 * y) + wall @ (1 + y)
    free = ~np.isclose(x, 0)
    u = np.where(free, 0, y**2)
    u[free] = scipy.sparse.linalg.spsolve(matrix[free][:, free], (load - matrix @ u)[free])
    assert mesh.point_data["u"] == pytest.approx(u, abs=1e-10)
    assert report["fluxes"]["left"]["value"] == pytest.approx((matrix @ u - load)[~free].sum())


EXACT = "--exact 'exp(x/2)*cos(pi*y)*cos(pi*z)'"
CASES = {
    "dirichlet": "",
    "neumann": "--neumann 'right:e/2*cos(pi*y)*cos(pi*z)' --neumann top:0",
    "robin": "--robin 'right:3,3.5*e*cos(pi*y)*cos(pi*z)'",
    "floating": "--neumann 0 --neumann 'right:e/2*cos(pi*y)*cos(pi*z)' "
                "--neumann 'left:-cos(pi*y)*cos(pi*z)/2'",
    "varying": "--coefficient '2+sin(3*x+y)' --reaction '5*x*y'"}


@pytest.mark.parametrize("name, level", [("plate", 3), ("block", 3)])
@pytest.mark.parametrize("case", CASES)
def test_second_order(name, level, case, gmsh):
    arguments = f"--mesh {gmsh(name)} {EXACT} --param 'e=exp(1)' {CASES[case]}"
    coarse, fine = (last_step(f"{arguments} --levels {level + more}") for more in (0, 1))
    assert math.log2(coarse["error"] / fine["error"]) == pytest.approx(2, abs=0.15)
    assert fine["estimate"] == pytest.approx(fine["error"], rel=0.2)


@pytest.mark.parametrize("mesh, volume", [("lshape", 3), ("fichera", 7)])
def test_fluxes_balance_the_source(mesh, volume):
    report = solve(f"--mesh {mesh} --levels 3 --steps 1 --polish full --source 2+x*0 "
                   "--coefficient 2+x*y --dirichlet 0 --dirichlet top:x --neumann left:y^2 "
                   "--robin notch:4,1")
    assert sum(f["value"] for f in report["fluxes"].values()) == pytest.approx(-2 * volume, 1e-10)


@pytest.mark.parametrize("boundary", ["", "--robin 30,0"])
def test_a_flux_error_bar_covers_an_inexact_solve(boundary, gmsh):
    box = gmsh(None, more='SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};')
    flux = solve(f"--mesh {box} --source 1 --levels 3 {boundary}")["ungrouped_flux"]
    assert abs(flux["value"] + 1) <= flux["estimate"] < 0.01


def test_error_bars_hold_for_probes_and_fluxes():
    report = solve("--mesh square:3 --exact 'sin(2*x)*exp(y)' --levels 5 --probe 0.31,0.77")
    exact = {"left": -2 * (math.e - 1), "right": 2 * math.cos(2) * (math.e - 1),
             "bottom": -(1 - math.cos(2)) / 2, "top": math.e * (1 - math.cos(2)) / 2}
    pairs = [(report["fluxes"][side], value) for side, value in exact.items()]
    for found, value in pairs + [(report["probes"][0], math.sin(0.62) * math.exp(0.77))]:
        assert abs(found["value"] - value) <= 1.5 * found["estimate"] < 2e-3
    assert report["solution"]["mean"] == pytest.approx((1 - math.cos(2)) / 2 * (math.e - 1), 1e-4)


def test_inner_dirichlet_group(gmsh):
    report = solve(f"--mesh {gmsh('plate')} --levels 2 --dirichlet seam:1 --dirichlet left:0 "
                   "--dirichlet 12:3 --probe 1.5,0.3")
    assert report["probes"][0]["value"] == pytest.approx(2)
    assert report["fluxes"]["seam"]["value"] == pytest.approx(-1)


def test_each_floating_part_gets_a_mean_of_zero(gmsh):
    mesh = gmsh("", more='SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
                "Rectangle(2) = {2, 0, 0, 1, 1}; Mesh.MeshSizeMin = 0.5;")
    report = solve(f"--mesh {mesh} --levels 5 --neumann 0 --source 'pi^2*cos(pi*x)' "
                   "--probe 0,0.5 --probe 3,0.5")
    assert [probe["value"] for probe in report["probes"]] == pytest.approx([1, -1], abs=1e-3)
    assert "imbalance is 1 " in refusal(f"solve --mesh {mesh} --levels 3 --neumann 0 "
                                        "--source 'if(x<1.5,1,-1)'")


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


@pytest.mark.parametrize("mesh", ["square:4", "cube:2"])
def test_stretched_elements_are_accelerated(mesh, tmp_path):
    solve(f"--mesh {mesh} --levels 0 --mesh-out {tmp_path}/box.msh")
    box = meshio.read(tmp_path / "box.msh", "gmsh")
    box.points[:, 0] *= 20
    meshio.write(tmp_path / "long.msh", box, "gmsh22", binary=False)
    step = last_step(f"--mesh {tmp_path}/long.msh --source 1 --dirichlet left:0 --levels 4 "
                     "--residual 1e-8")
    assert step["krylov"] and step["cycles"] <= 80 and step["residual"] <= 1e-8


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
