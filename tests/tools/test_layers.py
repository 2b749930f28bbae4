"""The check of includes, on the tree and on copies of it with a wrong include."""

import shutil
import sys

import pytest

from harness import ROOT, execute

CHECK = [sys.executable, ROOT / "tools/check-layers"]


def test_the_tree_keeps_its_layers():
    assert execute(CHECK).stderr == ""


@pytest.mark.parametrize("file, header, words", [
    ("base/pool.c", '"mesh/mesh.h"', "upward"),
    ("mesh/input/gmsh/read.c", "<tasks/grid.h>", "upward"),
    ("tasks/grid.c", '"../src/klmg.h"', "upward"),
    ("src/solve/cycle.c", '"src/solver.h"', "upward"),
    ("src/options/table.c", '"src/problem/problem.h"', "upward"),
    ("src/output/vtu.c", '"src/solve/cycle.h"', "does not know the solver"),
    ("src/adapt/marking.c", '"src/output/json.h"', "only the run"),
    ("tools/command/main.c", '"base/base.h"', "alone"),
    ("tasks/ranks/communicator.c", '"tasks/runtime/runtime.h"', "circle")])
def test_a_wrong_include_is_found(file, header, words, tmp_path):
    for layer in ("base", "mesh", "codelets", "tasks", "src", "tools"):
        shutil.copytree(ROOT / layer, tmp_path / layer)
    with open(tmp_path / file, "a") as source:
        source.write(f"#include {header}\n")
    message = execute([*CHECK, tmp_path], status=1).stderr
    assert file in message and words in message
