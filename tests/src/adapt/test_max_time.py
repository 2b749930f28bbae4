"""--max-time. Without it, each of these runs would outlast the tests' time-out."""

import math

import pytest

from harness import ROOT, checksums, refusal, solve

ENDLESS = "--problem lshape --levels 5 --steps 1000 --error off"


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.long
def test_the_steps_so_far_are_kept_and_resume(ranks, tmp_path):
    report = solve(f"{ENDLESS} --max-time 2 --checkpoint {tmp_path}/run --output {tmp_path}/u.pvtu",
                   status=3, ranks=ranks)
    assert report["status"] == "tolerance-not-met" and "--max-time" in report["stopped_by"]
    assert (tmp_path / "u.pvtu").exists() or "during a step" in report["stderr"]
    steps = len(report["steps"])
    resumed = solve(f"--restart {tmp_path}/run --steps {steps}")
    assert checksums(resumed) == checksums(solve(f"{ENDLESS} --steps {steps}"))


def test_a_level_that_takes_too_long_gives_way_to_a_lower_one():
    run = "--mesh cube:1 --source 1 --cycles 100 --smooth 20,20 --probe 0.5,0.5,0.5"
    report = solve(f"{run} --levels 8 --max-time 2", status=3)
    [step], [probe] = report["steps"], report["probes"]
    assert 3 <= step["level"] < 8
    assert abs(probe["value"] - 0.05621282987) <= probe["estimate"]  # from a series


@pytest.mark.parametrize("options", ["--levels 7 --steps 2", "--tolerance 1e-7"])
def test_ample_time_changes_nothing(options):
    run = f"--problem lshape {options}"
    assert checksums(solve(f"{run} --max-time 100")) == checksums(solve(run))


def test_a_part_ends_with_a_true_bar():
    report = solve(f"--mesh {ROOT}/tests/geometry/spheres.geo --dirichlet in:1 --dirichlet out:0 "
                   "--goal flux:in --tolerance 1e-13 --max-time 3", status=3)
    assert abs(report["goals"][0]["value"] - 8 * math.pi) <= report["goals"][0]["estimate"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_first_solve_that_cannot_end_in_time_is_stopped(ranks):
    message = refusal("solve --mesh cube:20 --source 1 --levels 3 --cycles 100 --smooth 50,50 "
                      "--max-time 0.1", status=3, ranks=ranks)
    assert "before the first result" in message


def test_the_time_must_be_positive():
    assert "--max-time" in refusal("solve --max-time 0")
