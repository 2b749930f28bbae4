"""Quadrilaterals, hexahedra, prisms and pyramids."""

import itertools
import math
import random
import re

import meshio
import numpy as np
import pytest

from harness import ROOT, assert_holds, checksums, klmg, last_step, refusal, solve

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
FACES = [(0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)]


def write(path, points, cells, chance):
    """Cells are a type, a group and nodes. Both lists are shuffled."""
    number = chance.sample(range(1, len(points) + 1), len(points))
    path.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n"
        + "".join(f"{number[p]} {' '.join(map(repr, map(float, points[p])))}\n"
                  for p in chance.sample(range(len(points)), len(points)))
        + f"$EndNodes\n$Elements\n{len(cells)}\n"
        + "".join(f"{c + 1} {kind} 2 {group} {group} {' '.join(str(number[n]) for n in nodes)}\n"
                  for c, (kind, group, nodes) in enumerate(chance.sample(cells, len(cells))))
        + "$EndElements\n")
    return path


def mixed_cube(chance, n, roughness):
    """Each column is of prisms, or of hexahedra and pyramids. Some are in a second group too."""
    index = np.arange((n + 1)**3).reshape([n + 1] * 3)
    points = [[(i + roughness * chance.uniform(-1, 1) * (0 < i < n)) / n for i in place]
              for place in itertools.product(range(n + 1), repeat=3)]
    cells = []
    for i, j in itertools.product(range(n), repeat=2):
        prisms, turn = chance.random() < 0.3, chance.randrange(4)
        for k in range(n):
            box = [index[i + a, j + b, k + c] for a, b, c in CORNERS]
            box = [box[4 * (c // 4) + (c + turn) % 4] for c in range(8)]
            if prisms:
                made = [(6, [box[c] for c in half])
                        for half in [(0, 1, 2, 4, 5, 6), (0, 3, 2, 4, 7, 6)]]
                made[0] = (5, [box[c] for c in (0, 1, 2, 2, 4, 5, 6, 6)]) if k % 2 else made[0]
            elif chance.random() < 0.3:
                points.append(np.mean([points[p] for p in box], axis=0))
                made = [(7, [*(box[c] for c in face), len(points) - 1]) for face in FACES]
            else:
                made = [(5, box)]
            cells += [(kind, group, nodes) for kind, nodes in made for group in [1, 2][:1 + k % 2]]
            cells += [(3, 3, box[:4])] if k == 0 and not prisms else []
    return points, cells


@pytest.mark.sanitized
@pytest.mark.parametrize("seed", range(8))
def test_random_mixed_meshes_conform_and_keep_their_volume(seed, tmp_path):
    chance = random.Random(seed)
    mesh = write(tmp_path / "in.msh", *mixed_cube(chance, 4, [0, 0.1, 0.2, 0.3][seed % 4]), chance)
    report = solve(f"--mesh {mesh} --exact 1+x-2*y+z --levels 1 --polish full "
                   f"--mesh-out {tmp_path}/out.msh")
    assert report["steps"][0]["error"] < 1e-12 and "mended" not in report["stderr"]
    assert all("flat element" in warning for warning in report["warnings"])
    split = meshio.read(tmp_path / "out.msh", "gmsh")
    cells = np.unique(np.sort(split.cells_dict["tetra"]), axis=0)
    edges = split.points[cells[:, 1:]] - split.points[cells[:, :1]]
    assert np.abs(np.linalg.det(edges)).sum() / 6 == pytest.approx(1, 1e-12)
    faces, count = np.unique(np.vstack([np.delete(cells, c, 1) for c in range(4)]), axis=0,
                             return_counts=True)
    outer = split.points[faces[count == 1]]
    assert count.max() == 2 and len(outer) == 6 * 2 * 16
    assert (np.ptp(outer, axis=1) == 0).any(axis=1).all()


def test_an_arrowhead_and_a_cell_that_is_a_point(tmp_path):
    chance, points = random.Random(0), [(0, 0, 0), (2, 1, 0), (0, 2, 0), (1, 1, 0)]
    assert "area             1\n" in klmg(
        f"mesh {write(tmp_path / 'm.msh', points, [(3, 1, [0, 1, 2, 3])], chance)}").stdout
    assert "degenerate" in refusal(
        f"mesh {write(tmp_path / 'm.msh', points, [(3, 1, [0, 0, 1, 1])], chance)}")


def bent(source, path):
    """Moves all nodes by a smooth map that keeps volumes."""
    head, nodes, rest = re.split(r"(?<=\$Nodes\n)|(?=\$EndNodes)", source.read_text())
    count, *rows = nodes.splitlines()
    moved = [f"{n:.0f} {x + 0.2 * math.sin(2 * z)!r} {y + 0.1 * x * x!r} {z!r}\n"
             for n, x, y, z in (map(float, row.split()) for row in rows)]
    path.write_text(f"{head}{count}\n{''.join(moved)}{rest}")
    return path


@pytest.mark.parametrize("order, incomplete",
                         [(2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (5, 0), (5, 1)])
def test_each_orders_nodes(order, incomplete, gmsh, tmp_path):
    """A node in the wrong place would fold a curved cell, or bend a straight one."""
    mesh = gmsh("mixed", f"-format msh2 -order {order}",
                f"Mesh.SecondOrderIncomplete={incomplete};")
    assert "and 0 elements are curved" in klmg(f"mesh {mesh}").stdout
    curved = klmg(f"mesh {bent(mesh, tmp_path / 'bent.msh')}")
    assert curved.stderr == ""
    assert float(re.search(r"volume +(\S+)", curved.stdout)[1]) == pytest.approx(
        1.56, 1e-3 if order == 2 or incomplete else 10.0**-order)


QUARTER_PIPE = """Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {0, 0, 0};
Line(1) = {1, 2}; Transfinite Curve{1} = 3;
s() = Extrude {0, 0, 1} {Curve{1}; Layers{2}; %s};
v() = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} {Surface{s(1)}; Layers{4}; Recombine;};
Physical Volume("wall") = {v(1)}; Physical Surface("start") = {s(1)};
Physical Surface("end") = {v(0)};"""


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("cells", ["hexahedra", "prisms"])
@pytest.mark.long
def test_convergence(cells, order, gmsh):
    mesh = gmsh(None, f"-order {order}", QUARTER_PIPE % ("Recombine;" * (cells == "hexahedra")))
    run = f"--mesh {mesh} --exact 'sin(x+2*y)*exp(z)'"
    for extrapolate, least in [("off", 3.8), ("on", 7)]:
        coarse, fine = (last_step(f"{run} --levels {level} --extrapolate {extrapolate}")["error"]
                        for level in (3, 4))
        assert coarse / fine > least


@pytest.mark.parametrize("order", [2, None])
def test_a_goal_on_curved_hexahedra_with_ranks_and_a_restart(order, gmsh, tmp_path):
    (tmp_path / "pipe.geo").write_text(QUARTER_PIPE % "Recombine;" + "\n")
    mesh = gmsh(None, "-order 2", QUARTER_PIPE % "Recombine;") if order else tmp_path / "pipe.geo"
    run = f"--mesh {mesh} --dirichlet start:0 --dirichlet end:1"
    assert_holds(solve(f"{run} --goal flux:end --tolerance 1e-3")["goals"][0],
                 2 / math.pi * math.log(2), 1e-3)
    solve(f"{run} --levels 2 --steps 1 --checkpoint {tmp_path}/run")
    assert checksums(solve(f"--restart {tmp_path}/run --steps 2", ranks=3)) == checksums(
        solve(f"{run} --levels 2 --steps 2"))


@pytest.mark.parametrize("cells", ["Recombine Surface{1};", ""])
def test_thin_layers_are_relaxed_by_lines(cells, gmsh):
    """On a tilted disc, whose layers have no direction in common with the axes."""
    mesh = gmsh(None, more=f"""SetFactory("OpenCASCADE"); Disk(1) = {{0, 0, 0, 1}}; {cells}
        Rotate {{{{1, 2, 0}}, {{0, 0, 0}}, 0.7}} {{Surface{{1}};}} Mesh.MeshSizeMax = 0.4;
        Extrude {{0.006 * Sin(0.7) * 2 / Sqrt(5), -0.006 * Sin(0.7) / Sqrt(5), 0.006 * Cos(0.7)}}
        {{Surface{{1}}; Layers{{3}}; Recombine;}}""")
    report = solve(f"--mesh {mesh} --source 1+x --robin 1,0 --levels 3 --residual 1e-6")
    assert report["steps"][0]["cycles"] <= 16 and not any("flat" in w for w in report["warnings"])


@pytest.mark.parametrize("meshing", ["-order 2", None])
def test_a_boundary_layer_of_quadrilaterals(meshing, gmsh):
    mesh = gmsh("boundary-layer", meshing) if meshing \
        else ROOT / "tests/geometry/boundary-layer.geo"
    report = solve(f"--mesh {mesh} --dirichlet in:1 --dirichlet out:0 --levels 3")
    assert_holds(report["fluxes"]["in"], 2 * math.pi / math.log(3), 3e-3)
