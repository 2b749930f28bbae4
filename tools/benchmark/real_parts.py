"""The benchmarks on real parts: many elements, thin ones, and the way to a tolerance."""

import subprocess
from pathlib import Path
from statistics import median
from typing import Callable

from benchmark.runs import BUILD, ROOT, Report, print_table, rate, solve, total

CASES = ROOT / "tools/benchmark/cases"
SMOOTH = "--exact 'sin(3*x+y)*exp(z)' --error off"
# Uniform levels are tried up to this many unknowns.
MOST_UNKNOWNS = 3e7


def meshed(name: str, *options: str, tolerance: bool = False) -> str:
    """The case file of a copy under the build folder."""
    folder = BUILD / "cases" / "".join((name, *options))
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["gmsh", "-3", "-v", "1", *options, CASES / name / "part.geo", "-o",
                    folder / "part.msh"], check=True)
    lines = (CASES / name / "case.ini").read_text().splitlines(keepends=True)
    path = folder / ("case.ini" if tolerance else "fixed.ini")
    path.write_text("".join(line for line in lines if tolerance or "tolerance" not in line))
    return str(path)


def in_turns(repeats: int, first: Callable[[], float], second: Callable[[], float]) -> list[float]:
    """Both medians, and that of their ratio."""
    pairs = [(first(), second()) for _ in range(repeats)]
    return [*(median(column) for column in zip(*pairs)), median(a / b for a, b in pairs)]


def bracket(repeats: int, cube: str) -> None:
    case = meshed("bracket", "-clcurv", "20")
    rates = in_turns(repeats, lambda: rate(solve(f"{case} --levels 3")) / 1e6,
                     lambda: rate(solve(cube)) / 1e6)
    print_table("Millions of unknowns solved per second on level 3",
                ["bracket, -clcurv 20", "cube:20", "ratio"], [rates])


def growth(repeats: int) -> None:
    rows = []
    for small, large in ((12, 26), (26, 56)):
        pairs = [[solve(f"{SMOOTH} --mesh cube:{n} --levels 2") for n in (small, large)]
                 for _ in range(repeats)]
        rows.append([6 * large**3, (large / small)**3,
                     *(median(more[key] / fewer[key] for fewer, more in pairs)
                       for key in ("wall", "peak_bytes"))])
    print_table("The whole process on level 2, over that on a tenth of the elements",
                ["macros", "elements", "time", "memory"], rows)


def thin(repeats: int, earlier: Path | None) -> None:
    rows = []
    for level in (3, 4):
        case = f"{meshed('board-extruded')} --levels {level}"
        own = min((solve(case) for _ in range(repeats)), key=lambda report: float(report["wall"]))
        step, full = own["steps"][0], solve(f"{case} --polish full")["steps"][0]
        row = [level, step["cycles"], own["wall"], step["estimate"] / full["estimate"]]
        if earlier:
            old = solve(case, program=earlier)
            row += [old["steps"][0]["cycles"], old["wall"] / own["wall"]]
        rows.append(row)
    print_table("board-extruded", ["level", "cycles", "process s", "estimate over converged",
                                   *(["earlier cycles", "gain"] if earlier else [])], rows)


def cheapest_level(case: str, wanted: float) -> int | None:
    """The lowest that meets the tolerance, by its own estimate or by the next level's solution."""
    for level in range(3, 14):
        step = solve(f"{case} --levels {level} --error off")["steps"][0]
        if level > 3 and step["eta"][0] / step["theta"][0] + step["estimate"] <= wanted:
            return level - 1
        if step["estimate"] <= wanted and step["ceiling"] <= 2 * wanted:
            return level
        if 8 * step["dofs"] > MOST_UNKNOWNS:
            break
    return None


def sequential_share(report: Report) -> float:
    return (total(report, "refine") + total(report, "partition")) / float(report["wall"])


def tolerances(repeats: int) -> None:
    cases = {folder.name: meshed(folder.name, tolerance=True) for folder in sorted(CASES.iterdir())}
    cases["3D waves to 5e-3"] = "--problem waves --dim 3 --tolerance 5e-3"
    rows = []
    for name, case in cases.items():
        report = solve(f"{case} --error off")
        last = report["steps"][-1]
        fixed = meshed(name) if case.endswith(".ini") else None
        level = fixed and cheapest_level(fixed, report["target"])
        ratio = level and in_turns(repeats, lambda: float(solve(case)["wall"]),
                                   lambda: float(solve(f"{fixed} --levels {level}")["wall"]))[2]
        rows.append([name, report["status"], last["level"], last["macros"], report["wall"],
                     level or "none", ratio or "-", f"{100 * sequential_share(report):.1f} %"])
    print_table("Runs to a tolerance, beside the cheapest uniform level that meets it",
                ["case", "status", "L", "macros", "process s", "that level", "time over its",
                 "sequential task"], rows)
