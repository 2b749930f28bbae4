"""Schemes, tolerances and limits."""

import math

import pytest

from harness import PEAK, checksums, last_step, run_unit, solve


def test_schemes_rank_as_in_the_paper():
    def cost(scheme):
        step = last_step(f"--problem lshape --levels 6 --steps 5 --indicator exact {scheme}")
        return step["error"] * step["macros"]
    assert cost("--scheme kl") < cost("--scheme k+l") < cost("--scheme uniform")
    steps = solve("--problem waves --scheme k+l --steps 2 --levels 3")["steps"]
    assert [step["level"] for step in steps] == [0, 0, 3]


@pytest.mark.sanitized
@pytest.mark.parametrize("options", ["--indicator unscaled:2", "--indicator scaled:1",
                                     "--norm lumped --indicator unscaled:1", "--mark bulk:0.5"])
def test_indicators_find_the_corner(options):
    first, *_, last = solve(f"--problem lshape --levels 4 --steps 3 {options}")["steps"]
    assert last["error"] * last["macros"] < 0.5 * first["error"] * first["macros"]


@pytest.mark.parametrize("problem, wanted", [
    ("--problem lshape", 1e-6), (PEAK, 1e-5), ("--problem lshape --norm energy", 5e-3),
    ("--mesh fichera --exact '(x^2+y^2+z^2)^0.25'", 1e-3)])
def test_tolerance_is_met_cheaply(problem, wanted):
    report = solve(f"{problem} --tolerance {wanted} --extrapolate off")
    last = report["steps"][-1]
    assert last["asymptotic"] and last["level"] == report["options"]["levels"]
    assert wanted / 10 < last["error"] <= 1.1 * wanted
    assert sum(step["dofs"] for step in report["steps"]) <= 2.5 * last["dofs"]


def test_steering_takes_few_steps_and_does_not_overshoot():
    steps = solve("--mesh square:2 --exact 'sin(3*x)*exp(y)' --levels 6 --tolerance 1e-6")["steps"]
    counts = [step["macros"] for step in steps]
    assert all(after <= 4 * before for before, after in zip(counts, counts[1:]))
    assert len(set(counts)) <= 3 + math.log(counts[-1] / counts[0], 4)
    assert 0.65e-6 < steps[-1]["error"] <= 1e-6


def test_an_even_error_is_met_by_levels_alone(gmsh):
    """Green tetrahedra would add more error here than the red ones remove."""
    report = solve(f"--mesh {gmsh('spheres')} --exact '2/sqrt(x^2+y^2+z^2)-1' "
                   "--relative-tolerance 5e-4 --extrapolate off")
    last = report["steps"][-1]
    assert len({step["macros"] for step in report["steps"]}) == 1
    assert last["level"] == report["options"]["levels"]
    assert last["error"] <= 5e-4 * last["norm"] < report["steps"][-2]["error"] * 1.3


@pytest.mark.parametrize("problem", [
    "--problem waves --dim 3 --param omega=20 --param alpha=2 --levels 3",
    "--problem waves --levels 6"])
def test_a_doubtful_estimate_does_if_its_ceiling_does(problem):
    step = last_step(f"{problem} --steps 0 --tolerance 100")
    assert not step["asymptotic"] and max(step["error"], step["estimate"]) <= step["ceiling"]
    solve(f"{problem} --steps 0 --tolerance {1.11 * step['ceiling']}")
    solve(f"{problem} --steps 0 --tolerance {step['ceiling']}", status=3)


def test_a_run_that_ended_on_a_low_level_can_go_further(tmp_path):
    run = "--mesh cube:2 --exact 'sin(x+y)*exp(z)' --extrapolate off"
    first = solve(f"{run} --tolerance 1e-2 --checkpoint {tmp_path}/c")
    again = solve(f"{run} --tolerance 1e-2 --restart {tmp_path}/c")
    further = solve(f"{run} --tolerance 1e-4 --restart {tmp_path}/c")
    assert len(first["steps"]) == 1 and checksums(again) == checksums(first)
    assert further["steps"][-1]["error"] <= 1e-4
    assert solve(f"{run} --tolerance 1e-2 --output-level 5")["options"]["levels"] >= 5


def test_relative_tolerance_follows_the_solutions_size():
    steps = [last_step(f"--mesh square:2 --exact '{size}*sin(3*x)*y' --relative-tolerance 1e-4")
             for size in (1, 2**30)]
    assert steps[0]["macros"] == steps[1]["macros"]
    assert steps[1]["error"] <= 1e-4 * steps[1]["norm"]


def test_a_linear_solution_ends_at_once():
    steps = solve("--mesh cube:1 --exact 1+x-2*z --tolerance 1e-10")["steps"]
    assert len(steps) <= 2 and steps[-1]["macros"] == 6 and steps[-1]["error"] < 1e-13


def test_a_peak_that_steering_cannot_see_is_found():
    steps = solve("--mesh square:2 --exact 'x+exp(-1e5*((x-0.4531)^2+(y-0.2969)^2))' "
                  "--levels 7 --tolerance 1e-5")["steps"]
    assert steps[0]["estimate"] < 1e-6 and steps[-1]["error"] <= 1.1e-5


@pytest.mark.sanitized
@pytest.mark.parametrize("limit, word", [
    ("--steps 2", "--steps"), ("--max-macros 60", "--max-macros"), ("--max-memory 30M", "memory")])
def test_limits_end_with_status_3(limit, word):
    report = solve(f"--problem lshape --levels 5 --tolerance 1e-9 {limit}", status=3)
    assert report["status"] == "tolerance-not-met" and word in report["stderr"]
    assert report["steps"][-1]["level"] == 5 and report["solution"]["max"] > 1


@pytest.mark.parametrize("extrapolate", ["on", "off"])
def test_the_last_solve_of_a_run_that_is_out_of_reach_fits(extrapolate):
    report = solve("--mesh square:2 --exact 'sin(3*x)*exp(y)' --tolerance 1e-14 --error off "
                   f"--max-memory 150M --extrapolate {extrapolate}", status=3)
    assert "memory" in report["stopped_by"] and 20 * report["steps"][-1]["dofs"] < 150 * 2**20
    assert min(step["level"] for step in report["steps"]) >= 3


def test_memory_budget_keeps_the_last_results():
    report = solve("--problem lshape --levels 6 --steps 20 --max-memory 30M --probe=-1,1")
    assert report["status"] == "done" and "memory" in report["stopped_by"]
    assert 1 < len(report["steps"]) < 20 and report["probes"][0]["value"] == pytest.approx(2**(1/3))


@pytest.mark.sanitized
def test_marking():
    assert run_unit("marking")
