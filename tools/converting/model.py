"""A mesh as a file lists it: numbered nodes, blocks of like cells, and sets of both."""

from dataclasses import dataclass, field
from typing import Any, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shapes import SHAPES, Numbering, Shape, gmsh_columns

Numbers = NDArray[np.int64]


class BadFile(Exception):
    """Its message is for the user."""


def whole(values: ArrayLike) -> Numbers:
    return np.asarray(values, dtype=np.int64)


def joined(arrays: Sequence[ArrayLike]) -> Numbers:
    return np.concatenate([whole([]), *(whole(array).ravel() for array in arrays)])


class Index:
    """From the numbers that a file gives to their places in its list."""

    def __init__(self, numbers: Numbers) -> None:
        self.order = np.argsort(numbers, kind="stable")
        self.sorted = numbers[self.order]

    def find(self, numbers: Numbers) -> Numbers:
        """-1 for one that is not listed."""
        if not len(self.sorted):
            return np.full_like(numbers, -1)
        at = np.minimum(np.searchsorted(self.sorted, numbers), len(self.sorted) - 1)
        return np.where(self.sorted[at] == numbers, self.order[at], -1)

    def check_distinct(self, kind: str) -> None:
        twice = self.sorted[1:][np.diff(self.sorted) == 0]
        if len(twice):
            raise BadFile(f"{kind} {twice[0] % SCOPE} is listed twice")


# Files whose parts each count from 1 add a multiple of this.
SCOPE = 1 << 40


@dataclass
class Block:
    shape: Shape
    nodes: Numbers  # by cell, in Gmsh's order
    numbers: Numbers  # of the cells, for messages
    first: int  # the cells before it


@dataclass
class Group:
    name: str
    number: int  # or 0
    cells: Numbers


@dataclass
class Model:
    node_numbers: list[Numbers] = field(default_factory=list)
    points: list[NDArray[np.float64]] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    node_sets: list[tuple[str, Numbers]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_axisymmetric: bool = False

    @property
    def cell_count(self) -> int:
        return self.blocks[-1].first + len(self.blocks[-1].nodes) if self.blocks else 0

    @property
    def dim(self) -> int:
        return max((block.shape.dim for block in self.blocks), default=0)

    def add_nodes(self, numbers: ArrayLike, points: ArrayLike) -> None:
        given = np.asarray(points, dtype=float)
        if len(given):
            self.node_numbers.append(whole(numbers))
            self.points.append(np.pad(given[:, :3], ((0, 0), (0, 3 - given[:, :3].shape[1]))))

    def add_cells(self, shape: Shape, nodes: ArrayLike, numbering: Numbering,
                  numbers: ArrayLike | None = None) -> Numbers:
        """Returns their places among all cells."""
        given = whole(nodes)
        cells = self.cell_count + np.arange(len(given))
        if len(given):
            columns = gmsh_columns(shape, given.shape[1], numbering)
            self.blocks.append(Block(shape, given[:, columns],
                                     cells + 1 if numbers is None else whole(numbers),
                                     self.cell_count))
        return cells

    def add_group(self, name: str, cells: ArrayLike, number: int = 0) -> None:
        """Those of one name become one."""
        self.groups.append(Group(name or str(number), number, whole(cells)))

    def add_groups_by_value(self, cells: Numbers, values: Any, names: dict[int, str]) -> None:
        order = np.argsort(values, kind="stable")
        distinct, firsts = np.unique(values[order], return_index=True)
        for value, own in zip(map(int, distinct), np.split(cells[order], firsts[1:])):
            self.add_group(names.get(value, ""), own, value)

    def cell_index(self) -> Index:
        """Of the cells so far."""
        return Index(joined([block.numbers for block in self.blocks]))

    def by_block(self, cells: Numbers) -> list[tuple[Block, NDArray[np.bool_]]]:
        """The blocks that have any of the cells, and which of them."""
        holder = np.searchsorted([block.first for block in self.blocks], cells, side="right") - 1
        return [(self.blocks[b], holder == b) for b in np.unique(holder)]

    def add_sides(self, block: Block, cells: Numbers, corners: list[int]) -> Numbers:
        """The facets between these corners of some of a block's cells."""
        return self.add_cells(SHAPES[block.shape.dim - 1, len(corners)],
                              block.nodes[cells - block.first][:, corners], {},
                              block.numbers[cells - block.first])

    def leave_out(self, what: str, names: set[str]) -> None:
        if names:
            self.warnings.append(f"{what} are left out: {', '.join(sorted(names)[:12])}")
