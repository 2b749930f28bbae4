"""The benchmarks of contacts, sheets, films, floating groups, tensors and bodies of revolution."""

import subprocess
from pathlib import Path
from statistics import median

from benchmark.real_parts import meshed
from benchmark.runs import BUILD, ROOT, print_table, solve, total

TERMS = ("", "--contact mid:20", "--contact mid:1e6", "--sheet mid:1e3", "--convection in:10+x,1",
         "--floating mid:1", "--power mid:1")
TENSORS = {2: ("1,1", "100,1", "50.5,50.5,-49.5"),
           3: ("1,1,1", "100,1,1", "100,100,1", "34,34,34,33,-33,-33")}
# The series solution of the board with its copper as a volume.
BOARD_PROBE = 36.92809


def geometry(name: str, **numbers: float) -> Path:
    path = BUILD / ("-".join([name, *map(str, numbers.values())]) + ".msh")
    settings = [word for key, value in numbers.items() for word in ("-setnumber", key, str(value))]
    subprocess.run(["gmsh", "-3", "-v", "1", *settings, ROOT / f"tests/geometry/{name}.geo", "-o",
                    path], check=True)
    return path


def cycles_and_time(options: str, plain: str, repeats: int) -> str:
    pairs = [[solve(f"{run} --source 1 --residual 1e-8") for run in (options, plain)]
             for _ in range(repeats)]
    step = pairs[0][0]["steps"][0]
    ratio = median(total(own, "solve") / total(other, "solve") for own, other in pairs)
    return f"{step['cycles']} at {step['contraction']:.2f}; {ratio:.1f}"


def rates(repeats: int) -> None:
    flat, solid = (f"--mesh {geometry('shells', dim=dim)} --dirichlet out:x*x" for dim in (2, 3))
    bodies = (f"{flat} --levels 7", f"{flat} --levels 7 --axisymmetric", f"{solid} --levels 4")
    print_table("Cycles to a residual of 1e-8, their contraction; time over that without the term",
                ["term", "2D", "axisymmetric", "3D"],
                [[term or "none", *(cycles_and_time(f"{body} {term}", body, repeats)
                                    for body in bodies)] for term in TERMS])
    meshes = {2: ("square:4 --levels 7", f"{geometry('quarters')} --levels 7"),
              3: ("cube:2 --levels 5", f"{geometry('quarters', depth=0.6)} --levels 4")}
    print_table("The same for tensors with a ratio of 100", ["tensor", "box", "from Gmsh"],
                [[tensor, *(cycles_and_time(f"--mesh {mesh} --anisotropy {tensor}",
                                            f"--mesh {mesh}", repeats) for mesh in meshes[dim])]
                 for dim in TENSORS for tensor in TENSORS[dim]])


def board(repeats: int, earlier: Path | None) -> None:
    runs = [solve(meshed("board-sheet", tolerance=True)) for _ in range(repeats)]
    probe, seconds = runs[0]["probes"][0], median(run["wall"] for run in runs)
    row = {"probe": f"{probe['value']:.5f}", "bar": probe["estimate"],
           "relative error": abs(probe["value"] / BOARD_PROBE - 1), "process s": seconds}
    if earlier:
        extruded = solve(meshed("board-extruded", tolerance=True), program=earlier)
        row["over the earlier's, extruded"] = seconds / extruded["wall"]
    print_table("The circuit board with its copper as a sheet", list(row), [list(row.values())])
