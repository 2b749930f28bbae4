"""Exodus II, with its blocks, side sets and node sets. meshio keeps only the last of these."""

from pathlib import Path
from typing import Any

import numpy as np

from model import BadFile, Model, Numbers, whole
from shapes import EXODUS, HEXAHEDRON, LINE, POINT, PRISM, PYRAMID, QUADRILATERAL, TETRAHEDRON
from shapes import TRIANGLE, corners_of

# By the first letters of a type.
TYPES = {"SPH": POINT, "CIR": POINT, "BAR": LINE, "BEA": LINE, "TRU": LINE, "EDG": LINE,
         "TRI": TRIANGLE, "QUA": QUADRILATERAL, "SHE": QUADRILATERAL, "TET": TETRAHEDRON,
         "PYR": PYRAMID, "WED": PRISM, "HEX": HEXAHEDRON}
SIDES = {TETRAHEDRON: "013 123 032 021", PYRAMID: "014 124 234 043 0321",
         PRISM: "0143 1254 0352 021 345", HEXAHEDRON: "0154 1265 2376 0473 0321 4567"}


def items(file: Any, prefix: str) -> list[tuple[int, int, str]]:
    """The blocks or sets of one kind: each one's place from 1, its number and its name."""
    if f"{prefix}_prop1" not in file.variables:
        return []
    numbers = file[f"{prefix}_prop1"][:]
    names = [row.tobytes().split(b"\0")[0].decode(errors="replace").strip()
             for row in file[f"{prefix}_names"][:]] if f"{prefix}_names" in file.variables else []
    return list(zip(range(1, len(numbers) + 1), map(int, numbers), names + [""] * len(numbers)))


def sides(model: Model, cells: Numbers, side: Numbers, is_shell: set[int]) -> list[Numbers]:
    """A shell's first two sides are its faces."""
    found = []
    for block, own in model.by_block(cells):
        facets = corners_of(SIDES.get(block.shape, block.shape.facets))
        faces = 2 * (block.first in is_shell)
        for number in np.unique(side[own]):
            chosen = cells[own & (side == number)]
            if not 0 < number <= faces + len(facets):
                raise BadFile(f"a {block.shape.name} has no side {number}")
            found.append(chosen if number <= faces
                         else model.add_sides(block, chosen, facets[number - faces - 1]))
    return found


def read(path: Path) -> Model:
    import netCDF4

    model, is_shell = Model(), set()
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        known = file.variables
        axes = file["coord"][:] if "coord" in known else [
            file[name][:] for name in ("coordx", "coordy", "coordz") if name in known]
        model.add_nodes(np.arange(len(axes[0])) + 1, np.transpose(axes))
        for place, number, name in items(file, "eb"):
            if f"connect{place}" not in known:
                continue
            kind, nodes = file[f"connect{place}"].elem_type.upper(), file[f"connect{place}"][:]
            shape = TRIANGLE if kind[:3] == "SHE" and nodes.shape[1] in (3, 6) \
                else TYPES.get(kind[:3])
            if not shape or nodes.shape[1] < shape.corners:
                raise BadFile(f"block {number} has elements of the type {kind}, which klmg lacks")
            if "SHELL" in kind or shape == TRIANGLE and len(axes) == 3:
                is_shell.add(model.cell_count)
            model.add_group(name, model.add_cells(shape, nodes, EXODUS), number)
        for place, number, name in items(file, "ss"):
            model.add_group(name, [], number)
            if f"elem_ss{place}" in known:
                for cells in sides(model, whole(file[f"elem_ss{place}"][:]) - 1,
                                   whole(file[f"side_ss{place}"][:]), is_shell):
                    model.add_group(name, cells, number)
        for place, number, name in items(file, "ns"):
            model.node_sets.append((name or f"nodeset_{number}", whole(
                file[f"node_ns{place}"][:] if f"node_ns{place}" in known else [])))
    return model
