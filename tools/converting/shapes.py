"""The shapes of cells, and how programs number their nodes.

A node is written as the corners that it lies between, counted from 0, and a centre as *."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    name: str
    dim: int
    corners: int
    facets: str
    gmsh_types: tuple[tuple[int, int], ...]  # the nodes, and Gmsh's number
    gmsh_nodes: str = ""  # after the corners


POINT = Shape("point", 0, 1, "", ((1, 15),))
LINE = Shape("line", 1, 2, "0 1", ((2, 1), (3, 8)), "01")
TRIANGLE = Shape("triangle", 2, 3, "01 12 20", ((3, 2), (6, 9)), "01 12 02")
QUADRILATERAL = Shape("quadrilateral", 2, 4, "01 12 23 30", ((4, 3), (8, 16), (9, 10)),
                      "01 12 23 03 *")
TETRAHEDRON = Shape("tetrahedron", 3, 4, "012 031 132 230", ((4, 4), (10, 11)),
                    "01 12 02 03 23 13")
PYRAMID = Shape("pyramid", 3, 5, "0123 041 142 243 340", ((5, 7), (13, 19), (14, 14)),
                "01 03 04 12 14 23 24 34 0123")
PRISM = Shape("prism", 3, 6, "012 354 0341 1452 2530", ((6, 6), (15, 18), (18, 13)),
              "01 02 03 12 14 25 34 35 45 0134 0235 1245")
HEXAHEDRON = Shape("hexahedron", 3, 8, "0123 4765 0451 1562 2673 3740",
                   ((8, 5), (20, 17), (27, 12)),
                   "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 *")

# By dimension and corners.
SHAPES = {(shape.dim, shape.corners): shape for shape in (
    POINT, LINE, TRIANGLE, QUADRILATERAL, TETRAHEDRON, PYRAMID, PRISM, HEXAHEDRON)}

# A program's nodes of a quadratic cell, where they are not in Gmsh's order.
Numbering = dict[Shape, str]

# Also that of MED and, but for its lines, of Abaqus.
VTK: Numbering = {
    TETRAHEDRON: "0 1 2 3 01 12 02 03 13 23",
    PYRAMID: "0 1 2 3 4 01 12 23 03 04 14 24 34 0123",
    PRISM: "0 1 2 3 4 5 01 12 02 34 45 35 03 14 25 0134 1245 0235",
    HEXAHEDRON: "0 1 2 3 4 5 6 7 01 12 23 03 45 56 67 47 04 15 26 37 "
                "0347 1256 0145 2367 0123 4567 *"}
# Also that of Nastran.
EXODUS: Numbering = VTK | {
    PRISM: "0 1 2 3 4 5 01 12 02 03 14 25 34 45 35 0134 1245 0235",
    HEXAHEDRON: "0 1 2 3 4 5 6 7 01 12 23 03 04 15 26 37 45 56 67 47 "
                "* 0123 4567 0347 1256 0145 2367"}


def corners_of(text: str) -> list[list[int]]:
    return [[int(corner) for corner in part] for part in text.split()]


def solid_with(dim: int, nodes: int) -> Shape | None:
    """The shape of this dimension that a cell with so many nodes has."""
    return next((shape for shape in SHAPES.values()
                 if shape.dim == dim and nodes in dict(shape.gmsh_types)), None)


def gmsh_columns(shape: Shape, nodes: int, numbering: Numbering) -> list[int]:
    """Which of a cell's nodes Gmsh's type takes, in its order. Bubble nodes are left out."""
    count = max(count for count, _ in shape.gmsh_types if count <= nodes)
    if count == shape.corners or shape not in numbering:
        return list(range(count))
    wanted = [*map(str, range(shape.corners)), *shape.gmsh_nodes.split()]
    return [numbering[shape].split().index(node) for node in wanted[:count]]
