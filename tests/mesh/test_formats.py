"""Other programs' meshes, with their groups."""

import gzip
import re

import meshio
import netCDF4
import numpy as np
import pytest

from harness import FAULTS, ROOT, checksums, klmg, refusal, solve

FILES = ROOT / "tests/mesh/formats"
IN_SERIES = "--coefficient {0}:50 --dirichlet {1}:1 --dirichlet {2}:0 --levels 1"


def groups(path):
    """By name and kind, their measures."""
    found = re.findall(r"(?m)^  (.*?) +number \d+, \d+ (\w+), measure (\S+)$",
                       klmg(f"mesh '{path}'").stdout)
    return {(name, kind[:4]): pytest.approx(float(measure), 1e-4) for name, kind, measure in found}


@pytest.mark.parametrize("name, names, more", [
    ("cax.inp", "steel hot cold", ""), ("two.vol", "steel hot cold", ""),
    ("two.mesh", "1 11 12", ""),
    *((name, "1 hot cold", "--group 'hot=curve where x==0' --group 'cold=curve where x==2'")
      for name in ("two.vtu", "two.xdmf"))])
def test_two_materials_in_series(name, names, more):
    report = solve(f"--mesh {FILES / name} {IN_SERIES.format(*names.split())} {more}")
    assert report["fluxes"][names.split()[1]]["value"] == pytest.approx(50 / 51)
    assert ["--axisymmetric" in text for text in report["warnings"]] == [True] * (name == "cax.inp")


@pytest.mark.parametrize("path, expected", [
    (FILES / "elmer.msh", {("plate", "tria"): 0.5, ("edge", "line"): 1}),
    (FILES / "salome.unv", {("base", "line"): 1, ("mid", "line"): 1, ("top", "line"): 1,
                            ("lo", "tria"): 1, ("hi", "tria"): 2}),
    (FILES / "strip.vol", {("steel", "tria"): 2, ("hot", "line"): 1, ("cold", "line"): 1,
                           ("1", "line"): 2, ("3", "line"): 2}),
    (FAULTS / "gmsh-format-1.msh", {("1", "line"): 1, ("2", "line"): 1, ("3", "tria"): 1})])
def test_groups(path, expected):
    assert groups(path) == expected


def test_parts_instances_and_surfaces_of_abaqus():
    path = FILES / "assembly.inp"
    assert groups(path) == {("Steel", "tetr"): 2, ("A.Base", "tria"): 1, ("B.Base", "tria"): 1,
                            ("bases", "tria"): 2, ("lid of B", "tria"): 1, ("end", "tria"): 1}
    report = solve(f"--mesh {path} --dirichlet 'x+10*y+100*z' --levels 1")
    assert report["groups"]["end"]["mean"]["value"] == pytest.approx(4 - 5 + 50)
    assert report["groups"]["lid of B"]["mean"]["value"] == pytest.approx(3.5 - 5 + 100)
    assert "*TIE" in report["warnings"][0]


def saved(gmsh, tmp_path, ending, order, more=""):
    options = f"-order {order} -format {ending}"
    mesh = gmsh("mixed", options, f"Mesh.SecondOrderIncomplete = 1; {more}")
    (tmp_path / f"mesh.{ending}").write_bytes(mesh.read_bytes())
    return tmp_path / f"mesh.{ending}"


NUMBERED = "Mesh.SaveElementTagType = 2;"
# Gmsh leaves pyramids out of some formats, and writes quadratic ones in its own order.
NO_PYRAMIDS = 'Delete Physicals; Physical Volume("low", 1) = {a(1)}; ' \
    'Physical Surface("bottom", 3) = {1};'


@pytest.mark.parametrize("ending, order, more, names", [
    ("inp", 1, NO_PYRAMIDS, "low bottom"), ("inp", 2, NO_PYRAMIDS, "low bottom"),
    ("unv", 1, NO_PYRAMIDS, "low bottom"), ("unv", 2, NO_PYRAMIDS, "low bottom"),
    ("vtk", 1, "", "1 3"), ("msh40", 2, "", "low bottom"), ("msh1", 1, "", "1 3"),
    ("bdf", 1, NUMBERED + "Mesh.BdfFieldFormat = 0;", "1 3"),
    ("bdf", 1, NUMBERED + "Mesh.BdfFieldFormat = 1;", "1 3"),
    ("bdf", 2, NUMBERED + NO_PYRAMIDS + "Mesh.BdfFieldFormat = 2;", "1 3")])
def test_as_gmsh_exports_them(ending, order, more, names, gmsh, tmp_path):
    """Nodes in the wrong order would bend the cells, and change their measures."""
    found, (low, bottom) = groups(saved(gmsh, tmp_path, ending, order, more)), names.split()
    assert found[low, "tetr"] == 0.52 and found[bottom, "tria"] == 1.04


@pytest.mark.parametrize("ending", ["inp", "unv", "bdf", "vtk"])
def test_curved_tetrahedra(ending, gmsh, tmp_path):
    def volume(form):
        mesh = gmsh("ball", f"-order 2 -format {form}")
        (tmp_path / f"ball.{form}").write_bytes(mesh.read_bytes())
        return float(re.search(r"volume +(\S+)", klmg(f"mesh {tmp_path}/ball.{form}").stdout)[1])
    assert volume(ending) == pytest.approx(volume("msh"), 1e-4)


def block(n):
    """A unit cube of n^3 hexahedra."""
    index = np.arange((n + 1)**3).reshape([n + 1] * 3)
    cells = [index[a:n + a, b:n + b, c:n + c].ravel()
             for c in (0, 1) for a, b in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    return np.indices([n + 1] * 3).reshape(3, -1).T / n, np.transpose(cells)


def test_what_a_node_set_spans(tmp_path):
    points, cells = block(4)
    x, y, z = points.T
    sets = {"face": x == 0, "inner": y == 0.5, "half": z <= 0.5, "edge": (x == 1) & (y == 1),
            "two": (x == 1) | (z == 1), "spot": (points == 0.5).all(axis=1), "none": x > 2}
    meshio.write(tmp_path / "m.inp", meshio.Mesh(
        points, [("hexahedron", cells)],
        point_sets={k: np.flatnonzero(v) for k, v in sets.items()}))
    assert groups(tmp_path / "m.inp") == {
        ("face", "tria"): 1, ("inner", "tria"): 1, ("half", "tetr"): 0.5, ("edge", "line"): 1,
        ("two", "tria"): 2, ("spot", "poin"): 1}
    assert "left out: none" in klmg(f"mesh {tmp_path}/m.inp").stderr


def test_families_of_med(tmp_path):
    points, cells = block(2)
    mesh = meshio.Mesh(points, [("hexahedron", cells)], {"point_tags": 1 * (points[:, 0] == 0)},
                       {"cell_tags": [np.repeat([-1, -2], 4)]})
    mesh.point_tags, mesh.cell_tags = {1: ["hot"]}, {-1: ["a", "both"], -2: ["both"]}
    meshio.write(tmp_path / "m.med", mesh)
    assert groups(tmp_path / "m.med") == {
        ("a", "tetr"): 0.5, ("both", "tetr"): 1, ("hot", "tria"): 1}


@pytest.mark.parametrize("form", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_blocks_and_sets_of_exodus(form, tmp_path):
    points, cells = block(2)
    arrays = {"coord": points.T, "connect1": cells[:4] + 1, "connect2": cells[4:] + 1,
              "eb_prop1": [10, 20], "ns_prop1": [1],
              "node_ns1": np.flatnonzero(points[:, 2] == 0) + 1,
              "ss_prop1": range(1, 7), "eb_names": np.array([list("cu"), ["", ""]], "S1")}
    for side, (axis, end) in enumerate([(1, 0), (0, 1), (1, 1), (0, 0), (2, 0), (2, 1)], 1):
        arrays[f"elem_ss{side}"] = np.flatnonzero((points[cells, axis] == end).any(axis=1)) + 1
        arrays[f"side_ss{side}"] = [side] * 4
    with netCDF4.Dataset(tmp_path / "m.e", "w", format=form) as file:
        for name, values in arrays.items():
            values = np.array(values, "i4" if name not in ("coord", "eb_names") else None)
            axes = [file.createDimension(f"{name}{a}", size) for a, size in enumerate(values.shape)]
            file.createVariable(name, values.dtype, axes)[:] = values
            file[name].elem_type = "HEX8"
    found = solve(f"--mesh {tmp_path}/m.e --dirichlet 'x+10*y+100*z' --levels 1")["groups"]
    assert {name: own["mean"]["value"] for name, own in found.items()} == pytest.approx(
        {"cu": 55.25, "20": 55.75, "1": 50.5, "2": 56, "3": 60.5, "4": 55, "5": 5.5, "6": 105.5,
         "nodeset_1": 5.5})


def test_the_grids_of_dolfinx(tmp_path):
    def item(values):
        return f'<DataItem Dimensions="{" ".join(map(str, np.shape(values)))}">' \
            f'{" ".join(map(str, np.ravel(values)))}</DataItem>'
    (tmp_path / "m.xdmf").write_text(
        f'<Xdmf Version="3.0"><Domain><Grid><Topology TopologyType="Quadrilateral">'
        f'{item([[0, 1, 2, 3]])}</Topology><Geometry>{item([[0, 0], [2, 0], [2, 1], [0, 1]])}'
        f'</Geometry></Grid><Grid><Topology TopologyType="PolyLine">{item([[0, 1], [1, 2]])}'
        f'</Topology><Attribute Name="facets" Center="Cell">{item([[7], [8]])}</Attribute></Grid>'
        '</Domain></Xdmf>')
    assert groups(tmp_path / "m.xdmf") == {("7", "line"): 2, ("8", "line"): 1}


def capitals(text):
    """But for the names that the run gives."""
    return re.sub("STEEL|HOT|COLD|BASE|TOP|LO", lambda name: name[0].lower(), text.upper())


@pytest.mark.parametrize("name, names", [("cax.inp", "steel hot cold"),
                                         ("two.vol", "steel hot cold"),
                                         ("salome.unv", "lo base top")])
def test_text_as_people_save_it(name, names, tmp_path):
    text, run = (FILES / name).read_text(), IN_SERIES.format(*names.split())
    expected = checksums(solve(f"--mesh {FILES / name} {run}"))
    for data in [text.replace("\n", "\r\n").encode("utf-16"), capitals(text).encode("utf-8-sig"),
                 text.replace("\n", "\r").replace(", ", ",\t").encode(),
                 *[gzip.compress(text.encode())] * (name == "two.vol")]:
        (tmp_path / name).write_bytes(data)
        assert checksums(solve(f"--mesh {tmp_path / name} {run}")) == expected


def test_an_included_file_on_ranks_and_after_a_restart(tmp_path):
    nodes, rest = (FILES / "cax.inp").read_text().split("*ELEMENT", 1)
    (tmp_path / "the $nodes.msh").write_text(nodes)
    (tmp_path / "-m.inp").write_text(f'*INCLUDE, INPUT="the $nodes.msh"\n*ELEMENT{rest}')
    run = "--mesh=-m.inp --axisymmetric --source 1 --dirichlet cold:0 --levels 2"
    solve(f"{run} --steps 1 --checkpoint run", cwd=tmp_path)
    resumed = solve("--restart run --steps 2", ranks=2, cwd=tmp_path)
    assert checksums(resumed) == checksums(solve(f"{run} --steps 2", cwd=tmp_path))
    assert resumed["warnings"] == []


@pytest.mark.parametrize("name, old, new, words", [
    ("cax.inp", "5, 1, 1, 0", "5; 1; 1; 0", "line 6: expected numbers"),
    ("cax.inp", "4, 2, 6, 5", "4, 2, 6, 9", "element 4 uses node 9"),
    ("cax.inp", "4, 2, 6, 5", "4, 2, 6", "line 12: .* 4 numbers"),
    ("cax.inp", "6, 2, 1", "5, 2, 1", "node 5 is listed twice"),
    ("cax.inp", "\n3, 6\n", "\nwarm\n", "line 17: there is no NSET 'warm'"),
    ("cax.inp", "*NSET, NSET=hot", "*NGEN", r"line 14: \*NGEN"),
    ("cax.inp", "*NSET, NSET=hot", "*INCLUDE, INPUT=cax.inp", "without end"),
    ("cax.inp", "CAX3", "SPRING2", "no elements"),
    ("salome.unv", "0\n    -1\n    -1\n  2412", "0\n    -1\n  2412", "cut off"),
    ("two.vol", "points\n19", "points\n1900", "cut off"),
    ("two.vtu", "</Cells>", "", "VTK XML file: it is damaged"),
    ("two.vtu", '"UnstructuredGrid"', '"PUnstructuredGrid"', "one .vtu file")])
def test_damaged_files(name, old, new, words, tmp_path):
    text = (FILES / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new))
    assert re.search(words, refusal(f"mesh {tmp_path / name}"))
