"""Curved elements that klmg makes or mends: they are valid, and keep the part's size."""

from math import pi

import pytest

from cad_parts import PIN, PIN_CHIP, drawn_plate
from harness import ROOT, checksums, klmg, refusal, solve

WHOLE = "--group 'body=volume where 1' --group 'skin=surface where 1'"
CHANNEL = 60 * (60 + 2 * pi)


def sizes(report):
    return [report["groups"][name]["size"] for name in ("body", "skin")]


def is_valid(report, tmp_path):
    """Whether the mesh that was written needs no mending when it is read."""
    return "mended" not in klmg(f"mesh {tmp_path}/out.msh").stderr and report["status"] == "done"


@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.long)
                                               for seed in range(2, 24))])
def test_drawn_plates_keep_their_area_and_volume(seed, tmp_path):
    plate = drawn_plate(seed)
    (tmp_path / "plate.geo").write_text(plate.script)
    report = solve(f"--mesh {tmp_path}/plate.geo {WHOLE} --source 1 --convection 0.01,0 --levels 2 "
                   f"--mesh-out {tmp_path}/out.msh")
    assert sizes(report) == pytest.approx([plate.volume, plate.area], rel=1e-3)
    assert is_valid(report, tmp_path)
    # All that is made leaves through the skin, which gives its mean whatever the shape.
    mean = report["groups"]["skin"]["mean"]
    assert abs(mean["value"] - 100 * plate.volume / plate.area) <= mean["estimate"]


@pytest.mark.sanitized
@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_users_inverted_elements_are_mended(order, gmsh, tmp_path):
    report = solve(f"--mesh {gmsh('channel', f'-order {order}')} {WHOLE} --source 1 --levels 1 "
                   f"--mesh-out {tmp_path}/out.msh")
    assert "mended" in report["stderr"] and is_valid(report, tmp_path)
    assert sizes(report)[0] == pytest.approx(CHANNEL, rel=2e-3)


def test_what_mending_gives_up_is_in_the_bar(gmsh):
    """The edges on this pin wind half round it, and cannot all keep their shape."""
    report = solve(f"--mesh {gmsh('pin', '-order 4')} {PIN} --levels 3")
    mean = report["groups"]["chip"]["mean"]
    assert "mended" in report["stderr"] and 0.1 < abs(mean["value"] - PIN_CHIP) < mean["geometry"]


def test_mending_leaves_flat_faces_in_their_planes(gmsh):
    report = solve(f"--mesh {gmsh('channel', '-order 4')} --group 'low=surface where z==0' "
                   "--group 'high=surface where z==60' --dirichlet low:0 --dirichlet high:60 "
                   "--levels 2 --polish full --probe 15,0.5,20")
    assert report["probes"][0]["value"] == pytest.approx(20, abs=1e-3)
    assert report["groups"]["low"]["size"] == pytest.approx(CHANNEL / 60, rel=1e-4)


def test_the_corners_alone_need_no_mending(gmsh):
    run = "--source 1 --levels 1"
    report = solve(f"--mesh {gmsh('spheres', '-order 2')} {run} --geometry straight")
    assert "mended" not in report["stderr"]
    assert report["solution"] == pytest.approx(solve(f"--mesh {gmsh('spheres')} {run}")["solution"])


@pytest.mark.long
def test_a_mended_mesh_resumes_on_other_ranks(gmsh, tmp_path):
    run = f"--mesh {gmsh('spheres', '-order 2')} --source 1 --levels 1 --mark fraction:0.01"
    solve(f"{run} --checkpoint {tmp_path}/run")
    assert checksums(solve(f"--restart {tmp_path}/run --steps 1", ranks=2)) == checksums(
        solve(f"{run} --steps 1"))


def fan(path, dim, centre):
    """The unit square or a tetrahedron, cut around one more node."""
    corners = (["0 0 0", "1 0 0", "1 1 0", "0 1 0"] if dim == 2
               else ["0 0 0", "1 0 0", "0 1 0", "0 0 1"])
    cells = ["1 2", "2 3", "3 4", "4 1"] if dim == 2 else ["1 2 3", "1 2 4", "1 3 4", "2 3 4"]
    path.write_text("\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "5",
        *(f"{n} {at}" for n, at in enumerate([*corners, centre], 1)), "$EndNodes", "$Elements", "4",
        *(f"{n} {2 * dim - 2} 0 {cell} 5" for n, cell in enumerate(cells, 1)), "$EndElements", ""]))
    return path


@pytest.mark.sanitized
@pytest.mark.parametrize("dim, centre, size", [(2, "1.3 0.4 0", 1), (3, "0.5 0.4 0.3", 1 / 6)])
def test_a_node_on_the_wrong_side_is_brought_back(dim, centre, size, tmp_path):
    kind = ["surface", "volume"][dim - 2]
    report = solve(f"--mesh {fan(tmp_path / 'fan.msh', dim, centre)} --group 'all={kind} where 1' "
                   "--exact 1+x-2*y --levels 2 --polish full")
    assert "mended 1 " in report["stderr"] and report["steps"][0]["error"] < 1e-12
    assert report["groups"]["all"]["size"] == pytest.approx(size, rel=1e-12)


def test_a_folded_outline_is_refused_as_that(tmp_path):
    path = fan(tmp_path / "fan.msh", 2, "0.5 0.4 0")
    path.write_text(path.read_text().replace("3 1 1 0", "3 -0.5 0.7 0"))
    message = refusal(f"mesh {path}")
    assert "folded near (" in message and "BooleanFragments" not in message


@pytest.mark.long
@pytest.mark.parametrize("part, meshing, true", [("bent-sheet", "-order 2", 74.977),
                                                 ("bent-sheet", "", 74.977),
                                                 ("board-vias", None, 91.5)])
def test_twisted_and_flat_elements_converge_inside_their_bars(part, meshing, true, gmsh):
    case = ROOT / "tools/benchmark/parts" / part / "case.ini"
    script = case.with_name("part.geo").read_text()
    mesh = "" if meshing is None else f"--mesh {gmsh('', meshing, script)}"
    [goal] = solve(f"{case} {mesh} --tolerance 20")["goals"]
    assert abs(goal["value"] - true) < goal["estimate"]
    assert meshing != "-order 2" or goal["geometry"] < 0.05
