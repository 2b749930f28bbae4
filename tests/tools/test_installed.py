"""An installed copy, and the manual."""

import os
import re
import shutil

import pytest

from harness import BUILD, ROOT, execute, solve


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Variables that find an installed copy, and its prefix."""
    stage = tmp_path_factory.mktemp("installed")
    execute(["meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", stage])
    prefix, library = next(stage.rglob("bin")).parent, next(stage.rglob("libklmg.so")).parent
    return prefix, {"PKG_CONFIG_PATH": str(library / "pkgconfig"), "LD_LIBRARY_PATH": str(library),
                    "PKG_CONFIG_SYSROOT_DIR": str(stage),
                    "PATH": f"{prefix}/bin:{os.environ['PATH']}"}


def shell(script, folder, variables):
    return execute(["bash", "-euc", script], cwd=folder, **variables).stdout


def test_examples_build_against_an_installed_copy(installed, tmp_path):
    prefix, variables = installed
    examples, flags = prefix / "share/doc/klmg/examples", "$(pkg-config --cflags --libs klmg)"
    typed = solve("--mesh lshape --source 1+x*y --levels 7 --probe -0.5,0.5")["probes"][0]["value"]
    for compiler in ("cc", "c++ -x c++"):
        text = shell(f"{compiler} {examples}/first.c {flags} && ./a.out", tmp_path, variables)
        found = re.fullmatch(r"u\(-0.5, 0.5\) = (\S+); the L2 error is about \d.\de-06\n", text)
        assert float(found[1]) == pytest.approx(typed, abs=5e-5)
    shell(f"mpicc {examples}/marking.c {flags}", tmp_path, variables)
    lines = execute([tmp_path / "a.out"], ranks=3, **variables).stdout.splitlines()
    for mesh in ("lshape", "fichera"):
        errors = [float(line.split()[-1]) for line in lines if line.startswith(mesh)]
        assert len(errors) == 3 and errors[2] < errors[0]
    # Now lshape has three ranks, and fichera two.
    assert set(execute([tmp_path / "a.out"], ranks=5, **variables).stdout.splitlines()) == {*lines}
    assert "flux" in shell(f"timeout 100 {examples}/mpirun.sh 2 --levels 2", tmp_path, variables)


def test_installed_files(installed, tmp_path):
    prefix, variables = installed
    symbols = shell("nm -D --defined-only -j $LD_LIBRARY_PATH/libklmg.so.0", tmp_path, variables)
    declared = re.findall(r"(klmg_\w+)\((?!\*)", (prefix / "include/klmg.h").read_text())
    assert set(symbols.split()) == set(declared)
    assert r"\-\-max\-macros" in (prefix / "share/man/man1/klmg.1").read_text()
    assert shell(f". {prefix}/share/bash-completion/completions/klmg; COMP_WORDS=(klmg solve); "
                 "COMP_CWORD=3; _klmg klmg lu --norm; echo $COMPREPLY; _klmg klmg --tol solve; "
                 "echo $COMPREPLY", tmp_path, variables).split() == ["lumped", "--tolerance"]


@pytest.mark.parametrize("page", sorted(path.name for path in (ROOT / "docs").glob("*.md")))
@pytest.mark.long
def test_the_manual(page, installed, tmp_path):
    """Blocks marked sh are run in turn, beside a copy of examples/. Links must lead somewhere."""
    text = (ROOT / "docs" / page).read_text()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shell("".join(re.findall(r"```sh\n(.*?)```", text, re.S)), tmp_path, installed[1])
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (ROOT / "docs" / link).exists(), link
    assert f"docs/{page}" in (ROOT / "README.md").read_text()
