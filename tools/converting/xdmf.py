"""XDMF. DOLFINx writes the markers of cells and of facets as further grids on the same points, and
meshio reads only files of one grid."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

import by_meshio
from model import BadFile, Model

TYPES = {"polyvertex": "vertex", "polyline": "line", "edge": "line", "quadrilateral": "quad",
         "tetrahedron": "tetra"}


def read_item(holder: ElementTree.Element | None, folder: Path) -> Any:
    item = None if holder is None else holder.find("DataItem")
    if item is None:
        raise BadFile("a grid lacks its points, its cells or their data")
    text = (item.text or "").strip()
    if item.get("Format", "XML") == "HDF":
        import h5py

        name, _, dataset = text.rpartition(":")
        with h5py.File(folder / name) as file:
            return file[dataset][()]
    sizes = [int(size) for size in item.attrib["Dimensions"].split()]
    return np.array(text.split(), float).reshape(sizes)


def read(path: Path) -> Model:
    grids = [grid for grid in ElementTree.parse(path).iter("Grid")
             if grid.find("Topology") is not None]
    if len(grids) < 2:
        return by_meshio.read(path, "xdmf")
    if any(grid.find("Geometry/DataItem") is not None for grid in grids[1:]):
        raise BadFile("it holds several meshes; write one to a file")
    model = Model()
    points = read_item(grids[0].find("Geometry"), path.parent)
    model.add_nodes(np.arange(len(points)) + 1, points)
    for grid in grids:
        topology = grid.findall("Topology")[0]
        kind = topology.get("TopologyType", topology.get("Type", "")).lower().split("_")[0]
        nodes = read_item(topology, path.parent)
        cells = by_meshio.add_block(model, TYPES.get(kind, kind), nodes.reshape(len(nodes), -1))
        by_meshio.add_markers(model, cells, {
            array.get("Name", ""): read_item(array, path.parent)
            for array in grid.findall("Attribute") if array.get("Center") == "Cell"})
    return model
