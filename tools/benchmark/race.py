"""The benchmark of time to an accuracy, beside NGSolve's adaptive elements of high order."""

import json
import math
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

from benchmark.runs import BUILD, ROOT, print_table, solve

WAVES = "*".join(f"(1-cos(exp(10*({t}-1))*16*pi*{t}))" for t in "xy")


class Problem(NamedTuple):
    domain: str
    mesh: str
    solution: str
    error: float
    more: str = ""


PROBLEMS = {
    "lshape": Problem("lshape", "lshape", "(x^2+y^2)^(1/3)*sin(2*(atan2(-x-y,y-x)+0.75*pi)/3)",
                      2e-8, "--source 0"),
    "waves": Problem("square", "square:4", WAVES, 7e-6),
    "front": Problem("square", "square:4", "atan(60*(sqrt((x+0.05)^2+(y+0.05)^2)-0.7))", 1e-6),
    "peak": Problem("cube", "cube:2", "exp(-25*((x-0.3)^2+(y-0.6)^2+(z-0.45)^2))", 1e-5),
    "fichera": Problem("fichera", "fichera", "(x^2+y^2+z^2)^0.25", 2e-5),
}


def install_ngsolve() -> Path | None:
    """The Python of a virtual environment that has it, or None if it cannot be had."""
    folder = BUILD / "ngsolve"
    python = folder / "bin/python"

    def works(*command: str | Path) -> bool:
        return subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0
    if python.exists() and works(python, "-c", "import ngsolve, numpy") and works(
            python, "-c", "import gmsh"):
        return python
    made = works(sys.executable, "-m", "venv", folder) and works(
        python, "-m", "pip", "-q", "install", "ngsolve", "numpy", "gmsh")
    return python if made else None


def peer_seconds(python: Path, problem: Problem, order: int) -> float:
    print(f"  ngsolve {problem.solution} order {order}", file=sys.stderr, flush=True)
    printed = subprocess.check_output(
        [python, ROOT / "tools/benchmark/peers/ngsolve_adaptive.py", problem.domain,
         problem.solution, str(problem.error), str(order), "10"])
    return float(json.loads(printed.splitlines()[-1])["seconds"] or math.inf)


def race(repeats: int) -> None:
    python = install_ngsolve()
    if not python:
        print("\nNGSolve could not be installed from PyPI, so it is left out.")
        return
    rows, ratios = [], []
    for name, problem in PROBLEMS.items():
        orders = (4, 5, 6) if problem.domain in ("cube", "fichera") else (5, 6, 7, 8)
        order = min((peer_seconds(python, problem, own), own) for own in orders)[1]
        case = (f"--mesh {problem.mesh} --exact '{problem.solution}' {problem.more} "
                f"--tolerance {problem.error}")
        last = solve(case)["steps"][-1]
        pairs = [(peer_seconds(python, problem, order), solve(f"{case} --error off")["wall"])
                 for _ in range(repeats)]
        ratios.append(median(theirs / ours for theirs, ours in pairs))
        effectivity = f"{last['estimate'] / last['error']:.2f}{'' if last['asymptotic'] else '?'}"
        rows.append([name, problem.error, order, *(median(column) for column in zip(*pairs)),
                     ratios[-1], last["dofs"], last["error"] / problem.error, effectivity])
    print_table("Seconds to a true L2 error",
                ["problem", "error", "NGSolve's order", "its s", "our process s", "ratio",
                 "our unknowns", "our error over that", "estimate over error"], rows)
    lucky = list(PROBLEMS).index("peak")
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}, and without peak "
          f"{geometric_mean(ratios[:lucky] + ratios[lucky + 1:]):.2f}.")
