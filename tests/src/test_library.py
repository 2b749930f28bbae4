"""The public interface, alone and on several ranks."""

import pytest

from harness import BUILD, execute


@pytest.mark.sanitized
@pytest.mark.parametrize("mode, ranks", [("nothing", 1), ("nothing", 2), ("rounds", 1),
                                         pytest.param("starpu", 2, marks=pytest.mark.long),
                                         pytest.param("starpu-mpi", 2, marks=pytest.mark.long)])
def test_library(mode, ranks, comma_locale, tmp_path):
    own_starpu = {"STARPU_HOME": str(tmp_path), "STARPU_NCPU": "1", "STARPU_NOPENCL": "0",
                  "STARPU_WORKERS_GETBIND": "1"} if mode.startswith("starpu") else {}
    done = execute([BUILD / "tests/library", mode], ranks=ranks, **comma_locale, **own_starpu)
    assert done.stderr.count("PASSED") == ranks


@pytest.mark.sanitized
@pytest.mark.parametrize("program", ["changes", "objects"])
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_setting_up_once(program, ranks, tmp_path):
    done = execute([BUILD / "tests" / program], ranks=ranks, cwd=tmp_path)
    assert done.stderr.count("PASSED") == ranks
