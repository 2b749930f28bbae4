"""Answers against reference values and an assembled matrix."""

import math

import meshio
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from harness import last_step, solve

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
