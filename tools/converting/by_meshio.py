"""The formats that meshio reads well. Their groups are families, or arrays of whole numbers."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from model import BadFile, Model, Numbers, joined
from node_sets import Spans
from shapes import HEXAHEDRON, LINE, POINT, PRISM, PYRAMID, QUADRILATERAL, TETRAHEDRON, TRIANGLE
from shapes import VTK

TYPES = {"vertex": POINT, "line": LINE, "triangle": TRIANGLE, "quad": QUADRILATERAL,
         "tetra": TETRAHEDRON, "pyramid": PYRAMID, "wedge": PRISM, "hexahedron": HEXAHEDRON}
# The likeliest to hold the materials come first.
MATERIALS = ("physical", "mat", "entityids", "region", "domain", "ref", "tag", "marker", "block")
# An array with more values numbers its cells or nodes, or holds results.
MOST_GROUPS, MOST_NODE_SETS = 5000, 100


def add_block(model: Model, kind: str, nodes: Any) -> Numbers:
    """Nodes are counted from 0."""
    shape = TYPES.get(re.sub(r"\d+$", "", kind))
    if not shape or nodes.shape[1] > shape.gmsh_types[-1][0] + (shape == TRIANGLE):
        raise BadFile(f"it has cells of the type {kind}, but klmg reads linear and quadratic ones "
                      "from this format, and those up to order 5 from Gmsh's")
    return model.add_cells(shape, nodes + 1, VTK)


def is_marker(name: str, values: Any, most: int) -> bool:
    return bool(values.size == len(values) and values.dtype.kind in "iuf"
                and not name.startswith("vtk") and np.all(values == np.rint(values))
                and np.all(np.abs(values) < 1 << 30) and len(np.unique(values)) <= most)


def add_markers(model: Model, cells: Numbers, arrays: dict[str, Any]) -> None:
    """The likeliest array's groups have their bare numbers, and the others' its name before that.
    0 marks an element, but no facet."""
    def rank(name: str) -> tuple[bool, int]:
        return arrays[name].dtype.kind == "f", next(
            (place for place, word in enumerate(MATERIALS) if word in name.lower()), len(MATERIALS))
    names = sorted((name for name in arrays if is_marker(name, arrays[name], MOST_GROUPS)),
                   key=rank)
    model.leave_out("these cell arrays, which mark no groups,", set(arrays) - set(names))
    for name in names:
        values = arrays[name].ravel().astype(np.int64)
        for block, own in model.by_block(cells):
            own &= (values != 0) | (block.shape.dim == model.dim)
            if name == names[0]:
                model.add_groups_by_value(cells[own], values[own], {})
                continue
            for value in np.unique(values[own]):
                model.add_group(f"{name}_{value}", cells[own & (values == value)])


def add_node_markers(model: Model, arrays: dict[str, Any]) -> None:
    """A node has one value, so a face's rim may have another's. Only whole facets are taken."""
    marked = [(f"{name}_{value}", values.ravel() == value) for name, values in arrays.items()
              if values.dtype.kind in "iu" and is_marker(name, values, MOST_NODE_SETS)
              for value in np.unique(values) if value]
    spans = Spans(model) if marked else None
    for name, inside in marked:
        model.add_group(name, spans.boundary_within(inside) if spans else [])


def add_families(model: Model, mesh: Any, cells: Numbers) -> None:
    """A MED family is the cells or nodes that are in the same groups."""
    def text(name: str) -> str:
        return bytes(ord(letter) % 256 for letter in name).decode(errors="replace")
    of_cells = joined(mesh.cell_data.get("cell_tags", []))
    for family, names in mesh.cell_tags.items():
        for name in names:
            model.add_group(text(name), cells[of_cells == family] if len(of_cells) else [])
    node_sets: dict[str, list[int]] = {}
    for family, names in mesh.point_tags.items():
        for name in names:
            node_sets.setdefault(text(name), []).append(family)
    model.node_sets += [(name, np.flatnonzero(np.isin(mesh.point_data["point_tags"], own)) + 1)
                        for name, own in node_sets.items()]


def read(path: Path, form: str) -> Model:
    import meshio

    mesh, model = getattr(meshio, form).read(str(path)), Model()
    model.add_nodes(np.arange(len(mesh.points)) + 1, mesh.points)
    cells = joined([add_block(model, block.type, block.data) for block in mesh.cells])
    if form == "med":
        add_families(model, mesh, cells)
        return model
    add_markers(model, cells, {name: np.concatenate(blocks)
                               for name, blocks in mesh.cell_data.items()})
    # Where the facets are marked, the marks of their nodes only repeat that.
    if all(block.shape.dim == model.dim for block in model.blocks):
        add_node_markers(model, {name.removeprefix("medit:"): values
                                 for name, values in mesh.point_data.items()})
    return model
