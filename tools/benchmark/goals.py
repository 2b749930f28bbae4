"""The benchmarks of a goal beside the same by multigrid, and of a matrix beside its columns."""

import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmark.real_parts import in_turns, meshed
from benchmark.runs import ROOT, print_table, solve

CURVED = ("-order", "4", "-optimize_ho")


class Goal(NamedTuple):
    case: str
    name: str
    tolerance: float
    reference: float
    meshing: tuple[str, ...] = ()


GOALS = [Goal("coax", "flux:in", 1e-6, 5.0154622, CURVED),
         Goal("coax", "probe:2,0", 1e-6, 0.4467052, CURVED),
         Goal("rod-in-field", "probe:0.5,0", 1e-6, 0.2, CURVED),
         Goal("rod-in-field", "probe:1.5,0", 1e-6, 1.1, CURVED),
         Goal("nafems-t4", "probe:0.6,0.2", 1e-6, 18.2537565),
         Goal("nafems-t4", "flux:hot", 1e-6, 10287.949),
         Goal("motz", "probe:0.1,0.1", 1e-6, 141.1197537),
         Goal("motz", "flux:high", 1e-6, 340.317),
         Goal("kellogg", "probe:0.3,0.2", 1e-6, -0.0708362968),
         Goal("spheres", "flux:in", 1e-4, 25.132741, CURVED),
         Goal("spheres", "probe:1.5,0,0", 1e-4, 1 / 3, CURVED),
         Goal("board", "probe:0.025,0.025,0.001635", 1e-4, 36.92809),
         Goal("board-extruded", "probe:0.025,0.025,0.001635", 1e-4, 36.92809),
         Goal("fin", "probe:0.05,0.05,0.00025", 1e-4, 24.316886),
         Goal("fin", "flux:root", 1e-4, 7.070836)]


def goals(repeats: int) -> None:
    rows, ratios = [], []
    for goal in GOALS:
        run = (f"{meshed(goal.case, *goal.meshing)} --error off --goal {goal.name} "
               f"--relative-tolerance {goal.tolerance}")
        report = solve(run)
        found = report["goals"][0]
        times = in_turns(repeats, lambda: float(solve(f"{run} --degree 1")["wall"]),
                         lambda: float(solve(run)["wall"]))
        ratios.append(times[2])
        rows.append([goal.case, goal.name, "met" if found["met"] else "outline",
                     report["steps"][-1]["degree"],
                     *(f"{abs(part / goal.reference):.1e}"
                       for part in (found["value"] - goal.reference, found["estimate"])),
                     times[1], times[2]])
    print_table("Goals to 1e-6 in 2D and 1e-4 in 3D",
                ["case", "goal", "end", "degree", "off the reference", "bar", "process s",
                 "times as fast as --degree 1"], rows)
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


def time_matrix(run: str, repeats: int) -> list[float]:
    """Each single run asks only for its diagonal entry."""
    names = [f"c{number}" for number in range(1, 9)]
    singles = [f"{run} --dirichlet {','.join(names)}:0 --dirichlet {name}:1 --goal flux:{name}"
               for name in names]
    return in_turns(repeats, lambda: float(solve(f"{run} --matrix {','.join(names)}")["wall"]),
                    lambda: sum(float(solve(single)["wall"]) for single in singles))


def matrix(repeats: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        part = Path(folder, "part.geo")
        for sharp, tolerance, degree in [(0, "1e-3", "auto"), (0, "1e-4", "auto"), (0, "1e-3", "1"),
                                         (1, "1e-2", "auto"), (1, "1e-3", "auto")]:
            part.write_text(f"sharp = {sharp};\n"
                            + (ROOT / "tools/benchmark/conductors.geo").read_text())
            run = (f"--mesh {part} --dirichlet ground:0 --relative-tolerance {tolerance} "
                   f"--degree {degree}")
            rows.append([["balls", "bricks, balls and rods"][sharp], tolerance, degree,
                         *time_matrix(run, repeats)])
    print_table("The matrix of eight conductors in 3D",
                ["conductors", "tolerance", "--degree", "matrix s", "eight runs s", "ratio"], rows)
