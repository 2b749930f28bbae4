"""Turns another program's mesh into Gmsh's format, with its groups. klmg calls it by itself."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

OWN = ("abaqus", "exodus", "nastran", "netgen", "unv", "xdmf")
BY_MESHIO = ("med", "medit", "su2", "vtk", "vtu")
PACKAGES = {"netCDF4": "netcdf4"}


def convert(form: str, source: Path, target: Path) -> None:
    from by_meshio import read
    from model import BadFile
    from msh import check_nodes, write_msh
    from node_sets import span_node_sets

    try:
        model = import_module(form).read(source) if form in OWN else read(source, form)
        if model.dim < 2:
            raise BadFile("it has no elements of two or three dimensions")
        check_nodes(model)
        span_node_sets(model)
        with target.open("wb") as file:
            write_msh(model, file)
    except BadFile as fault:
        sys.exit(f"error: {fault}")
    for warning in model.warnings:
        print(f"warning: {warning}")
    if model.is_axisymmetric:
        print("axisymmetric")


def main() -> None:
    parser = argparse.ArgumentParser(prog="klmg-convert", description=__doc__)
    parser.add_argument("format", choices=sorted(OWN + BY_MESHIO))
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path, help="the .msh file to write")
    arguments = parser.parse_args()
    try:
        convert(arguments.format, arguments.source, arguments.target)
    except ModuleNotFoundError as missing:
        name = (missing.name or "").split(".")[0]
        sys.exit(f"error: reading it needs {name} in {sys.executable}; install "
                 f"python3-{PACKAGES.get(name, name)} (tools/setup convert)")
    # The libraries raise anything at a damaged file.
    except Exception as fault:
        cause = " ".join(str(fault).split())
        sys.exit(f"error: it is damaged, or of a kind that cannot be read "
                 f"({type(fault).__name__}{cause and ': '}{cause})")


if __name__ == "__main__":
    main()
