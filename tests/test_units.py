"""The cmocka programs and the fuzzers."""

import shutil

import pytest

from harness import BUILD, ROOT, execute


@pytest.mark.sanitized
@pytest.mark.parametrize("name", ["expressions", "kernels", "meshes", "placement", "restarts"])
def test_unit(name):
    assert "PASSED" in execute([BUILD / "tests" / name]).stderr


@pytest.mark.sanitized
@pytest.mark.parametrize("mode, ranks", [("nothing", 1), ("nothing", 2), ("rounds", 1),
                                         ("starpu", 2), ("starpu-mpi", 2)])
def test_library(mode, ranks, comma_locale, tmp_path):
    own_starpu = {"STARPU_HOME": str(tmp_path), "STARPU_NCPU": "1", "STARPU_NOPENCL": "0",
                  "STARPU_WORKERS_GETBIND": "1"} if mode.startswith("starpu") else {}
    done = execute([BUILD / "tests/library", mode], ranks=ranks, **comma_locale, **own_starpu)
    assert done.stderr.count("PASSED") == ranks


SOURCES = {
    "mesh": ["base/*.c", "mesh/gmsh/*.c", "mesh/builder.c", "mesh/forest.c", "mesh/mesh.c",
             "mesh/simplex.c", "mesh/topology.c"],
    "expression": ["base/*.c", "codelets/program.c", "src/expression/*.c"]}


@pytest.mark.parametrize("target", SOURCES)
def test_seeded_fuzzing(target, gmsh, tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    if target == "mesh":
        for number, form in enumerate(["msh2", "msh2 -bin", "msh41", "msh41 -bin"]):
            shutil.copy(gmsh("plate", f"-setnumber size 2 -format {form}"), corpus / str(number))
    else:
        (corpus / "seed").write_text("if(x<=1e-3,-sin(pi*y)^2,atan2(z,x)/fma(x,2,.5))")
    execute(["clang", "-g", "-fsanitize=fuzzer,address,undefined", "-D_GNU_SOURCE", f"-I{ROOT}",
             ROOT / f"tests/fuzz/{target}.c",
             *(path for pattern in SOURCES[target] for path in ROOT.glob(pattern)),
             "-lm", "-o", tmp_path / "fuzzer"])
    done = execute([tmp_path / "fuzzer", corpus, "-seed=1", "-runs=4000", "-timeout=10"],
                   cwd=tmp_path)
    assert "Done 4000 runs" in done.stderr
