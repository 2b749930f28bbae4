"""Output through other programs' readers."""

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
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
