"""Checkpoints, signals, failures on one rank, and plans."""

import json
import os
import random
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import ENVIRONMENT, KLMG, TIME_OUT
from harness import checksums, execute, klmg, launcher, refusal, solve

RUN = "--problem lshape --levels 4 --error off"


def start(arguments, ranks):
    return subprocess.Popen(launcher(ranks) + [KLMG, "solve", *shlex.split(arguments)],
                            env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE, text=True)


def ranks_of(job, ranks):
    if ranks == 1:
        return [job.pid]
    lists = Path(f"/proc/{job.pid}/task").glob("*/children")
    return [int(pid) for children in lists for pid in children.read_text().split()]


def test_killed_twenty_times_and_resumed_on_other_ranks(tmp_path):
    run = f"{RUN} --steps 70 --mark fraction:0.001"
    saved = f"{run} --checkpoint {tmp_path}/run --restart {tmp_path}/run"
    moments = random.Random(7)
    for turn in range(20):
        ranks = 1 + turn % 2
        with start(saved, ranks) as job:
            job.stdout.readline()
            victims = ranks_of(job, ranks)
            time.sleep(moments.uniform(0, 0.06))
            for pid in victims[:1]:
                os.kill(pid, signal.SIGKILL)
            job.communicate(timeout=TIME_OUT)
            assert job.returncode != 0
    resumed = solve(saved)
    assert "resuming at step 0" not in resumed["stderr"]
    assert checksums(resumed) == checksums(solve(run))


@pytest.mark.parametrize("number, ranks, victims", [
    (signal.SIGINT, 1, 1), (signal.SIGTERM, 2, 2), (signal.SIGUSR1, 3, 1)])
def test_signals_leave_a_run_that_resumes(number, ranks, victims, tmp_path):
    run = "--problem lshape --levels 6 --error off --tolerance 1e-6"
    with start(f"{run} --checkpoint {tmp_path}/run --report {tmp_path}/r.json", ranks) as job:
        for _ in range(4):
            job.stdout.readline()
        for pid in ranks_of(job, ranks)[-victims:]:
            os.kill(pid, number)
        _, errors = job.communicate(timeout=20)
    assert job.returncode == 75 and errors.count("klmg: interrupted") == 1
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "interrupted"
    assert checksums(solve(f"--restart {tmp_path}/run")) == checksums(solve(run))


@pytest.mark.sanitized
def test_a_finished_run_solves_again_or_goes_on(tmp_path):
    first = solve(f"{RUN} --steps 2 --checkpoint {tmp_path}/run")
    again = solve(f"--restart {tmp_path}/run --probe=-0.5,0.5")
    assert checksums(again) == checksums(first) and again["probes"]
    assert checksums(solve(f"{RUN} --steps 4 --restart {tmp_path}/run")) == checksums(
        solve(f"{RUN} --steps 4"))


@pytest.mark.sanitized
def test_wrong_checkpoints_are_refused(tmp_path):
    good = tmp_path / "good"
    solve(f"{RUN} --steps 1 --checkpoint {good}")
    text = good.read_text()
    for content, words in [(text[:-9], "damaged"), (text.replace('"k":1', '"k":0'), "damaged"),
                           (text.replace("checkpoint 1", "checkpoint 2"), "newer"), ("", "not a")]:
        (tmp_path / "bad").write_text(content)
        assert words in refusal(f"solve {RUN} --restart {tmp_path}/bad")
    for other in ["--problem waves", "--mesh square:2", "--levels 5", "--reaction 1",
                  "--norm energy"]:
        assert other.split()[0] in refusal(f"solve {RUN} {other} --restart {good}")
    assert "cannot open" in refusal(f"solve {RUN} --restart {tmp_path}/absent")


@pytest.mark.parametrize("arguments, status, words", [
    ("--levels x", 2, "--levels"), ("--mesh absent.msh", 2, "absent.msh"),
    ("--levels 3 --coefficient 1.99-x-y", 2, "must be positive"),
    ("--levels 2 --mesh-out /dev/full", 1, "No space"),
    ("--levels 2 --report /dev/full", 1, "No space")])
def test_one_message_from_three_ranks(arguments, status, words):
    assert words in refusal(f"solve {arguments}", status=status, ranks=3)


def test_one_rank_out_of_memory_ends_all():
    limit = '[ "$OMPI_COMM_WORLD_RANK" = 1 ] && ulimit -v 2000000; exec "$@"'
    done = execute(["sh", "-c", limit, "sh", KLMG, "solve", "--problem", "waves", "--dim", "3",
                    "--levels", "8", "--max-memory", "64G"], ranks=2, status=1)
    assert done.stderr.count("klmg: out of memory") == 1


def test_a_home_that_cannot_be_written(tmp_path):
    report = solve("--levels 2", ranks=2, HOME="/proc/self/home", XDG_CACHE_HOME="/proc/self/cache",
                   TMPDIR=str(tmp_path))
    assert report["status"] == "done" and "\r" not in report["stderr"]


def test_dry_run_plans_for_other_ranks():
    plan = solve("--problem waves --mesh cube:13 --levels 8 --dry-run --ranks 4608")["plan"]
    assert plan["dofs"] == (13 * 256 + 1)**3
    assert (plan["fewest_macros"] >= 1, plan["most_macros"]) == (True, 3)
    assert "Krylov" in klmg("solve --problem lshape --dry-run").stdout


@pytest.mark.parametrize("case, ranks", [
    ("--mesh cube:3 --levels 7 --source 1", 1),
    # On few, large elements the workers' scratch counts.
    ("--problem lshape --levels 11 --error off", 1),
    ("--problem lshape --levels 11", 2),
])
def test_dry_run_predicts_memory(case, ranks):
    run = f"{case} --cycles 1 --smooth 1,0 --polish off"
    peak = solve(run, ranks=ranks)["peak_bytes"]
    plan = solve(f"{run} --dry-run --ranks {ranks}")["plan"]
    assert peak > 2**30 and plan["bytes"] == pytest.approx(peak, 0.15)


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    done = subprocess.run([KLMG, "solve", "--levels", "1"], stdout=subprocess.PIPE, stderr=theirs,
                          env=ENVIRONMENT, timeout=TIME_OUT, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"% solving" in terminal.read(4096) and b"\r" not in done.stdout


def test_acceleration_that_does_not_fit_gives_the_need():
    run = "--mesh square:4 --source 1 --levels 8 --coefficient 'if(x*y>0.3,1e6,1)'"
    assert "Krylov acceleration needs" in refusal(f"solve {run} --max-memory 80M", status=1)
