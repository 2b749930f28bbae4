"""Output through other programs' readers."""

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkMassProperties
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from harness import solve


def read_with_vtk(path):
    reader = vtkXMLPUnstructuredGridReader() if path.suffix == ".pvtu" else (
        vtkXMLUnstructuredGridReader())
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetCellData().GetVectors().GetName() == "flux"
    return vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetPointData().GetArray("u"))


def field(points, values):
    return {tuple(at): value for at, value in zip(np.round(points, 9) + 0.0, values)}


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["square:1", "cube:2"])
def test_output_opens_alike_from_one_and_three_ranks(mesh, tmp_path):
    run = f"--mesh {mesh} --exact 1+2*x-y --coefficient 3 --levels 3 --output-level 2"
    solve(f"{run} --output {tmp_path}/one.vtu")
    solve(f"{run} --output '{tmp_path}/a&<b>.vtu'", ranks=3)
    points, values = read_with_vtk(tmp_path / "one.vtu")
    assert values == pytest.approx(1 + 2 * points[:, 0] - points[:, 1])
    assert field(*read_with_vtk(tmp_path / "a&<b>.pvtu")) == field(points, values)
    pieces = [meshio.read(path) for path in tmp_path.glob("a&<b>_*.vtu")]
    assert len(pieces) == (2 if mesh == "square:1" else 3)
    assert field(np.vstack([piece.points for piece in pieces]),
                 np.hstack([piece.point_data["u"] for piece in pieces])) == field(points, values)
    assert np.allclose(pieces[0].cell_data["flux"][0], [-6, 3, 0])


def surface_area(index, pieces):
    """As a parallel viewer finds it: each piece's surface, without that of its ghost cells."""
    area = 0
    for piece in range(pieces):
        reader, surface = vtkXMLPUnstructuredGridReader(), vtkDataSetSurfaceFilter()
        reader.SetFileName(str(index))
        reader.UpdatePiece(piece, pieces, 1)
        surface.SetInputData(reader.GetOutput())
        surface.Update()
        surface.GetOutput().RemoveGhostCells()
        measure = vtkMassProperties()
        measure.SetInputData(surface.GetOutput())
        area += measure.GetSurfaceArea()
    return area


@pytest.mark.parametrize("level", [0, 2])
def test_cuts_between_pieces_are_no_surface(level, gmsh, tmp_path):
    run = f"--mesh {gmsh('ball', '-order 2')} --source 1+x --levels 2 --output-level {level}"
    solve(f"{run} --output {tmp_path}/one.pvtu")
    solve(f"{run} --output {tmp_path}/four.pvtu", ranks=4)
    area = surface_area(tmp_path / "one.pvtu", 1)
    assert area == pytest.approx(4 * np.pi, rel=0.01 if level else 0.2)
    assert [surface_area(tmp_path / "four.pvtu", n) for n in (1, 4)] == pytest.approx([area] * 2)
    whole = meshio.read(tmp_path / "one_0.vtu")

    def cells(mesh):
        data = np.column_stack([mesh.cell_data[name][0] for name in ("flux", "indicator")])
        return field(mesh.points[mesh.cells[0].data].mean(axis=1), data.round(9).tolist())
    for rank in range(4):
        piece = meshio.read(tmp_path / f"four_{rank}.vtu")
        assert cells(piece).items() <= cells(whole).items()
        ghost = piece.cell_data["vtkGhostType"][0] == 1
        assert ghost.any() and (ghost == (piece.cell_data["rank"][0] != rank)).all()
