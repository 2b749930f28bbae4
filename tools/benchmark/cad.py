"""Parts as they come from CAD, against their true values. Each case file has those in comments;
they are NGSolve's, at orders up to 5 or 7 on Netgen's curved mesh of the same model."""

import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmark.runs import BUILD, ROOT, Report, print_table, solve

CASES = sorted((ROOT / "tools/benchmark/parts").glob("*/case.ini"))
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


def from_geometry() -> None:
    rows = []
    for case in CASES:
        report = solve(loosened(case))
        goal, bars = worst_goal(case, report)
        rows.append([case.parent.name, report["status"], report["wall"],
                     ", ".join(str(call["macros"]) for call in report["meshing"]),
                     sum(call["seconds"] for call in report["meshing"]),
                     f"{goal['name']} = {goal['value']:.6g}", goal["estimate"], goal["geometry"],
                     bars])
    print_table(f"From the geometry, at {LOOSER} times the case's tolerance",
                ["part", "status", "process s", "elements of each mesh", "meshing s", "goal", "bar",
                 "its outline's part", "bars off"], rows)


def from_meshes() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder, "part.msh")
        for case in CASES:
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
