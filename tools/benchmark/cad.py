"""Parts as they come from CAD, beside NGSolve and against their true values. Each case file has
those in comments; they are from NGSolve's highest orders on Netgen's curved mesh of the same model.
"""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from benchmark.race import install_ngsolve
from benchmark.runs import BUILD, ROOT, Report, print_table, rate, solve, unknowns

CASES = sorted((ROOT / "tools/benchmark/parts").glob("*/case.ini"))
# Drawn after the method was settled, as a check on it.
SET_ASIDE = ("cable-lug", "cold-plate", "led-star", "stator-slot")
# Of the tolerance in the case file.
LOOSER = 5


def truths(case: Path) -> dict[str, float]:
    return {goal: float(value)
            for goal, value in re.findall(r"^# truth: (\S+) = (\S+)", case.read_text(), re.M)}


def loosened(case: Path) -> str:
    [(key, value)] = re.findall(r"^(\S*tolerance) = (\S+)", case.read_text(), re.M)
    return f"{case} --{key} {LOOSER * float(value):g}"


def worst_goal(case: Path, report: Report) -> tuple[Report, float]:
    """The goal that is most bars off, and by how many. One without a bar claims nothing."""
    def bars(goal: Report) -> float:
        return float(abs(goal["value"] - truths(case)[goal["name"]]) / (goal["estimate"] or 1e300))
    worst = max(report["goals"], key=bars)
    return worst, bars(worst)


def timed(*command: object) -> tuple[float, Any]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True,
                          timeout=600)
    return time.perf_counter() - start, done


def peer_run(python: Path, case: Path, *order: int) -> Report:
    """Without an order, at the lowest that is within the tolerance."""
    _, done = timed(python, ROOT / "tools/benchmark/peers/ngsolve_part.py", case, *order)
    found = json.loads(done.stdout.splitlines()[-1])
    return dict(found, wall=found["mesh_seconds"] + found["solve_seconds"])


def race_part(python: Path, case: Path, repeats: int) -> tuple[float, list[object]]:
    first = peer_run(python, case)
    pairs = [(peer_run(python, case, first["order"]), solve(str(case))) for _ in range(repeats)]
    ratio, own = median(theirs["wall"] / ours["wall"] for theirs, ours in pairs), pairs[0][1]
    return ratio, [case.parent.name, f"{first['order']}{'' if first['met'] else ', not met'}",
                   *(median(run["wall"] for run in side) for side in zip(*pairs)), ratio,
                   median(ours["phases"]["input"] for _, ours in pairs), own["steps"][-1]["dofs"],
                   own["peak_bytes"] // 10**6,
                   worst_goal(case, own)[1] if own["status"] == "done" else own["status"]]


def race(repeats: int) -> None:
    python = install_ngsolve()
    if not python:
        print("\nNGSolve could not be installed from PyPI, so it is left out.")
        return
    for aside in False, True:
        ratios, rows = zip(*(race_part(python, case, repeats) for case in CASES
                             if (case.parent.name in SET_ASIDE) == aside))
        print_table("Parts that were set aside" if aside else "From the geometry to the goals",
                    ["part", "NGSolve's order", "its s", "our process s", "ratio", "our meshing s",
                     "our unknowns", "MB", "bars off"], rows)
        print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


def given_meshes(repeats: int) -> None:
    """A curved mesh beside a box, and a fine one beside the time that Gmsh takes to make it."""
    with tempfile.TemporaryDirectory() as folder:
        mesh, bracket = Path(folder, "part.msh"), ROOT / "tools/benchmark/cases/bracket"
        timed("gmsh", "-3", "-order", 2, "-clcurv", 20, bracket / "part.geo", "-o", mesh)
        fixed = "--levels 3 --cycles 3 --polish off --error off"
        curved = (f"--mesh {mesh} --coefficient 0.167 --dirichlet bore:100 --dirichlet wall:20 "
                  f"--robin air:1e-5,20e-5 {fixed}")
        count = solve(f"{curved} --dry-run")["plan"]["macros"]
        box = f"--mesh cube:{round((count / 6)**(1 / 3))} --source 1 {fixed}"
        pairs = [(solve(curved), solve(box)) for _ in range(repeats)]
        print_table("Unknowns a second on a curved bracket on level 3, over those on a box",
                    ["elements", "in the solve", "in the process"],
                    [[count, median(rate(bent) / rate(flat) for bent, flat in pairs),
                      median(unknowns(bent) / bent["wall"] * flat["wall"] / unknowns(flat)
                             for bent, flat in pairs)]])
        case = ROOT / "tools/benchmark/parts/pin-fins/case.ini"
        meshing, _ = timed("gmsh", "-3", "-clscale", 0.1, case.with_name("part.geo"), "-o", mesh)
        own = solve(f"{case} --mesh {mesh} --tolerance 0.7")
        print_table("A fine mesh of pin-fins, to a hundredth of its rise in temperature",
                    ["elements", "Gmsh's s", "our process s", "ratio", "bars off"],
                    [[own["steps"][0]["macros"], meshing, own["wall"], meshing / own["wall"],
                      worst_goal(case, own)[1]]])


def from_meshes() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder, "part.msh")
        for case in (case for case in CASES if case.parent.name not in SET_ASIDE):
            row: list[object] = [case.parent.name]
            for options in ("-clscale 1", "-clscale 0.7", "-clscale 0.5", "-order 2", "-order 4"):
                meshing, _ = timed("gmsh", "-3", *options.split(), case.with_name("part.geo"),
                                   "-o", mesh)
                report = solve(f"{loosened(case)} --mesh {mesh} --steps 0")
                goal, bars = worst_goal(case, report)
                row.append(bars if goal["estimate"] else "no bar")
            reading, done = timed(BUILD / "klmg", "mesh", mesh)
            mended = re.search(r"mended (\d+)", done.stderr)
            rows.append(row + [mended[1] if mended else 0, reading / meshing])
    print_table("Bars off after one solve on Gmsh's own meshes, and the mending of the last",
                ["part", "straight", "0.7 times the size", "0.5 times", "order 2", "order 4",
                 "mended", "klmg mesh over Gmsh's time"], rows)
