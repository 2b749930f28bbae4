"""Runs that are killed, signalled and resumed."""

import json
import os
import random
import signal
import time

import pytest

from harness import TIME_OUT, checksums, ranks_of, refusal, solve, start

RUN = "--problem lshape --levels 4 --error off"


@pytest.mark.long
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
                           (text.replace("checkpoint 3", "checkpoint 4"), "newer"), ("", "not a")]:
        (tmp_path / "bad").write_text(content)
        assert words in refusal(f"solve {RUN} --restart {tmp_path}/bad")
    for other in ["--problem waves", "--mesh square:2", "--levels 5", "--reaction 1",
                  "--norm energy"]:
        assert other.split()[0] in refusal(f"solve {RUN} {other} --restart {good}")
    assert "cannot open" in refusal(f"solve {RUN} --restart {tmp_path}/absent")
