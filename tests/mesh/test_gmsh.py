"""Gmsh files, good and bad."""

import re
import struct

import pytest

from harness import klmg, refusal, solve

pytestmark = pytest.mark.sanitized


def slab(mesh):
    """Heat through two materials in a row: the exact flux is 0.8."""
    report = solve(f"--mesh {mesh} --levels 1 --coefficient 'hard steel:4' --dirichlet left:0 "
                   "--dirichlet right:1")
    assert report["fluxes"]["right"]["value"] == pytest.approx(0.8)
    return report


@pytest.mark.parametrize("name", ["plate", "block"])
@pytest.mark.parametrize("form", ["msh2", "msh2 -bin", "msh41", "msh41 -bin", "msh41 -order 2"])
def test_gmsh_formats(name, form, gmsh):
    assert slab(gmsh(name, f"-format {form}"))["warnings"] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_meshes_as_people_save_them(encoding, gmsh, tmp_path):
    text = gmsh("plate").read_text().replace("$Nodes", "$Notes\nmine\n$EndNotes\n\n$Nodes")
    text = text.replace('"top"', '"côté <haut>"').replace("\n", "\r\n").rstrip()
    (tmp_path / "saved.msh").write_bytes(text.encode(encoding))
    assert "côté <haut>" in slab(tmp_path / "saved.msh")["fluxes"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("size", "IQ")
def test_byte_orders_and_sizes(order, size, tmp_path):
    """A square at height 5, with sparse tags and an unused node."""
    def pack(form, *values):
        return struct.pack(order + form.replace("N", size), *values)
    (tmp_path / "m.msh").write_bytes(
        b"$MeshFormat\n4.1 1 %d\n" % struct.calcsize(size) + pack("i", 1)
        + b"\n$EndMeshFormat\n$Nodes\n" + pack("4N3iN", 1, 5, 3, 900, 2, 1, 0, 5)
        + pack("5N", 900, 3, 70, 8, 11) + pack("15d", 0, 0, 5, 1, 0, 5, 1, 1, 5, 0, 1, 5, 9, 9, 9)
        + b"\n$EndNodes\n$Elements\n" + pack("4N3iN", 1, 2, 1, 2, 2, 1, 2, 2)
        + pack("8N", 1, 900, 3, 70, 2, 900, 8, 70) + b"\n$EndElements\n")
    report = solve(f"--mesh {tmp_path}/m.msh --levels 2 --dirichlet x+z --probe 0.3,0.4")
    assert report["probes"][0]["value"] == pytest.approx(5.3)


@pytest.mark.parametrize("name, more, words", [
    ("", 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Physical Surface(1) = {1};',
     "surface"),
    ("plate", "Delete Physicals; Physical Curve(1) = {1:6};", "Physical")])
def test_meshes_of_the_wrong_kind(name, more, words, gmsh):
    assert words in refusal(f"mesh {gmsh(name, more=more)}")


def text_mesh(nodes, triangles):
    return ("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n" % len(nodes)
            + "".join(f"{i + 1} {node} 0\n" for i, node in enumerate(nodes))
            + "$EndNodes\n$Elements\n%d\n" % len(triangles)
            + "".join(f"{i + 1} 2 0 {t}\n" for i, t in enumerate(triangles)) + "$EndElements\n")


TRIANGLE = text_mesh(["0 0", "1 0", "0 1"], ["1 2 3"])


@pytest.mark.parametrize("text, words", [
    (text_mesh(["0 0", "1 0", "2 0"], ["1 2 3"]), "degenerate"),
    (text_mesh(["0 0", "nan 0", "0 1"], ["1 2 3"]), "finite"),
    (text_mesh(["0 0", "1 0", "0 1", "0 -1", "1 1"], ["1 2 3", "1 2 4", "1 2 5"]), "manifold"),
    (text_mesh(["0 0", "1 0", "0 1"], ["1 2 9"]), "9"),
    (text_mesh(["0 0", "0,5 0", "0 1"], ["1 2 3"]), "comma"),
    (TRIANGLE[:-20], "cut off"),
    (TRIANGLE.replace("$Nodes\n3", "$Nodes\n2000000000"), "2000000000"),
    ("solid part\n", "STL"), ("a list\n", "no other format")], ids=range(9))
def test_broken_meshes(text, words, tmp_path):
    (tmp_path / "bad.msh").write_text(text)
    message = refusal(f"solve --mesh {tmp_path}/bad.msh")
    assert "bad.msh" in message and words in message.split("bad.msh")[1]


def test_written_mesh_keeps_its_groups(gmsh, tmp_path):
    solve(f"--mesh {gmsh('block')} --source 1 --levels 1 --steps 2 --mesh-out {tmp_path}/out.msh")
    slab(tmp_path / "out.msh")
    assert re.search(r"hard steel +number 2, \d+ tetrahedra, measure 1\n",
                     klmg(f"mesh {tmp_path}/out.msh").stdout)
