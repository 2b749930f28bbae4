"""Curved elements: the operator, its convergence, and each other feature together with them."""

import math

import meshio
import numpy as np
import pytest

from curved_parts import PARTS
from harness import checksums, klmg, last_step, refusal, solve

ROUGH = ("--coefficient '2+sin(x+2*y)' --reaction 1+x*x --source 1+x --dirichlet in:x*y "
         "--robin out:2,y --probe 1.3,0.6,0")
SHAPES = ["coax", "wedge"]


def residuals(grid, alpha):
    """A u for kappa = 1 + x^2 and c = 3 with Robin terms on the outer circle, by the file's cells.
    Also the size of each row's terms."""
    cells, u = grid.cells[0].data, grid.point_data["u"]
    dim = cells.shape[1] - 1
    corners = grid.points[cells][:, :, :dim]
    edges = corners[:, 1:] - corners[:, :1]
    volume = abs(np.linalg.det(edges)) / math.factorial(dim)
    gradients = np.linalg.inv(edges).transpose(0, 2, 1)
    gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    slope = np.einsum("cvx,cv->cx", gradients, u[cells])
    kappa = (1 + corners[:, :, 0] ** 2).mean(axis=1)
    terms = volume[:, None] * (kappa[:, None] * np.einsum("cvx,cx->cv", gradients, slope) + 3 * (
        u[cells] + u[cells].sum(axis=1, keepdims=True)) / (dim + 1) / (dim + 2))
    radius = np.hypot(*grid.points.T[:2])
    outer = (radius > 0.998 * radius.max())[cells]
    for apex in range(dim + 1):
        on = outer.sum(axis=1) - outer[:, apex] == dim
        area = dim * volume[on] * np.linalg.norm(gradients[on, apex], axis=1)
        values = u[cells[on]] * (np.arange(dim + 1) != apex)
        terms[on] += alpha * area[:, None] * (np.arange(dim + 1) != apex) * (
            values + values.sum(axis=1, keepdims=True)) / dim / (dim + 1)
    free = radius > 1.002
    return [np.bincount(cells.ravel(), part.ravel())[free] for part in (terms, abs(terms))]


@pytest.mark.parametrize("shape, level, tolerance", [
    ("coax", 3, 1e-10), ("coax", 6, 1e-9), ("wedge", 3, 1e-10), ("wedge", 5, 1e-3)])
def test_the_operator_is_the_assembled_one(shape, level, tolerance, gmsh, tmp_path):
    solve(f"--mesh {gmsh(shape, '-order 4')} --levels {level} --polish full --reaction 3 "
          f"--coefficient 1+x*x --dirichlet in:1 --robin out:2,0 --output {tmp_path}/u.vtu")
    residual, size = residuals(meshio.read(tmp_path / "u.vtu"), alpha=2)
    assert np.linalg.norm(residual) < tolerance * np.linalg.norm(size)


@pytest.mark.parametrize("shape, order, level", [("coax", 2, 5), ("coax", 5, 6), ("wedge", 2, 5),
                                                 ("wedge", 3, 4)])
@pytest.mark.parametrize("norm, factor", [("l2", 4), ("energy", 2)])
def test_convergence(shape, order, level, norm, factor, gmsh):
    coarse, fine = (last_step(f"--mesh {gmsh(shape, f'-order {order}')} --coefficient '2+x*y/9' "
                              f"--exact 'sin(x+z)*exp(y/2)' --norm {norm} --levels {own}")
                    for own in (level - 1, level))
    assert coarse["error"] / fine["error"] == pytest.approx(factor, rel=0.08)
    assert fine["estimate"] == pytest.approx(fine["error"], rel=0.15)


def test_integrals_cover_the_true_shape(gmsh):
    report = solve(f"--mesh {gmsh('coax', '-order 4')} --levels 6 --dirichlet in:1 --source=-4 "
                   "--neumann out:7")
    inner, outer = 1, 3.5  # u = r^2
    assert report["solution"]["mean"] == pytest.approx((outer**2 + inner**2) / 2, rel=1e-4)
    assert report["steps"][0]["norm"] == pytest.approx(
        math.sqrt(math.pi / 3 * (outer**6 - inner**6)), rel=1e-4)
    assert report["fluxes"]["out"]["value"] == pytest.approx(7 * 2 * math.pi * outer, rel=1e-5)
    assert report["fluxes"]["in"]["value"] == pytest.approx(-4 * math.pi, rel=1e-4)


@pytest.mark.parametrize("order, tolerance", [(1, 0.1), (2, 1e-3)])
def test_a_load_that_balances_on_the_true_shape(order, tolerance, gmsh):
    run = f"--mesh {gmsh('coax', f'-order {order}')} --levels 6 --source=-4 --neumann in:-2"
    report = solve(f"{run} --neumann out:7 --probe 2,0")
    assert report["probes"][0]["value"] == pytest.approx(4 - 6.625, rel=tolerance)
    assert "incompatible" in refusal(f"solve {run} --neumann out:14")


@pytest.mark.parametrize("name, meshing, options, tolerance", [
    ("coax", "-order 4", "--levels 8", 1e-5), ("rod-in-field", "-order 2", "--levels 5", 1e-3),
    ("spheres", "-order 2 -optimize_ho", "--levels 4", 3e-3)])
def test_known_answers(name, meshing, options, tolerance, gmsh):
    report = solve(f"--mesh {gmsh(name, meshing)} {PARTS[name].arguments()} {options}")
    for _, found, true in PARTS[name].answers(report):
        assert found["value"] == pytest.approx(true, rel=tolerance, abs=tolerance * (true < 1))


def test_a_source_reaches_its_tolerance_without_refining(gmsh):
    report = solve(f"--mesh {gmsh('ball', '-order 2 -clscale 1 -optimize_ho')} "
                   f"{PARTS['ball'].options} --relative-tolerance 1e-3 --steps 2 --extrapolate off")
    assert all(step["asymptotic"] for step in report["steps"])


@pytest.mark.sanitized
@pytest.mark.parametrize("shape, level", [("coax", 6), ("wedge", 5)])
def test_same_bits_on_ranks_and_after_a_restart(shape, level, gmsh, tmp_path):
    run = f"--mesh {gmsh(shape, '-order 3')} {ROUGH} --levels {level} --cycles 1 --polish off"
    whole = solve(f"{run} --steps 1 --workers 1")
    solve(f"{run} --checkpoint {tmp_path}/run")
    resumed = solve(f"--restart {tmp_path}/run --steps 1 --grain 0 --probe 1.3,0.6,0", ranks=2)
    assert checksums(resumed) == checksums(whole)
    assert resumed["fluxes"] == whole["fluxes"] and resumed["probes"][0] == whole["probes"][0]
    assert "--geometry" in refusal(f"solve --restart {tmp_path}/run --geometry straight")


@pytest.mark.parametrize("shape, level", [("coax", 6), ("wedge", 5)])
@pytest.mark.parametrize("other", ["--devices opencl", "--simd portable"])
def test_devices_and_vector_paths_agree(shape, level, other, gmsh):
    run = f"--mesh {gmsh(shape, '-order 2')} {ROUGH} --levels {level} --cycles 1 --polish off"
    cpu, found = solve(run), solve(f"{run} {other}")
    assert (found["steps"][0]["tasks"]["opencl"] > 0) == ("opencl" in other)
    assert found["solution"] == pytest.approx(cpu["solution"], abs=1e-9)
    assert found["fluxes"]["out"] == pytest.approx(cpu["fluxes"]["out"], abs=1e-6)
    assert found["steps"][0]["eta"] == pytest.approx(cpu["steps"][0]["eta"], abs=1e-9)


def test_a_narrow_inclusion_is_not_fitted_away(gmsh):
    run = (f"--mesh {gmsh('wedge', '-order 2')} --dirichlet in:1 --dirichlet out:0 --levels 6 "
           "--coefficient 'if(abs(z-0.37)<0.02,10,1)'")
    flux = solve(run)["fluxes"]["in"]["value"]
    assert flux == pytest.approx(math.pi / 3 / math.log(2) * (0.96 + 0.4), rel=0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_adapted_mesh_keeps_its_shape(shape, gmsh, tmp_path):
    run = f"{ROUGH} --levels 3 --polish full"
    adapted = solve(f"--mesh {gmsh(shape, '-order 3')} {run} --steps 2 --mesh-out {tmp_path}/m.msh")
    again = solve(f"--mesh {tmp_path}/m.msh {run}")
    assert again["solution"]["mean"] == pytest.approx(adapted["solution"]["mean"], rel=1e-4)
    assert meshio.read(tmp_path / "m.msh", "gmsh").cells[-1].type in ("triangle10", "tetra20")

    def measure(path):
        lines = klmg(f"mesh {path}").stdout.splitlines()
        return [float(line.split()[1]) for line in lines if line.startswith(("area", "volume"))][0]
    assert measure(tmp_path / "m.msh") == pytest.approx(measure(gmsh(shape, "-order 3")), rel=1e-9)


@pytest.mark.parametrize("shape", ["plate", "block"])
def test_straight_elements_keep_their_bits(shape, gmsh):
    first, second = (solve(f"--mesh {gmsh(shape, order)} --source x --levels 3 --steps 1")
                     for order in ("", "-order 3"))
    assert checksums(first) == checksums(second)
