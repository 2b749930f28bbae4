"""Tolerances on fluxes, probes and means."""

import json
import math
import signal

import meshio
import pytest

from curved_parts import PARTS
from harness import ROOT, checksums, refusal, solve, start
from known_parts import KNOWN

T4 = KNOWN["nafems-t4"].options


def assert_met(report, *truths):
    for goal, true in zip(report["goals"], truths, strict=True):
        assert goal["met"] and abs(goal["value"] - true) <= goal["estimate"] <= goal["target"]


@pytest.mark.sanitized
@pytest.mark.parametrize("name, goal, true", [
    ("nafems-t4", "flux:hot", 10287.949), ("nafems-t4", "flux:conv", -10287.949),
    ("nafems-t4", "probe:0.6,0.2", 18.2537565), ("motz", "probe: 0.1, 0.1", 141.1197537)])
@pytest.mark.parametrize("degree", ["auto", "1"])
def test_references_to_six_digits(name, goal, true, degree, gmsh):
    report = solve(f"--mesh {gmsh(name)} {KNOWN[name].options} --goal '{goal}' "
                   f"--relative-tolerance 1e-6 --degree {degree}")
    assert_met(report, true)
    assert report["goals"][0]["name"] == goal and report["steps"][-1]["dofs"] < 1e6
    assert report["target"] == pytest.approx(1e-6 * abs(true), 1e-5)


@pytest.mark.parametrize("method", ["", "--degree 1", "--extrapolate off", "--levels 4",
                                    "--norm energy"])
def test_several_goals_in_3d(method, gmsh):
    known = KNOWN["block"]
    report = solve(f"--mesh {gmsh('block')} {known.options} --goal flux:left --goal mean:soft "
                   f"--goal mean:left --goal probe:0.3,0.4,0.5 --tolerance 4e-3 --error off "
                   f"{method}")
    assert_met(report, known.fluxes["left"], known.means["soft"], known.means["left"],
               known.solution(0.3, 0.4, 0.5))
    assert report["probes"] == []
    assert report["steps"][-1]["extrapolated"] == (method in ("", "--degree 1", "--norm energy"))


def test_a_goal_refines_only_what_it_needs():
    """The peak is far from the probe, and a large reaction screens it."""
    run = ("--mesh square:4 --reaction 400 --error off --tolerance 1e-8 "
           "--exact 'sin(3*x)*y+exp(-2000*((x-0.85)^2+(y-0.9)^2))'")
    aimed = solve(f"{run} --goal probe:0.1,0.2")
    assert_met(aimed, math.sin(0.3) * 0.2)
    assert 4 * aimed["steps"][-1]["dofs"] < solve(run)["steps"][-1]["dofs"]


def test_a_goal_within_one_level_takes_that_level():
    run = "--mesh square:4 --exact 'sin(3*x)*exp(y)' --goal probe:0.3,0.6 --degree 1"
    bar = solve(f"{run} --tolerance 1")["goals"][0]["estimate"]
    reports = [solve(f"{run} --tolerance {bar / 4}", ranks=ranks) for ranks in (1, 2)]
    assert_met(reports[0], math.sin(0.9) * math.exp(0.6))
    first, second = reports[0]["steps"]
    assert (first["level"], second["level"]) == (4, 5) and second["macros"] < 1.25 * first["macros"]
    assert checksums(reports[0]) == checksums(reports[1])


def kellogg_case(folder):
    lines = (ROOT / "tools/benchmark/cases/kellogg/case.ini").read_text().splitlines()
    (folder / "case.ini").write_text(
        "\n".join(line for line in lines if not line.startswith(("mesh", "relative"))))
    return folder / "case.ini"


@pytest.mark.parametrize("wanted", [1e-3, 5e-4])
def test_kelloggs_singularity_in_the_norm(wanted, gmsh, tmp_path):
    """The linear levels alone would put its ceiling at half the error."""
    report = solve(f"{kellogg_case(tmp_path)} --mesh {gmsh('kellogg')} "
                   f"--relative-tolerance {wanted}")
    assert report["steps"][-1]["error"] <= report["target"]


@pytest.mark.long
def test_kelloggs_singularity_to_six_digits(gmsh, tmp_path):
    """That takes elements of 1e-29, which a checkpoint must hold too."""
    true = math.hypot(0.3, 0.2)**0.1 * math.cos(0.1 * (math.pi / 2 + 14.92256510455152)) \
        * math.cos(0.1 * (math.atan2(0.2, 0.3) - math.pi / 4))
    case = kellogg_case(tmp_path)
    report = solve(f"{case} --mesh {gmsh('kellogg')} --goal probe:0.3,0.2 --error off "
                   f"--relative-tolerance 1e-6 --checkpoint {tmp_path}/run.ck")
    assert_met(report, true)
    assert checksums(solve(f"--restart {tmp_path}/run.ck", ranks=2))[-1] == checksums(report)[-1]


def test_the_mean_of_a_floating_part_and_of_the_whole():
    run = "--mesh square:2 --exact 'cos(pi*x)*cos(pi*y)' --neumann 0 --tolerance 1e-7"
    assert_met(solve(f"{run} --goal probe:0.2,0.1"),
               math.cos(0.2 * math.pi) * math.cos(0.1 * math.pi))
    assert_met(solve("--mesh square:2 --exact 'sin(x)*exp(y)' --goal mean --tolerance 1e-9"),
               (1 - math.cos(1)) * (math.e - 1))


def test_the_outline_keeps_a_goal_out_of_reach(gmsh):
    run = f"{PARTS['coax'].options} --goal flux:in --relative-tolerance 1e-5"
    true = PARTS["coax"].fluxes["in"]
    report = solve(f"--mesh {gmsh('coax')} {run}", status=3)
    goal = report["goals"][0]
    assert "outline" in report["stopped_by"] and "gmsh -2 -order" in report["warnings"][0]
    assert not goal["met"] and abs(goal["value"] - true) <= goal["estimate"]
    assert len(report["steps"]) <= 2
    assert_met(solve(f"--mesh {gmsh('coax', '-order 4')} {run}"), true)


def test_the_solution_outlasts_the_duals(tmp_path):
    """The budget ends the run after the duals were solved on the solution's own level."""
    run = "--mesh square:2 --source 1+x --levels 3 --tolerance 1e-9 --goal mean"
    solve(f"{run} --max-macros 8 --output {tmp_path}/after.vtu", status=3)
    solve(f"{run} --steps 0 --output {tmp_path}/alone.vtu", status=3)
    after, alone = (meshio.read(tmp_path / f"{name}.vtu") for name in ("after", "alone"))
    assert list(after.point_data["u"]) == list(alone.point_data["u"])


def test_round_off_keeps_a_goal_out_of_reach():
    report = solve("--mesh square:2 --source x-0.5 --goal mean --relative-tolerance 1e-3", status=3)
    assert "round-off" in report["stopped_by"] and report["steps"][-1]["dofs"] < 2e6


@pytest.mark.parametrize("degree", ["auto", "1"])
@pytest.mark.long
def test_ranks_devices_and_restarts(degree, gmsh, tmp_path):
    run = (f"--mesh {gmsh('nafems-t4')} {T4} --goal flux:hot --goal mean --relative-tolerance 1e-5 "
           f"--degree {degree}")
    whole = solve(f"{run} --checkpoint {tmp_path}/run")
    spread, resumed = solve(run, ranks=3), solve(f"--restart {tmp_path}/run", ranks=2)
    assert checksums(spread) == checksums(resumed) == checksums(whole)
    assert spread["goals"] == resumed["goals"] == whole["goals"]
    assert spread["groups"] == whole["groups"]
    further = solve(f"--restart {tmp_path}/run --relative-tolerance 1e-6 --devices opencl")
    assert_met(dict(further, goals=further["goals"][:1]), 10287.949)


def test_an_interrupted_run_gives_the_last_solves_numbers(tmp_path):
    job = start(f"--problem lshape --levels 8 --steps 30 --probe=-0.5,0.5 --report {tmp_path}/r", 1)
    for _ in range(3):
        job.stdout.readline()
    job.send_signal(signal.SIGUSR1)
    printed = job.communicate(timeout=60)[0]
    report = json.loads((tmp_path / "r").read_text())
    assert job.returncode == 75 and "flux through notch" in printed
    for found, true in (report["probes"][0], 0.5**(1 / 3)), (report["fluxes"]["notch"], -2):
        assert abs(found["value"] - true) <= found["estimate"] < 1e-3


@pytest.mark.sanitized
@pytest.mark.parametrize("goal, words", [
    ("flux", "flux:GROUP"), ("heat:left", "flux:GROUP"), ("probe:1", "a point"),
    ("probe:2,2", "outside"), ("flux:lft", "left, right"), ("mean:lft", "left, right"),
    ("mean --mark bulk:0.5", "--mark"), ("mean --indicator scaled:1", "--indicator")])
def test_bad_goals(goal, words):
    assert words in refusal(f"solve --source 1 --tolerance 1e-3 --goal {goal}")


def test_a_goal_needs_a_tolerance():
    assert "--tolerance" in refusal("solve --source 1 --goal mean")
