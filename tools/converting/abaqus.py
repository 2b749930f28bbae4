"""The input files of Abaqus and CalculiX, flat or of parts and their instances."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator

import numpy as np

from model import SCOPE, BadFile, Model, Numbers, joined, whole
from node_sets import Spans
from shapes import LINE, VTK, Shape, corners_of, solid_with
from text import Lines, included_file, read_lines

NUMBERING = VTK | {LINE: "0 01 1"}
# Their dimension, and a pattern that finds their number of nodes.
ELEMENTS = [(1, r"(?:T[23]D|DCC?1D|R2D|RB[23]D)(\d)"), (3, r"[A-Z]*C3D(\d+)|F3D(\d+)"),
            (2, r"(?:CP[SE]G?|D?CG?AX|[A-Z]*C2D|DCCAX|ACAX|D?S|STRI|(?:SF)?M3D|R3D)(\d)")]
GENERATING = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT"}
JOINING = {"TIE", "EQUATION", "MPC", "CONTACTPAIR", "CONTACT", "EMBEDDEDELEMENT", "COUPLING"}


@dataclass
class Card:
    keyword: str
    options: dict[str, str]
    head: Lines
    data: list[Lines] = field(default_factory=list)

    def option(self, name: str) -> str:
        if name not in self.options:
            raise self.head.fault(0, f"*{self.keyword} needs {name}")
        return self.options[name]

    def rows(self) -> Iterator[tuple[Lines, int, list[str]]]:
        for lines in self.data:
            for index, line in enumerate(lines.text):
                if line.strip():
                    yield lines, index, [word.strip(' \t"') for word in line.split(",")]

    def numbers(self, kind: Any) -> Any:
        return np.concatenate([np.zeros(0, kind), *(lines.numbers(kind) for lines in self.data)])


def read_cards(path: Path, folder: Path, cards: list[Card], depth: int = 0) -> None:
    text, source = read_lines(path), path.name if depth else ""
    starts = [at for at, line in enumerate(text) if line.lstrip().startswith("*")]
    for start, end in zip([-1, *starts], [*starts, len(text)]):
        head = text[start].strip() if start >= 0 else "**"
        while not head.startswith("**") and head.endswith(",") and start + 1 < end \
                and "=" in text[start + 1]:
            start += 1
            head += text[start].strip()
        if not head.startswith("**"):
            keyword, *words = re.findall(r'(?:"[^"]*"|[^,])+', head[1:]) or [""]
            options = {key.strip().upper(): value.strip(' \t"')
                       for key, _, value in (word.partition("=") for word in words)}
            card = Card("".join(keyword.upper().split()), options, Lines([], start + 1, source))
            if card.keyword != "INCLUDE":
                cards.append(card)
            if card.keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in options:
                read_cards(included_file(folder, options["INPUT"], depth), folder, cards, depth + 1)
        if cards:
            cards[-1].data.append(Lines(text[start + 1:end], start + 2, source))


def element_shape(name: str) -> tuple[Shape | None, int]:
    if beam := re.match(r"(?:B|PIPE)[23]([123])", name):
        return LINE, 3 if beam[1] == "2" else 2
    for dim, pattern in ELEMENTS:
        if found := re.match(pattern, name):
            nodes = int(found[found.lastindex or 1])
            return solid_with(dim, nodes), nodes
    return None, 0


def node_table(lines: Lines) -> Any:
    """Coordinates that are left out are 0."""
    rows = [line for line in lines.text if line.strip()]
    values = lines.numbers(float)
    if len(values) == 4 * len(rows) and all(line.count(",") == 3 for line in rows):
        return values.reshape(-1, 4)
    table = []
    for index, line in enumerate(lines.text):
        words = line.split(",") if "," in line else line.split()
        if any(len(word.split()) > 1 for word in words) \
                or len(line.strip(" \t,").split(",")) in (5, 6):
            raise lines.fault(index, "expected a node's number and up to three coordinates")
        if line.strip():
            table.append([float(word.lower().replace("d", "e").strip() or 0)
                          for word in (words + ["0"] * 3)[:4]])
    return np.array(table).reshape(-1, 4)


def placement(card: Card) -> tuple[Any, Any]:
    """An instance's matrix and shift. It is moved, and then turned about an axis."""
    rows = [np.array([float(word) for word in words if word]) for _, _, words in card.rows()]
    turn, shift = np.eye(3), np.zeros(3)
    for row in rows:
        if len(row) <= 3:
            shift[:len(row)] = row
            continue
        cross = np.cross(np.eye(3), (row[3:6] - row[:3]) / np.linalg.norm(row[3:6] - row[:3]))
        angle = math.radians(row[6])
        turn = np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
        shift = turn @ (shift - row[:3]) + row[:3]
    return turn, shift


@dataclass
class Scope:
    """An instance, or all that is outside them."""
    name: str = ""
    offset: int = 0
    turn: Any = field(default_factory=lambda: np.eye(3))
    shift: Any = field(default_factory=lambda: np.zeros(3))


class Reader:
    def __init__(self, instances: int) -> None:
        self.model, self.qualifies = Model(), instances > 1
        self.scopes = {"": Scope()}
        # By kind, and by scope and name in capitals: the name to show, if any, and the numbers.
        self.sets: dict[str, dict[tuple[str, str], tuple[str, list[Numbers]]]] = {
            "NSET": {}, "ELSET": {}}
        self.later: list[tuple[Scope, Card]] = []
        self.unknown: set[str] = set()

    def shown(self, scope: Scope, card: Card, name: str) -> str:
        prefix = f"{scope.name}." if scope.name and self.qualifies else ""
        return "" if "INTERNAL" in card.options else prefix + name

    def add_to_set(self, scope: Scope, card: Card, kind: str, numbers: Numbers) -> None:
        if kind in card.options:
            name = card.options[kind]
            self.sets[kind].setdefault((scope.name.upper(), name.upper()),
                                       (self.shown(scope, card, name), []))[1].append(numbers)

    def look_up(self, scope: Scope, kind: str, word: str, lines: Lines, index: int) -> Numbers:
        """A number or a set, which may follow its instance and a dot."""
        before, _, after = word.upper().rpartition(".")
        for own, name in [(scope, word.upper()), (self.scopes.get(before), after)]:
            if own and name.isdigit():
                return whole([own.offset + int(name)])
            if own and (own.name.upper(), name) in self.sets[kind]:
                return joined(self.sets[kind][own.name.upper(), name][1])
        raise lines.fault(index, f"there is no {kind} '{word[:80]}' before this")

    def members(self, scope: Scope, card: Card) -> Numbers:
        if "INSTANCE" in card.options:
            if card.options["INSTANCE"].upper() not in self.scopes:
                raise card.head.fault(0, f"there is no instance '{card.options['INSTANCE']}'")
            scope = self.scopes[card.options["INSTANCE"].upper()]
        if "GENERATE" in card.options:
            ranges = [Lines([lines.text[index]], lines.first + index, lines.source).numbers()
                      for lines, index, _ in card.rows()]
            return scope.offset + joined([np.arange(row[0], row[1] + 1, [*row, 1][2])
                                          for row in ranges])
        try:
            return scope.offset + whole(card.numbers(np.int64))
        except BadFile:
            return joined([self.look_up(scope, card.keyword, word, lines, index)
                           for lines, index, words in card.rows() for word in words if word])

    def read_elements(self, scope: Scope, card: Card) -> None:
        name = card.option("TYPE").upper()
        shape, nodes = element_shape(name)
        if not shape:
            self.unknown.add(name)
            self.add_to_set(scope, card, "ELSET", whole([]))
            return
        self.model.is_axisymmetric |= "AX" in name
        for lines in card.data:
            table = scope.offset + lines.table(1 + nodes)
            self.model.add_cells(shape, table[:, 1:], NUMBERING, table[:, 0])
            self.add_to_set(scope, card, "ELSET", table[:, 0])

    def read(self, scope: Scope, card: Card) -> None:
        if card.keyword in GENERATING and any(card.rows()) \
                or card.keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R":
            raise card.head.fault(0, f"*{card.keyword} makes or moves nodes or elements here, but "
                                     "klmg needs them listed one by one, in x, y and z")
        if card.keyword == "NODE":
            for table in map(node_table, card.data):
                numbers = scope.offset + whole(table[:, 0])
                self.model.add_nodes(numbers, table[:, 1:] @ scope.turn.T + scope.shift)
                self.add_to_set(scope, card, "NSET", numbers)
        elif card.keyword == "ELEMENT":
            self.read_elements(scope, card)
        elif card.keyword == "NSET" and "ELSET" in card.options:
            cells = self.model.cell_index().find(
                self.look_up(scope, "ELSET", card.options["ELSET"], card.head, 0))
            cells = cells[cells >= 0]
            self.add_to_set(scope, card, "NSET", joined(
                [block.nodes[cells[own] - block.first]
                 for block, own in self.model.by_block(cells)]))
        elif card.keyword in self.sets:
            card.option(card.keyword)
            self.add_to_set(scope, card, card.keyword, self.members(scope, card))
        elif card.keyword == "SURFACE" or card.keyword.endswith("SECTION"):
            self.later.append((scope, card))

    def add_surface(self, scope: Scope, card: Card, find: Any) -> None:
        model, name = self.model, self.shown(scope, card, card.option("NAME"))
        kind = card.options.get("TYPE", "ELEMENT").upper()
        if kind not in ("ELEMENT", "NODE") or "COMBINE" in card.options:
            model.leave_out("surfaces that are not of elements or nodes", {name} - {""})
            return
        by_side: dict[str, list[Numbers]] = {}
        for lines, index, (word, *rest) in card.rows():
            side = rest[0].upper() if rest and kind == "ELEMENT" else ""
            by_side.setdefault(side, []).append(
                self.look_up(scope, "NSET" if kind == "NODE" else "ELSET", word, lines, index))
        for side, numbers in by_side.items() if name else []:
            if kind == "NODE":
                model.node_sets.append((name, joined(numbers)))
                continue
            cells = find(joined(numbers))
            for block, own in model.by_block(cells):
                facets = corners_of(block.shape.facets)
                if block.shape.dim < model.dim or side in ("SPOS", "SNEG"):
                    model.add_group(name, cells[own])
                elif not side:
                    model.add_group(name, Spans(model).free_facets(cells[own]))
                elif side[1:].isdigit() and 0 < int(side[1:]) <= len(facets):
                    model.add_group(name, model.add_sides(block, cells[own],
                                                          facets[int(side[1:]) - 1]))
                else:
                    raise card.head.fault(0, f"a {block.shape.name} has no side {side}")

    def finish(self) -> Model:
        model, index = self.model, self.model.cell_index()
        index.check_distinct("element")

        def find(numbers: Numbers) -> Any:
            cells = index.find(numbers)
            return cells[cells >= 0]
        for name, numbers in self.sets["ELSET"].values():
            if name:
                model.add_group(name, find(joined(numbers)))
        model.node_sets += [(name, joined(numbers))
                            for name, numbers in self.sets["NSET"].values() if name]
        sets = {group.name for group in model.groups}
        for scope, card in self.later:
            if card.keyword == "SURFACE":
                self.add_surface(scope, card, find)
            elif "MATERIAL" in card.options and "ELSET" in card.options:
                name = card.options["MATERIAL"]
                model.add_group(name + "-material" * (name in sets), find(
                    self.look_up(scope, "ELSET", card.options["ELSET"], card.head, 0)))
        model.leave_out("elements of these types", self.unknown)
        return model


def read(path: Path) -> Model:
    cards: list[Card] = []
    read_cards(path, path.parent, cards)
    instances = sum(card.keyword == "INSTANCE" for card in cards)
    reader = Reader(instances or sum(card.keyword == "PART" for card in cards))
    parts: dict[str, list[Card]] = {}
    part: list[Card] | None = None
    scope = outside = reader.scopes[""]
    for card in cards:
        if card.keyword == "PART" and instances:
            part = parts[card.option("NAME").upper()] = []
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            part, scope = None, outside
        elif part is not None:
            part.append(card)
        elif card.keyword in ("INSTANCE", "PART"):
            scope = Scope(card.option("NAME"), SCOPE * len(reader.scopes), *placement(card))
            reader.scopes[scope.name.upper()] = scope
            if instances and card.option("PART").upper() not in parts:
                raise card.head.fault(0, f"there is no part '{card.options['PART']}'")
            for own in parts.get(card.options.get("PART", "").upper(), []):
                reader.read(scope, own)
        else:
            reader.read(scope, card)
    reader.model.leave_out("the links that these keywords make between parts",
                           {f"*{card.keyword}" for card in cards if card.keyword in JOINING})
    return reader.finish()
