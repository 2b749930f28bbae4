"""The examples, the plots, the paper's experiments, an installed copy, and the manual."""

import os
import re
import shutil
import sys
from xml.etree import ElementTree

import pytest

from harness import BUILD, ROOT, execute, solve


def run_example(name, folder):
    shutil.copytree(ROOT / "examples" / name, folder, dirs_exist_ok=True)
    execute(["gmsh", "-3", f"{name}.geo"], cwd=folder)
    report = solve(f"{folder}/case.ini")
    assert (folder / f"{name}.vtu").exists()
    return report, {group: flux["value"] for group, flux in report["fluxes"].items()}


def test_heat_sink(tmp_path):
    report, flux = run_example("heat-sink", tmp_path)
    assert flux == pytest.approx({"chip": 20, "air": -20}, rel=1e-3)
    # A sink at one temperature throughout would lose 20 W over its 73.4 cm^2 at 79.5 degrees.
    assert 79.5 < report["probes"][0]["value"] < 87


def test_capacitor(tmp_path):
    _, flux = run_example("capacitor", tmp_path)
    # Hammerstad's formula gives 7.0 for half of an open line; the box adds a little.
    assert 7.0 < flux["strip"] < 7.6 and flux["ground"] == pytest.approx(-flux["strip"], rel=1e-4)


def test_dam(tmp_path):
    report, flux = run_example("dam", tmp_path)
    assert flux["reservoir"] == pytest.approx(-flux["river"], rel=1e-4)
    assert 1 < report["probes"][0]["value"] < 6.5  # the wall lowers it from the mean
    # The wall's two corners spread errors of either sign, and doubt with them, over the whole mesh.
    solve(f"{tmp_path}/case.ini --coefficient silt:0.02 --relative-tolerance 1e-4 --steps 9 "
          "--max-macros 600")


def test_plots(tmp_path):
    execute([BUILD / "klmg", *"solve --problem lshape --levels 3 --steps 2 --report $r_$.json "
             "--trace t.json --mesh-out m.msh --output u.vtu".split()], cwd=tmp_path)
    for name, label in [("$r_$.json", "$r_$: estimate"), ("t.json", "milliseconds"),
                        ("m.msh", "m.msh"), ("u.vtu", "u")]:
        execute([sys.executable, ROOT / "tools/plot", name, "-o", "out.svg"], cwd=tmp_path)
        assert label in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()
    done = execute([sys.executable, ROOT / "tools/plot", "absent.json"], cwd=tmp_path, status=2)
    assert "absent.json" in done.stderr and "Traceback" not in done.stderr


def test_reproduce_quickly(tmp_path):
    text = execute([sys.executable, ROOT / "tools/reproduce", "--quick", "--out", tmp_path]).stdout
    assert float(re.search(r"has order ([\d.]+)", text)[1]) == pytest.approx(4 / 3, abs=0.05)
    assert float(re.search(r"lshape \| 6 \| ([\d.]+)", text)[1]) == pytest.approx(0.43, abs=0.03)
    assert (tmp_path / "grading.png").exists()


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
def test_the_manual(page, installed, tmp_path):
    """Blocks marked sh are run in turn, beside a copy of examples/. Links must lead somewhere."""
    text = (ROOT / "docs" / page).read_text()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shell("".join(re.findall(r"```sh\n(.*?)```", text, re.S)), tmp_path, installed[1])
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (ROOT / "docs" / link).exists(), link
    assert f"docs/{page}" in (ROOT / "README.md").read_text()
