"""The universal files of I-DEAS, as Salome, NX and Gmsh write them."""

from collections import defaultdict
from pathlib import Path
from typing import Iterator

import numpy as np

from model import Model, Numbers, joined, whole
from shapes import HEXAHEDRON, LINE, PRISM, PYRAMID, QUADRILATERAL, TETRAHEDRON, TRIANGLE
from shapes import Shape, solid_with
from text import Lines, read_lines

NUMBERING = {
    LINE: "0 01 1", TRIANGLE: "0 01 1 12 2 02", QUADRILATERAL: "0 01 1 12 2 23 3 03 *",
    TETRAHEDRON: "0 01 1 12 2 02 03 13 23 3", PYRAMID: "0 01 1 12 2 23 3 03 04 14 24 34 4",
    PRISM: "0 01 1 12 2 02 03 14 25 3 34 4 45 5 35",
    HEXAHEDRON: "0 01 1 12 2 23 3 03 04 15 26 37 4 45 5 56 6 67 7 47"}
NODES, ELEMENTS = ("2411", "781"), "2412"
# With the numbers for each member.
GROUPS = {"2435": 4, "2452": 4, "2467": 4, "2477": 4, "2417": 2, "2429": 2, "2430": 2, "2432": 2}
NODE_MEMBER, ELEMENT_MEMBER = 7, 8


def datasets(text: list[str]) -> Iterator[tuple[str, Lines]]:
    marks = [at for at, line in enumerate(text) if len(line) < 100 and line.strip() == "-1"]
    if len(marks) % 2:
        raise Lines([], marks[-1] + 1).fault(0, "the dataset that starts here is cut off")
    for start, end in zip(marks[::2], marks[1::2]):
        first = next((at for at in range(start + 1, end) if text[at].strip()), end)
        yield text[first].strip(), Lines(text[first + 1:end], first + 2)


def shape_of(descriptor: int, nodes: int) -> Shape | None:
    """Rods and beams, plates and shells, and solids have ranges of numbers. Cubic ones are few."""
    if descriptor in (23, 114, 117) and nodes != 13 \
            or descriptor < 100 and descriptor % 10 in (3, 6):
        return None
    dim = 1 if descriptor < 40 else 2 if descriptor < 100 else 3
    return solid_with(dim, nodes) if descriptor < 120 or descriptor == 312 else None


def read_elements(model: Model, lines: Lines) -> tuple[Numbers, Numbers]:
    """Returns the cells and their properties."""
    values, at, unknown = lines.numbers().tolist(), 0, set()
    rows: dict[tuple[Shape, int], list[list[int]]] = defaultdict(list)
    while at < len(values):
        number, descriptor, physical, _, _, count = (values[at:at + 6] + [0] * 6)[:6]
        at += (9 if descriptor < 40 else 6) + count
        if count < 1 or at > len(values):
            raise lines.fault(0, f"element {number} of the list that starts here lacks numbers")
        if shape := shape_of(descriptor, count):
            rows[shape, count].append([number, physical, *values[at - count:at]])
        else:
            unknown.add(str(descriptor))
    model.leave_out("elements with these descriptors", unknown)
    tables = [(shape, whole(own)) for (shape, _), own in rows.items()]
    return (joined([model.add_cells(shape, table[:, 2:], NUMBERING, table[:, 0])
                    for shape, table in tables]), joined([table[:, 1] for _, table in tables]))


def read_groups(model: Model, lines: Lines, width: int) -> None:
    index = model.cell_index()
    filled = [at for at, line in enumerate(lines.text) if line.strip()] + [len(lines.text)]
    row = 0
    while row < len(filled) - 2:
        head = Lines([lines.text[filled[row]]], lines.first + filled[row]).table(8)[0]
        name, first = lines.text[filled[row + 1]].strip(), filled[row + 2]
        row = min(row + 2 + -(-head[7] * width // 8), len(filled) - 1)
        members = Lines(lines.text[first:filled[row]], lines.first + first).table(width)
        if len(members) != head[7]:
            raise lines.fault(first, f"the group '{name}' should have {head[7]} members")
        cells = index.find(members[members[:, 0] == ELEMENT_MEMBER, 1])
        model.add_group(name, cells[cells >= 0], int(head[0]))
        nodes = members[members[:, 0] == NODE_MEMBER, 1]
        if len(nodes) and not len(cells):
            model.node_sets.append((name, nodes))


def read(path: Path) -> Model:
    model, properties = Model(), []
    found = list(datasets(read_lines(path)))
    for kind, lines in found:
        if kind in NODES:
            table = lines.table(7, float)
            model.add_nodes(table[:, 0], table[:, 4:])
        elif kind == ELEMENTS:
            properties.append(read_elements(model, lines))
    for kind, lines in found:
        if kind in GROUPS:
            read_groups(model, lines, GROUPS[kind])
    model.leave_out("the groups of these datasets", {kind for kind, _ in found} & {"752"})
    grouped = joined([group.cells for group in model.groups])
    if all(block.shape.dim < model.dim for block, _ in model.by_block(grouped)):
        for cells, values in properties:
            for block, own in model.by_block(cells):
                if block.shape.dim == model.dim or not len(grouped):
                    model.add_groups_by_value(cells[own], values[own], {
                        value: f"property_{value}" for value in np.unique(values[own])})
    return model
