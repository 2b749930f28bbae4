"""A model of weak scaling that counts every message and collective, and its check on real ranks."""

import math
import tempfile
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Iterator

from benchmark.runs import Report, helper, print_table, solve

LATENCY, BANDWIDTH = 2e-6, 12e9
# Ranks, cubes along an edge, and seconds, from the paper's table.
PAPER_RUNS = [(72, 3, 10.4), (288, 5, 12.1), (720, 7, 13.4), (1512, 9, 14.8), (2736, 11, 16.5),
              (4608, 13, 19.7)]
PAPER_LEVEL = 8
CYCLES, SWEEPS = 2, 4
METHOD = f"--cycles {CYCLES} --smooth 2,2 --polish off --workers 1 --error off"
STEP = "--problem waves --steps 1 --mark fraction:0.125"
CHILDREN = 6
# A coarse solve for the fluxes of each of the three finest levels.
FLUX_SOLVES = 3


def exchanges(level: int, finest: int) -> int:
    """One for the diagonal, one for each sweep, and two for residuals that no sweep follows."""
    return 1 + (CYCLES * SWEEPS * (finest - level + 1) if level else 0) + 2 * (level == finest)


def coarse_visits(finest: int) -> int:
    return CYCLES * (finest + 1) + FLUX_SOLVES


def neighbours(part: Report, level: int) -> int:
    return int(part["neighbours"][min(level, 2)])


def skin_bytes(part: Report, level: int) -> int:
    inside = 2 ** level - 1
    vertices, edges, faces = part["sent"]
    return int(8 * (vertices + edges * inside + faces * inside * (inside - 1) // 2))


def subtrees(first: int, end: int) -> list[tuple[int, int]]:
    below = end - first - 1
    count = min(below, CHILDREN)
    return [(first + 1 + below * c // count, first + 1 + below * (c + 1) // count)
            for c in range(count)]


def coarse_bytes(parts: list[Report], first: int, end: int) -> int:
    return sum(32 * part["elements"] for part in parts[first:end])


def tree_messages(parts: list[Report], first: int, end: int) -> list[int]:
    """The size of each on the way up."""
    return [size for child in subtrees(first, end) if coarse_bytes(parts, *child)
            for size in [coarse_bytes(parts, *child), *tree_messages(parts, *child)]]


@dataclass
class Traffic:
    messages: int
    bytes: int
    collectives: int
    collective_bytes: int


def measured_traffic(report: Report) -> Traffic:
    return Traffic(*(int(report["transfers"][name]) for name in
                     ("messages", "between_ranks", "collectives", "collective_bytes")))


@cache
def collectives(cubes: int, level: int, ranks: int) -> tuple[int, Traffic]:
    report = solve(f"{STEP} --mesh cube:{cubes} --levels {level} {METHOD}", ranks)
    return sum(step["macros"] for step in report["steps"]), measured_traffic(report)


def predict(meshes: list[Report], finest: int) -> Traffic:
    """The collectives are those of six elements on two ranks, and grow linearly from there."""
    messages = size = 0
    for mesh in meshes:
        parts = mesh["parts"]
        up = tree_messages(parts, 0, len(parts))
        messages += 2 * coarse_visits(finest) * len(up)
        size += 2 * coarse_visits(finest) * sum(up)
        for level in range(finest + 1):
            messages += exchanges(level, finest) * sum(neighbours(part, level) for part in parts)
            size += exchanges(level, finest) * sum(skin_bytes(part, level) for part in parts)
    fewest, base = collectives(1, finest, 2)
    (few, small), (many, large) = collectives(1, 3, 2), collectives(6, 3, 2)
    per_macro = (large.collective_bytes - small.collective_bytes) / (many - few)
    per_rank = collectives(1, 3, 3)[1].collective_bytes - small.collective_bytes
    more = (per_macro * (sum(mesh["macros"] for mesh in meshes) - fewest)
            + per_rank * (len(meshes[0]["parts"]) - 2))
    return Traffic(messages, size, base.collectives, base.collective_bytes + round(more))


@contextmanager
def adapted(cubes: int, level: int, ranks: int) -> Iterator[tuple[Report, list[str]]]:
    """A real run with one step, and the names of its two meshes."""
    with tempfile.TemporaryDirectory() as folder:
        names = [f"cube:{cubes}", str(Path(folder, "refined.msh"))]
        yield solve(f"{STEP} --mesh {names[0]} --levels {level} {METHOD} --mesh-out {names[1]}",
                    ranks), names


def check_counts(cubes: int = 3, level: int = 5) -> None:
    """A mesh that is read back gets another partition, so messages are of runs that read it too."""
    rows = []
    for ranks in (2, 4, 8):
        with adapted(cubes, level, ranks) as (run, names):
            counted = predict([helper("sequential", f"{name} {ranks}") for name in names], level)
            first, second = (measured_traffic(solve(
                f"--problem waves --mesh {name} --levels {level} {METHOD}", ranks))
                for name in names)
        measured = replace(measured_traffic(run), messages=first.messages + second.messages,
                           bytes=first.bytes + second.bytes)
        rows += [[ranks, "counted", *astuple(counted)], [ranks, "run", *astuple(measured)]]
    print_table(f"The model's counts beside those of real runs, from cube:{cubes} on level {level}",
                ["ranks", "", "messages", "bytes", "collectives", "their bytes"], rows)


@dataclass
class Costs:
    """Measured here, in seconds. A hop leads from a task on one rank to a task on another."""
    element: float
    task: float
    hop: float


def lattice_seconds(step: Report) -> float:
    return float(sum(step["seconds"][phase] for phase in ("setup", "load", "solve", "estimate")))


def fastest(arguments: str, repeats: int, ranks: int = 1) -> Report:
    """The first step's. The machine's noise only ever slows a run down."""
    return min((solve(arguments, ranks)["steps"][0] for _ in range(repeats)),
               key=lattice_seconds)


def measure_costs(level: int, repeats: int) -> Costs:
    large = fastest(f"--problem waves --dim 3 --levels {level} {METHOD}", repeats)
    tiny = f"--mesh cube:1 --source 1 --levels 2 --grain 0 {METHOD} --cycles 100"
    alone, pair = fastest(tiny, repeats), fastest(tiny, repeats, 2)
    # Level 1 has twice the cycles of level 2, and each of the 300 coarse solves two hops.
    hops = 100 * (3 * SWEEPS + 3 * 2)
    return Costs(lattice_seconds(large) / large["macros"] * 8 ** (PAPER_LEVEL - level),
                 alone["seconds"]["solve"] / alone["tasks"]["total"],
                 pair["seconds"]["solve"] / hops)


def exchange_seconds(parts: list[Report], costs: Costs) -> float:
    """Every round waits for the slowest rank, which pays a latency for each message out and in."""
    return sum(exchanges(level, PAPER_LEVEL) * (costs.hop + max(
        2 * neighbours(part, level) * LATENCY
        + skin_bytes(part, level) / BANDWIDTH for part in parts))
        for level in range(PAPER_LEVEL + 1))


def tree_seconds(parts: list[Report], first: int, end: int, costs: Costs) -> float:
    children = subtrees(first, end)
    if not children:
        return 0
    return (costs.hop + len(children) * (costs.task + LATENCY)
            + coarse_bytes(parts, first + 1, end) / BANDWIDTH
            + max(tree_seconds(parts, *child, costs) for child in children))


def scatter_seconds(mesh: Report, first: int, end: int) -> float:
    """The excerpts go down the tree, each bundle after its size and the answer to that."""
    children = subtrees(first, end)
    if not children:
        return 0
    return float(3 * len(children) * LATENCY
                 + mesh["excerpt_bytes"] * (end - first - 1) / len(mesh["parts"]) / BANDWIDTH
                 + scatter_seconds(mesh, *children[-1]))


def whole_mesh_seconds(mesh: str, repeats: int) -> float:
    """What rank 0 works out for the whole mesh, the coarse factorisation included."""
    step = fastest(f"--problem waves --mesh {mesh} --levels 0 {METHOD}", repeats)
    return float(step["seconds"]["setup"])


def model_row(ranks: int, cubes: int, costs: Costs,
              repeats: int) -> tuple[list[object], list[float]]:
    with adapted(cubes, 3, 1) as (run, names):
        meshes = [min((helper("sequential", f"{name} {ranks}") for _ in range(repeats)),
                      key=lambda mesh: float(mesh["partition"] + mesh["excerpts"]))
                  for name in names]
        root = sum(whole_mesh_seconds(name, repeats) for name in names)
    traffic = predict(meshes, PAPER_LEVEL)
    lattices = exchange = coarse = 0.0
    root += run["steps"][0]["seconds"]["refine"]
    for mesh in meshes:
        parts = mesh["parts"]
        lattices += max(part["elements"] for part in parts) * costs.element
        exchange += exchange_seconds(parts, costs)
        coarse += coarse_visits(PAPER_LEVEL) * (mesh["coarse_solve"]
                                                + 2 * tree_seconds(parts, 0, ranks, costs))
        root += mesh["partition"] + mesh["excerpts"] + scatter_seconds(mesh, 0, ranks)
    together = 2 * (traffic.collectives * math.ceil(math.log2(ranks)) * LATENCY
                    + traffic.collective_bytes / BANDWIDTH)
    last = meshes[-1]
    return ([ranks, last["macros"], max(part["elements"] for part in last["parts"]),
             max(neighbours(part, PAPER_LEVEL) for part in last["parts"]), traffic.messages],
            [lattices, exchange, coarse, together, root])


def model(level: int, repeats: int) -> None:
    costs = measure_costs(level, repeats)
    rows = [model_row(ranks, cubes, costs, repeats) for ranks, cubes, _ in PAPER_RUNS]
    # The fullest rank's elements change with the rounding, so one column takes the first row's.
    even = [rows[0][1][0] + sum(seconds[1:]) for _, seconds in rows]
    print_table(f"A model, in seconds, from: an element {costs.element:.3g} s, a task "
                f"{1e6 * costs.task:.0f} µs, a hop {1e6 * costs.hop:.0f} µs",
                ["ranks", "macros", "most on one", "most neighbours", "messages", "lattices",
                 "exchange", "coarse", "collectives", "rank 0", "sum", "efficiency",
                 "at equal load", "paper's"],
                [[*counts, *seconds, sum(seconds), sum(rows[0][1]) / sum(seconds),
                  even[0] / own, PAPER_RUNS[0][2] / paper[2]]
                 for (counts, seconds), own, paper in zip(rows, even, PAPER_RUNS)])


def sequential_task(parts: int = 4608) -> None:
    meshes = [helper("sequential", f"cube:{cubes} {parts}") for cubes in (17, 35)]
    names = ("macros", "refined", "refine", "partition", "excerpts")
    print_table(f"The sequential task, for {parts} parts",
                ["macros", "refined", "refine s", "partition s", "excerpts s", "fewest", "most"],
                [[*(mesh[name] for name in names),
                  *(extreme(part["elements"] for part in mesh["parts"]) for extreme in (min, max))]
                 for mesh in meshes])
