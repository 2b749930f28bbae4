"""Draws klmg's files: reports (convergence, effectivity, time, profiles), a trace (Gantt chart), a
macro mesh (.msh) or a solution (.vtu or .pvtu), which a report after it adds its profiles to."""

import argparse
import json
import math
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MESHES = (".msh", ".vtu", ".pvtu")


def plane(text: str) -> tuple[int, float]:
    axis, _, place = text.lower().partition("=")
    if not math.isfinite(float(place)):
        raise ValueError(text)
    return ["x", "y", "z"].index(axis.strip()), float(place)


def angles(text: str) -> tuple[float, float]:
    elevation, azimuth = (math.radians(float(angle)) for angle in text.split(","))
    if not math.isfinite(elevation + azimuth):
        raise ValueError(text)
    return elevation, azimuth


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="klmg-plot", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, metavar="PICTURE",
                        help="an .svg, .png or .pdf file; default: the first FILE's name with .svg")
    parser.add_argument("--slice", type=plane, action="append", metavar="AXIS=PLACE",
                        help="a plane to show of a 3D solution, such as z=0.5; repeatable; by "
                        "default three through the extreme value, or where u varies")
    parser.add_argument("--view", type=angles, default="25,35", metavar="ELEVATION,AZIMUTH",
                        help="in degrees; default 25,35")
    parser.add_argument("--contours", type=int, default=12, metavar="N",
                        help="about this many contour lines; default 12")
    parser.add_argument("--quantity", metavar="NAME", help="what to call u; default: the report's")
    parser.add_argument("--unit", metavar="TEXT", help="its unit; default: the report's")
    parser.add_argument("--check", action="store_true",
                        help="only find out whether the Python packages are there")
    arguments = parser.parse_args()
    if not arguments.files and not arguments.check:
        parser.error("name a FILE")
    if any(path.suffix != ".json" for path in arguments.files[1:]):
        parser.error("only reports can share a picture")
    return arguments


def draw(arguments: argparse.Namespace) -> Any:
    import charts
    import faces
    import fields

    paths = [path for path in arguments.files if path.suffix.lower() not in MESHES]
    contents = [json.loads(path.read_text(encoding="utf-8")) for path in paths]
    stems = [path.stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else map(str, paths)
    reports = dict(zip(map(charts.plain, names), contents))
    if len(paths) < len(arguments.files):
        name, unit = charts.quantity_of(reports)
        style = fields.Style(arguments.view, arguments.slice, arguments.contours,
                             arguments.quantity or name, arguments.unit or unit)
        return fields.draw_mesh(arguments.files[0], reports, style)
    if "pieces" in contents[0]:
        return faces.draw_faces(contents[0])
    if "traceEvents" in contents[0]:
        return charts.draw_gantt(contents[0]["traceEvents"])
    return charts.draw_reports(reports)


def main() -> int:
    arguments = read_arguments()
    if not all(map(find_spec, ("matplotlib", "meshio", "numpy"))):
        sys.exit("plot: install python3-matplotlib and python3-meshio (tools/setup plot)")
    if arguments.check:
        return 0
    from matplotlib import rcParams
    from meshio import ReadError

    output = arguments.output or arguments.files[0].with_suffix(".svg")
    rcParams["svg.fonttype"] = "none"
    try:
        draw(arguments).savefig(output, dpi=100)
    except (OSError, ValueError, KeyError, TypeError, SyntaxError, ReadError) as problem:
        names = ", ".join(map(str, arguments.files))
        print(f"plot: cannot draw {names}: {type(problem).__name__}: {problem}", file=sys.stderr)
        return 2
    print(output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
