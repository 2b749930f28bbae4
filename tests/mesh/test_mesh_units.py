"""The cmocka program and the fuzzer of this folder."""

import shutil

import pytest

from harness import FORMATS, ROOT, fuzz, run_unit


@pytest.mark.sanitized
def test_meshes():
    assert run_unit("meshes")


@pytest.mark.long
def test_seeded_fuzzing(gmsh, tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for number, form in enumerate(FORMATS):
        shutil.copy(gmsh("plate", f"-setnumber size 2 -format {form}"), corpus / str(number))
    assert fuzz(ROOT / "tests/mesh/fuzz.c",
                ["base/*.c", "mesh/*/**/*.c", "mesh/[!pr]*.c"], corpus)
