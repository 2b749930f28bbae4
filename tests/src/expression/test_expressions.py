"""The cmocka program and the fuzzer of this folder."""

import pytest

from harness import ROOT, fuzz, run_unit, solve


@pytest.mark.sanitized
def test_expressions():
    assert run_unit("expressions")


def test_seeded_fuzzing(tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    (corpus / "seed").write_text("if(x<=1e-3,-sin(pi*y)^2,atan2(z,x)/fma(x,2,.5))")
    assert fuzz(ROOT / "tests/src/expression/fuzz.c",
                ["base/*.c", "codelets/lookup.c", "codelets/program.c",
                 "src/expression/*.c"], corpus)


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh, levels", [("square:2", 8), ("cube:1", 5), ("board", 4)])
@pytest.mark.parametrize("formula", [
    "exp({x})*sin(3*{y})+cos(2*{z})*{x}", "sin(2*{x})", "sqrt(1+{x}*{y})*exp({z})+2",
    "+".join(f"sin({k}*{{x}})*cos({k}*{{y}})/{k * k}" for k in range(1, 15))])
def test_tables_of_one_coordinate_change_nothing(mesh, levels, formula, gmsh):
    """A trace of a second coordinate keeps every term out of the tables."""
    mesh = gmsh(mesh, "-clscale 4") if mesh == "board" else mesh
    plain, mixed = (solve(f"--mesh {mesh} --levels {levels} --cycles 1 --polish off "
                          f"--exact '{formula.format(x=x, y=y, z=z)}'")["steps"][0]
                    for x, y, z in ("xyz", ("(x+1e-30*y)", "(y+1e-30*x)", "(z+1e-30*x)")))
    assert plain["error"] == pytest.approx(mixed["error"], rel=1e-6)
