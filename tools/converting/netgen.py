"""Netgen's .vol files, with their materials and the names of boundaries."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from model import BadFile, Model, whole
from shapes import HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, TETRAHEDRON, TRIANGLE, solid_with
from text import Lines, read_lines

NUMBERING = {
    TRIANGLE: "0 1 2 12 02 01", QUADRILATERAL: "0 1 2 3 01 23 03 12 *",
    TETRAHEDRON: "0 1 2 3 01 02 03 12 13 23", PYRAMID: "0 1 2 3 4 01 23 03 12 04 14 24 34",
    PRISM: "0 1 2 3 4 5 01 02 12 03 14 25 34 35 45",
    HEXAHEDRON: "0 1 2 3 4 5 6 7 01 23 03 12 45 67 47 56 04 15 26 37"}
# By the start of a section's name: its dimension, and the columns of the index, of the number of
# nodes and of the first node.
CELLS = {"volumeelements": (3, 0, 1, 2), "surfaceelements": (2, 1, 4, 5),
         "edgesegmentsgi3": (1, 6, None, 0), "edgesegments": (1, 0, None, 2)}
NAMES = ("materials", "bcnames", "cd2names")


def sections(text: list[str]) -> dict[str, Lines]:
    """Each is a word, a count and that many lines."""
    found, at = {}, 0
    while at < len(text) and text[at].strip().lower() != "endmesh":
        name = text[at].strip().lower()
        at += 1
        if not name.startswith((*CELLS, *NAMES, "points", "dimension", "edgedescriptors")):
            continue
        rows = (row for row in range(at, len(text)) if text[row].strip())
        start = next(rows, at)
        [[count]] = Lines(text[start:start + 1] or ["-"], start + 1).table(1)[:1]
        own = [start] if name == "dimension" else [row for _, row in zip(range(count), rows)]
        if name != "dimension" and len(own) < count:
            raise Lines([], at).fault(0, f"the file is cut off inside '{name}'")
        at = own[-1] + 1 if own else start + 1
        found[name] = Lines(text[own[0]:at] if own else [], at - len(own) + 1)
    return found


def names_in(lines: Lines) -> dict[int, str]:
    rows = [line.split(None, 1) for line in lines.text]
    return {int(row[0]): row[1].strip() for row in rows
            if len(row) == 2 and row[1].strip().lower() != "default"}


def read_cells(model: Model, section: str, lines: Lines, names: dict[int, str]) -> None:
    dim, index, counted, first = next(CELLS[key] for key in CELLS if section.startswith(key))
    rows: dict[int, list[list[int]]] = defaultdict(list)
    for at, words in enumerate(map(str.split, lines.text)):
        try:
            if words:
                count = 2 if counted is None else int(words[counted])
                rows[count].append([int(words[index]) + (section == "edgesegmentsgi3"),
                                    *(int(words[first + node]) for node in range(count))])
        except (ValueError, IndexError):
            raise lines.fault(at, f"expected one of the {section}") from None
    for count, own in rows.items():
        shape, table = solid_with(dim, count), whole(own)
        if not shape:
            raise lines.fault(0, f"klmg knows no {section} with {count} nodes")
        # Each edge of a solid's geometry has a number, and only those with a name are meant.
        if dim < model.dim - 1:
            table = table[np.isin(table[:, 0], list(names))]
        model.add_groups_by_value(model.add_cells(shape, table[:, 1:], NUMBERING), table[:, 0],
                                  names)


def read(path: Path) -> Model:
    model, found = Model(), sections(read_lines(path))
    if "points" not in found:
        raise BadFile("it has no points")
    points = found["points"].table(3, float)
    model.add_nodes(np.arange(len(points)) + 1, points)
    dim = int(found["dimension"].numbers()[0]) if "dimension" in found else 3
    for cell_dim in range(dim, 0, -1):
        names = names_in(found.get(NAMES[dim - cell_dim], Lines([], 0)))
        for section, lines in found.items():
            if any(section.startswith(key) and CELLS[key][0] == cell_dim for key in CELLS):
                read_cells(model, section, lines, names)
    return model
