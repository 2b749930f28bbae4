"""The cmocka program and the fuzzer of this folder."""

import shutil

import pytest

from harness import ROOT, fuzz, run_unit


@pytest.mark.sanitized
def test_meshes():
    assert run_unit("meshes")


def test_seeded_fuzzing(gmsh, tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for number, form in enumerate(["msh2", "msh2 -bin", "msh41", "msh41 -bin"]):
        shutil.copy(gmsh("plate", f"-setnumber size 2 -format {form}"), corpus / str(number))
    assert fuzz(ROOT / "tests/mesh/fuzz.c",
                ["base/*.c", "mesh/gmsh/*.c", "mesh/builder.c", "mesh/forest.c", "mesh/mesh.c",
                 "mesh/simplex.c", "mesh/topology.c"], corpus)
