"""The cmocka program and the fuzzer of this folder."""

import pytest

from harness import ROOT, fuzz, run_unit


@pytest.mark.sanitized
def test_expressions():
    assert run_unit("expressions")


def test_seeded_fuzzing(tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    (corpus / "seed").write_text("if(x<=1e-3,-sin(pi*y)^2,atan2(z,x)/fma(x,2,.5))")
    assert fuzz(ROOT / "tests/src/expression/fuzz.c",
                ["base/*.c", "codelets/program.c", "src/expression/*.c"], corpus)
