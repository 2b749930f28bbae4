"""Chooses what to mark on a solution, and where to slice it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cells import Cells, slice_of
from charts import Report

# A slice through the extreme must show this share of what the best of its direction does; and that
# one this share of what the best of all does.
FLAT, EMPTY = 0.5, 0.05
TRIED_PLANES, SAMPLED_CELLS = 9, 100_000


@dataclass
class Mark:
    name: str
    value: float
    at: Any


def sample_of(cells: Cells) -> Cells:
    chosen = np.random.default_rng(0).permutation(len(cells.corners))[:SAMPLED_CELLS]
    return Cells(cells.points, cells.corners[chosen], cells.material[chosen], cells.u)


def sizes_of(cells: Cells) -> Any:
    edges = cells.points[cells.corners[:, 1:]] - cells.points[cells.corners[:, :1]]
    return np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))


def marks_of_goals(reports: dict[str, Report]) -> list[Mark]:
    return [Mark(goal["name"], goal["value"], np.array([*goal["point"], 0][:3]))
            for report in reports.values() for goal in report.get("goals", []) if "point" in goal]


def find_extreme(cells: Cells) -> tuple[Mark, bool]:
    """The one farther from the usual value; and whether it is one place, and not a plateau."""
    sample = sample_of(cells)
    usual = np.average(cells.u[sample.corners].mean(axis=1), weights=sizes_of(sample) + 1e-300)
    name, value = ("max", cells.u.max()) if cells.u.max() - usual >= 0.9 * (usual - cells.u.min()) \
        else ("min", cells.u.min())
    tied = cells.points[cells.u == value]
    nearest = np.argmin(np.linalg.norm(tied - tied.mean(axis=0), axis=1))
    return Mark(name, float(value), tied[nearest]), len(np.unique(tied, axis=0)) == 1


def just_inside(cells: Cells, at: Any) -> Any:
    """A plane along a face could pass on its empty side."""
    node = np.argmin(np.linalg.norm(cells.points - at, axis=1))
    cell = cells.corners[np.argmax((cells.corners == node).any(axis=1))]
    return at + 1e-3 * (cells.points[cell].mean(axis=0) - at)


def variation(cells: Cells, axis: int, place: float) -> float:
    """The integral of the length of u's gradient in a slice, which is that of its contour lines."""
    corners = slice_of(cells, axis, place).corners
    first, second = (np.delete(corners[:, c] - corners[:, 0], axis, axis=1) for c in (1, 2))
    return float(np.linalg.norm(np.cross(first, second)[:, :2], axis=1).sum())


def likely_places(cells: Cells, axis: int) -> Any:
    """Centres of cells, which lie on no face. They crowd where u varies."""
    centres = cells.points[cells.corners, axis].mean(axis=1)
    order = np.argsort(centres)
    passed = np.cumsum((np.ptp(cells.u[cells.corners], axis=1) * sizes_of(cells)**(2 / 3))[order])
    shares = (np.arange(TRIED_PLANES) + 0.5) / TRIED_PLANES
    return centres[order[np.searchsorted(passed, shares * passed[-1])]]


def choose_slices(cells: Cells, through: Any) -> list[tuple[int, float]]:
    """One in each direction: through the point, or else where u varies most."""
    inside, sample = just_inside(cells, through), sample_of(cells)
    best = {axis: max((variation(sample, axis, place), place)
                      for place in likely_places(sample, axis)) for axis in range(3)}
    slices = []
    for axis, (shown, place) in reversed(best.items()):
        own = variation(sample, axis, inside[axis])
        if max(shown, own) > EMPTY * max(best.values())[0]:
            slices.append((axis, float(inside[axis] if own >= FLAT * shown else place)))
    return slices
