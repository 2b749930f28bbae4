"""What only the command does."""

import os
import re
import subprocess

import pytest

from harness import ENVIRONMENT, KLMG, TIME_OUT, klmg, solve


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    done = subprocess.run([KLMG, "solve", "--levels", "1"], stdout=subprocess.PIPE, stderr=theirs,
                          env=ENVIRONMENT, timeout=TIME_OUT, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"% solving" in terminal.read(4096) and b"\r" not in done.stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_tune_ends_with_flags_that_work(ranks, tmp_path):
    text = klmg(f"tune --problem lshape --levels 4 --budget 1.5 --report {tmp_path}/r.json",
                ranks=ranks).stdout
    flags = re.fullmatch(r"Use: (.*)", text.splitlines()[-1])[1]
    assert re.search(r"The limit is (memory|messages|the chain|the cost of tasks)", text)
    assert text.count("fastest") == 1 and not (tmp_path / "r.json").exists()
    assert solve(f"--levels 1 {flags}")["status"] == "done"


@pytest.mark.parametrize("ranks", [1, 2])
def test_every_second_is_in_a_phase(ranks, gmsh, tmp_path):
    report = solve(f"--mesh {gmsh('coax', '-order 4')} --exact 'sin(3*x)*y' --goal probe:2,0.3 "
                   f"--tolerance 1e-5 --steps 1 --levels 3 --output {tmp_path}/u.vtu", ranks=ranks,
                   status=3)
    phases = report["phases"]
    assert sum(phases.values()) == pytest.approx(report["seconds"], rel=1e-9)
    assert {phase for phase, seconds in phases.items() if seconds <= 0} == {"caller"}
    for phase, seconds in phases.items():
        assert sum(step["seconds"][phase] for step in report["steps"]) == pytest.approx(seconds)
