import functools
import shutil

import pytest

from harness import ROOT, execute, refusal, solve


@pytest.fixture(scope="session")
def gmsh(tmp_path_factory):
    """Meshes one of tests/geometry, with more lines of Gmsh's language after it."""
    @functools.cache
    def make(name, options="", more=""):
        folder = tmp_path_factory.mktemp("mesh")
        source = (ROOT / "tests/geometry" / f"{name}.geo").read_text() if name else ""
        (folder / "in.geo").write_text(source + more + "\n")
        execute(["gmsh", "in.geo", "-3", *options.split(), "-o", "in.msh"], cwd=folder)
        return folder / "in.msh"
    return make


@pytest.fixture
def sample(tmp_path):
    """Solves a case of tests/samples, after meshing its geometry with these flags of Gmsh."""
    def run(name, flags="", options="", **how):
        shutil.copytree(ROOT / "tests/samples" / name, tmp_path, dirs_exist_ok=True)
        if (tmp_path / "part.geo").exists():
            execute(["gmsh", "part.geo", "-3", *flags.split()], cwd=tmp_path)
        if how.get("status") == 2:
            return refusal(f"solve case.ini {options}", cwd=tmp_path)
        return solve(f"case.ini {options}", cwd=tmp_path, **how)
    return run


@pytest.fixture(scope="session")
def comma_locale(tmp_path_factory):
    """Variables under which de_DE.UTF-8 exists."""
    folder = tmp_path_factory.mktemp("locale")
    execute(["localedef", "-i", "de_DE", "-f", "UTF-8", folder / "de_DE.UTF-8"])
    return {"LOCPATH": str(folder)}
