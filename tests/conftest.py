import functools

import pytest

from harness import ROOT, execute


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


@pytest.fixture(scope="session")
def comma_locale(tmp_path_factory):
    """Variables under which de_DE.UTF-8 exists."""
    folder = tmp_path_factory.mktemp("locale")
    execute(["localedef", "-i", "de_DE", "-f", "UTF-8", folder / "de_DE.UTF-8"])
    return {"LOCPATH": str(folder)}
