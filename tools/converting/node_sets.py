"""A set of nodes becomes what it spans: facets of the boundary if they hold all its nodes, else
elements if those do, else inner facets too. What is still left becomes edges and points."""

from functools import cached_property
from typing import Any

import numpy as np

from model import Index, Model, Numbers, joined, whole
from shapes import LINE, POINT, SHAPES, corners_of


def facet_keys(facets: Numbers, node_count: int) -> Any:
    """The sum of a random number for each corner, which is the same from both sides."""
    return np.random.default_rng(0).integers(1 << 61, size=node_count)[facets].sum(axis=1)


class Spans:
    """Nodes are their places in the list here."""

    def __init__(self, model: Model) -> None:
        self.model, self.dim = model, model.dim
        self.numbers = joined(model.node_numbers)
        self.index = Index(self.numbers)
        self.elements = [(block, self.index.find(block.nodes[:, :block.shape.corners]))
                         for block in model.blocks if block.shape.dim == self.dim]
        self.is_corner = self.marks([corners for _, corners in self.elements])

    def marks(self, nodes: list[Numbers]) -> Any:
        marked = np.zeros(len(self.numbers), bool)
        marked[joined(nodes)] = True
        return marked

    @cached_property
    def facets(self) -> list[tuple[Numbers, Numbers, Numbers]]:
        """For each number of corners: those of the boundary, their cells, and the inner ones."""
        found = []
        for size in (2, 3, 4):
            sides = [(corners[:, facet], block.first + np.arange(len(corners)))
                     for block, corners in self.elements
                     for facet in corners_of(block.shape.facets) if len(facet) == size]
            if sides:
                facets, cells = (np.concatenate(column) for column in zip(*sides))
                _, first, count = np.unique(facet_keys(facets, len(self.numbers)),
                                            return_index=True, return_counts=True)
                outer, inner = first[count == 1], first[count > 1]
                found.append((facets[outer], cells[outer], facets[inner]))
        return found

    def add(self, dim: int, cells: list[Numbers]) -> list[Numbers]:
        return [self.model.add_cells(SHAPES[dim, own.shape[1]], self.numbers[own], {})
                for own in cells]

    def free_facets(self, cells: Numbers) -> Numbers:
        """Those of some elements that lie on the boundary, as new cells."""
        return joined(self.add(self.dim - 1, [outer[np.isin(owners, cells)]
                                              for outer, owners, _ in self.facets]))

    def boundary_within(self, inside: Any) -> Numbers:
        return joined(self.add(self.dim - 1, [outer[inside[outer].all(axis=1)]
                                              for outer, _, _ in self.facets]))

    def edges(self, inside: Any) -> Numbers:
        pairs = np.concatenate([np.stack([facets, np.roll(facets, 1, axis=1)], -1).reshape(-1, 2)
                                for outer, _, inner in self.facets for facets in (outer, inner)])
        return whole(np.unique(np.sort(pairs[inside[pairs].all(axis=1)], axis=1), axis=0))

    def cells_of(self, nodes: Numbers) -> Numbers:
        places = self.index.find(nodes)
        inside = self.marks([places[places >= 0]]) & self.is_corner

        def spanned(cells: Numbers) -> Any:
            return cells[inside[cells].all(axis=1)]
        facets = [spanned(outer) for outer, _, _ in self.facets]
        if (self.marks(facets) != inside).any():
            if (self.marks([spanned(corners) for _, corners in self.elements]) == inside).all():
                return joined([block.first + np.flatnonzero(inside[corners].all(axis=1))
                               for block, corners in self.elements])
            facets += [spanned(inner) for _, _, inner in self.facets]
        cells, left = self.add(self.dim - 1, facets), inside & ~self.marks(facets)
        if self.dim == 3 and left.any():
            edges = self.edges(inside)
            edges = edges[left[edges].any(axis=1)]
            cells += self.add(LINE.dim, [edges])
            left &= ~self.marks([edges])
        return joined(cells + self.add(POINT.dim, [np.flatnonzero(left)[:, None]]))


def span_node_sets(model: Model) -> None:
    if not model.node_sets:
        return
    spans = Spans(model)
    for name, nodes in model.node_sets:
        model.add_group(name, spans.cells_of(nodes))
