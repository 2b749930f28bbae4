"""What a build offers and writes. To pin a release, give it a folder like the others, and run

    PYTHONPATH=tests /usr/bin/python3 tests/release/offers.py FOLDER

with that release built, which writes FOLDER/offers.json."""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

from harness import BUILD, execute, klmg, solve

KINDS = {bool: "truth", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def fields(value, path=""):
    """Each path into a JSON value, with the kind of thing there. A null promises only the path."""
    found = {path} | ({f"{path}: {KINDS[type(value)]}"} if value is not None else set())
    if isinstance(value, dict):
        for key, member in value.items():
            found |= fields(member, f"{path}/{key}")
    if isinstance(value, list):
        for item in value:
            found |= fields(item, f"{path}/*")
    return found


def symbols():
    return set(execute(["nm", "-D", "--defined-only", "-j", BUILD / "libklmg.so"]).stdout.split())


def flags():
    return {f"{command} {flag}" for command in ("solve", "tune", "topology")
            for flag in re.findall(r"(?m)^  (--[\w-]+)", klmg(f"{command} --help").stdout)}


def run_program(release, folder):
    execute(["cc", release / "program.c", f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lklmg", "-o",
             folder / "program"])
    return json.loads(execute([folder / "program", release / "plate.ini"]).stdout)


def program_names(printed):
    forms = {f"--{name} {form}" for name, value in printed["options"].items()
             for form in value.split("|") if re.fullmatch(r"[a-z0-9+]+(:[A-Z])?", form)}
    return fields(printed) | forms


def run_every_option(release, folder):
    """The reports of a plan, a solve, a solve that a limit ends, and a failure."""
    for mesh in release.glob("*.msh"):
        shutil.copy(mesh, folder)
    text = (release / "every-option.ini").read_text()
    reports = {}
    for name, more, status in [("plan", "", 0), ("solve", "", 0),
                               ("limited", "--steps 3 --tolerance 1e-9 --relative-tolerance 1e-9",
                                3), ("failed", "--mesh-out /dev/full", 1)]:
        (folder / "case.ini").write_text(
            text if name == "plan" else re.sub(r"(?m)^(dry-run|ranks) =.*", "", text))
        klmg(f"solve {folder}/case.ini {more}", status=status)
        reports[name] = json.loads((folder / "report.json").read_text())
    return reports


def resume(checkpoint):
    """A mesh file has moved since, so its case file states the problem again."""
    case = checkpoint.with_suffix(".ini")
    return solve(f"{case if case.exists() else ''} --restart {checkpoint}")


def record(release):
    with tempfile.TemporaryDirectory() as folder:
        offers = {"symbols": sorted(symbols()), "flags": sorted(flags()),
                  "program": sorted(program_names(run_program(release, Path(folder)))),
                  "reports": sorted(fields(run_every_option(release, Path(folder))))}
    for checkpoint in sorted(release.glob("*.checkpoint")):
        report = resume(checkpoint)
        offers[checkpoint.name] = {key: report[key] for key in ("probes", "fluxes", "solution")}
    (release / "offers.json").write_text(json.dumps(offers, indent=0) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
