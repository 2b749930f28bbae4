"""Nastran's bulk data, in small, large or free fields. Each property is a group."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from model import Model, joined, whole
from shapes import EXODUS, HEXAHEDRON, LINE, PRISM, PYRAMID, QUADRILATERAL, TETRAHEDRON, TRIANGLE
from shapes import Shape
from text import Lines, included_file, read_lines

# With the most nodes that each has.
ELEMENTS = {"CBAR": (LINE, 2), "CBEAM": (LINE, 2), "CROD": (LINE, 2), "CTRIA3": (TRIANGLE, 3),
            "CTRIAR": (TRIANGLE, 3), "CTRIA6": (TRIANGLE, 6), "CQUAD4": (QUADRILATERAL, 4),
            "CQUADR": (QUADRILATERAL, 4), "CQUAD8": (QUADRILATERAL, 8), "CQUAD": (QUADRILATERAL, 9),
            "CTETRA": (TETRAHEDRON, 10), "CPYRAM": (PYRAMID, 13), "CPYRA": (PYRAMID, 13),
            "CPENTA": (PRISM, 15), "CHEXA": (HEXAHEDRON, 20)}
# The comments in which HyperMesh, Femap and ANSA keep the name of a property.
NAMES = re.compile(r'\$HMNAME (?:PROP|COMP)\s*(\d+)\s*"([^"]*)"|\$ Femap.* Property (\d+) : (.*)'
                   r"|\$ANSA_NAME_COMMENT;(\d+);P\w+;([^;]*)", re.IGNORECASE)
LOST = re.compile(r"C(?!ORD|END)[A-Z]\w*|SET[12]|BSURF\w*|RBE\d|MPC")


@dataclass
class Card:
    name: str
    fields: list[str]
    place: Lines


def split_line(line: str) -> tuple[str, list[str]]:
    if "," in line:
        head, *fields = (word.strip() for word in line.split(","))
        count = 4 if "*" in head else 8
        is_long = len(fields) > count + 1 or fields[count:] and fields[count][:1].isdigit()
        return head, fields if is_long else (fields + [""] * count)[:count]
    line = line.expandtabs()
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[at:at + width].strip() for at in range(8, 72, width)]


def read_cards(path: Path, names: dict[int, str], depth: int = 0) -> Iterator[Card]:
    text, card = read_lines(path), None
    start = next((at + 1 for at, line in enumerate(text)
                  if line[:1] != "$" and line.upper().split()[:2] == ["BEGIN", "BULK"]), 0)
    for at, line in enumerate(text[start:], start + 1):
        if "$" in line:
            if named := NAMES.match(line):
                number, name = (part for part in named.groups() if part is not None)
                names[int(number)] = name.strip()
            line = line[:line.index("$")]
        if not line.strip():
            continue
        head, fields = split_line(line.upper())
        if card and (not head or head[0] in "+*"):
            card.fields += fields
            continue
        if card:
            yield card
        card = Card(head.rstrip("* "), fields, Lines([], at, path.name if depth else ""))
        if card.name == "ENDDATA":
            return
        if line.upper().lstrip().startswith("INCLUDE"):
            card = None
            yield from read_cards(included_file(path.parent, line.strip()[7:], depth), names,
                                  depth + 1)
    if card:
        yield card


def real(text: str) -> float:
    """An exponent needs no letter, as in 1.5-3."""
    try:
        return float(text or 0)
    except ValueError:
        return float(re.sub(r"(?<=[\d.])D?(?=[+-])|D", "E", text))


def set_members(words: list[str]) -> list[int]:
    members: list[int] = []
    for before, word in zip(["", *words], words):
        if word != "THRU":
            members += range(members[-1] + 1 if before == "THRU" else int(word), int(word) + 1)
    return members


def read(path: Path) -> Model:
    model, nodes, sets, lost = Model(), [], [], set()
    names: dict[int, str] = {}
    elements: dict[tuple[Shape, int], list[list[int]]] = defaultdict(list)
    for card in read_cards(path, names):
        fields = card.fields + [""] * 8
        try:
            if card.name in ("GRID", "GRDSET") and int(fields[1] or 0):
                raise card.place.fault(0, f"the node is in coordinate system {fields[1]}, but klmg "
                                          "needs all nodes in the basic one")
            if card.name == "GRID":
                nodes.append((int(fields[0]), [real(word) for word in fields[2:5]]))
            elif card.name in ELEMENTS:
                shape, most = ELEMENTS[card.name]
                own = (fields[2:] + [""] * most)[:most] + [""]
                count = max((count for count, _ in shape.gmsh_types
                             if count <= [word.strip("0") for word in own].index("")),
                            default=shape.corners)
                elements[shape, count].append(
                    [int(word) for word in (fields[0], fields[1] or fields[0], *own[:count])])
            elif card.name == "SET3" and fields[1] in ("GRID", "ELEM"):
                sets.append((f"set_{int(fields[0])}", fields[1],
                             set_members([word for word in fields[2:] if word])))
            elif len(card.name.split()) > 1 and card.name.split()[0] in ("GRID", *ELEMENTS):
                raise ValueError
            elif LOST.fullmatch(card.name):
                lost.add(card.name)
        except (ValueError, IndexError):
            raise card.place.fault(0, f"this {card.name} lacks a number, or its fields are neither "
                                      "in their columns nor parted by commas") from None
    model.add_nodes([number for number, _ in nodes], [at for _, at in nodes])
    tables = [(shape, whole(rows)) for (shape, _), rows in elements.items()]
    cells = [model.add_cells(shape, table[:, 2:], EXODUS, table[:, 0]) for shape, table in tables]
    model.add_groups_by_value(joined(cells), joined([table[:, 1] for _, table in tables]), names)
    index = model.cell_index()
    for name, kind, members in sets:
        if kind == "GRID":
            model.node_sets.append((name, whole(members)))
        else:
            found = index.find(whole(members))
            model.add_group(name, found[found >= 0])
    model.leave_out("these cards", lost)
    return model
