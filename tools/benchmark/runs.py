"""What tools/bench and tools/reproduce share: building klmg, running it, and printing tables."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Sequence

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("KLMG_BUILD", "build")
Report = dict[str, Any]

# Open MPI refuses root, which is who runs in most containers.
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")

# Problems with known solutions, beside the paper's.
KNOWN_SOLUTIONS = {
    "smooth": '--mesh square:2 --exact "sin(3*x)*exp(y)"',
    "peak": '--mesh square:4 --exact "exp(-1000*((x-0.5)^2+(y-0.117)^2))"',
    "front": '--mesh square:4 --exact "atan(50*(hypot(x+0.05,y+0.05)-0.7))"',
    "layer": '--mesh square:4 --exact "(1-exp(100*(x-1)))*(1-exp(100*(y-1)))*cos(pi*(x+y))"',
    "jump": '--mesh square:4 --coefficient "if(x<0.5,1,100)" '
            '--exact "sin(4*(x-0.5))*exp(y)/if(x<0.5,1,100)"',
    "peak 3D": '--mesh cube:2 --exact "exp(-20*((x-0.4)^2+(y-0.5)^2+(z-0.3)^2))"',
    "fichera": '--mesh fichera --exact "(x^2+y^2+z^2)^0.25"',
}


def set_up(*groups: str) -> None:
    """Installs and builds, unless KLMG_BUILD names a finished build."""
    if "KLMG_BUILD" not in os.environ:
        subprocess.run([ROOT / "tools/setup", *groups], check=True)


def launcher(ranks: int) -> list[str]:
    return ["mpirun", "--oversubscribe", "-np", str(ranks)]


def solve(arguments: str, ranks: int = 1, program: Path = BUILD / "klmg") -> Report:
    """The report of klmg solve, with the whole process's time under "wall"."""
    print(f"  klmg solve {arguments}", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        command = [str(program), "solve", *shlex.split(arguments), "--report", str(path)]
        start = time.perf_counter()
        done = subprocess.run((launcher(ranks) if ranks > 1 else []) + command, env=ENVIRONMENT,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True)
        wall = time.perf_counter() - start
        if done.returncode not in (0, 3):
            sys.exit(done.stderr)
        return dict(json.loads(path.read_text()), wall=wall)


def helper(program: str, arguments: str, ranks: int = 0) -> Report:
    print(f"  {program} {arguments}", file=sys.stderr, flush=True)
    command = [*(launcher(ranks) if ranks else []), str(BUILD / "tools" / program)]
    return dict(json.loads(subprocess.check_output(command + arguments.split(), env=ENVIRONMENT,
                                                   stdin=subprocess.DEVNULL)))


def total(report: Report, phase: str) -> float:
    return float(sum(step["seconds"][phase] for step in report["steps"]))


def unknowns(report: Report) -> int:
    return int(sum(step["dofs"] for step in report["steps"]))


def rate(report: Report) -> float:
    return unknowns(report) / total(report, "solve")


def print_table(title: str, head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, so that it can go into the manual as it is."""
    print(f"\n{title}\n")
    for row in [head, ["---"] * len(head), *rows]:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
