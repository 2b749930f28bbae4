"""Reads meshes and solutions, and finds the triangles to show of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

FACES = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


@dataclass
class Cells:
    points: Any
    corners: Any
    material: Any
    u: Any  # None for a macro mesh


@dataclass
class Triangles:
    corners: Any  # by triangle and corner: x, y, z and u
    material: Any


def read_piece(path: Path) -> Cells:
    mesh = meshio.gmsh.read(path) if path.suffix.lower() == ".msh" else meshio.vtu.read(path)
    solid = any(block.type.startswith("tetra") for block in mesh.cells)
    kind, count = ("tetra", 4) if solid else ("triangle", 3)
    blocks = [b for b, block in enumerate(mesh.cells) if block.type.startswith(kind)]
    tags = mesh.cell_data.get("material") or mesh.cell_data.get("gmsh:physical")
    corners = np.concatenate([mesh.cells[b].data[:, :count] for b in blocks])
    material = np.concatenate([tags[b] for b in blocks]) if tags else np.zeros(len(corners), int)
    own = mesh.cell_data.get("vtkGhostType", [np.zeros(len(corners))])[0] == 0
    return Cells(mesh.points, corners[own], material[own], mesh.point_data.get("u"))


def read_cells(path: Path) -> Cells:
    if path.suffix.lower() != ".pvtu":
        return read_piece(path)
    pieces = [read_piece(path.parent / piece.attrib["Source"])
              for piece in ElementTree.parse(path).iter("Piece")]
    firsts = np.cumsum([0] + [len(piece.points) for piece in pieces])
    return Cells(np.concatenate([piece.points for piece in pieces]),
                 np.concatenate([piece.corners + first for piece, first in zip(pieces, firsts)]),
                 np.concatenate([piece.material for piece in pieces]),
                 np.concatenate([piece.u for piece in pieces]))


def with_values(cells: Cells, points: Any) -> Any:
    u = np.zeros(points.shape) if cells.u is None else cells.u[points]
    return np.concatenate([cells.points[points], u[..., None]], axis=-1)


def outside_of(cells: Cells) -> Triangles:
    """A face is outside if it is met once. Its key is the sum of its points' random numbers."""
    if cells.corners.shape[1] == 3:
        return Triangles(with_values(cells, cells.corners), cells.material)
    number = np.random.default_rng(0).integers(1 << 61, size=len(cells.points))[cells.corners]
    keys = (number.sum(axis=1, keepdims=True) - number).ravel()
    order = np.argsort(keys)
    differs = np.diff(keys[order]) != 0
    cell, face = np.divmod(order[np.r_[True, differs] & np.r_[differs, True]], 4)
    return Triangles(with_values(cells, cells.corners[cell[:, None], FACES[face]]),
                     cells.material[cell])


def slice_of(cells: Cells, axis: int, place: float) -> Triangles:
    along = cells.points[:, axis]
    above = along >= place if place >= along.max() else along > place
    counts = above[cells.corners].sum(axis=1)
    # With the lower corners first, by the number of upper ones: the edges that each triangle cuts.
    cuts = [(1, [(0, 3), (1, 3), (2, 3)]), (3, [(0, 1), (0, 2), (0, 3)]),
            (2, [(0, 2), (0, 3), (1, 3)]), (2, [(0, 2), (1, 3), (1, 2)])]
    corners, material = [], []
    for count, edges in cuts:
        chosen = np.flatnonzero(counts == count)
        points = cells.corners[chosen]
        points = np.take_along_axis(points, np.argsort(above[points], axis=1), axis=1)
        low, high = (with_values(cells, points[:, ends]) for ends in np.transpose(edges))
        share = (place - low[..., axis]) / (high[..., axis] - low[..., axis])
        corners.append(low + share[..., None] * (high - low))
        material.append(cells.material[chosen])
    return Triangles(np.concatenate(corners), np.concatenate(material))
