"""Plans against the memory that a run takes."""

import json

import pytest

from harness import checksums, klmg, refusal, solve, start


def test_dry_run_plans_for_other_ranks():
    plan = solve("--problem waves --mesh cube:13 --levels 8 --dry-run --ranks 4608")["plan"]
    assert plan["dofs"] == (13 * 256 + 1)**3
    assert (plan["fewest_macros"] >= 1, plan["most_macros"]) == (True, 3)
    assert "Krylov" in klmg("solve --problem lshape --dry-run").stdout


@pytest.mark.parametrize("case, ranks", [
    ("--mesh cube:3 --levels 7 --source 1", 1),
    # On few, large elements the workers' scratch counts.
    ("--problem lshape --levels 11 --error off", 1),
    pytest.param("--problem lshape --levels 11", 2, marks=pytest.mark.long),
])
def test_dry_run_predicts_memory(case, ranks):
    run = f"{case} --cycles 1 --smooth 1,0 --polish off"
    peak = solve(run, ranks=ranks)["peak_bytes"]
    plan = solve(f"{run} --dry-run --ranks {ranks}")["plan"]
    assert peak > 2**30 and plan["bytes"] == pytest.approx(peak, 0.15)


def test_acceleration_that_does_not_fit_gives_the_need():
    run = "--mesh square:4 --source 1 --levels 8 --coefficient 'if(x*y>0.3,1e6,1)'"
    assert "Krylov acceleration needs" in refusal(f"solve {run} --max-memory 80M", status=1)


@pytest.mark.parametrize("case", ["tensor", "outline", "adapting"])
def test_memory_changes_no_bit(case, gmsh, tmp_path):
    """A budget may refuse a run or end it early, and do nothing else."""
    run = {"tensor": "--mesh square:4 --source 1 --anisotropy 15.5,15.5,-14.5 --levels 7",
           "outline": f"--mesh {gmsh('coax')} --dirichlet in:1 --dirichlet out:0 --levels 2",
           "adapting": "--problem lshape --levels 7 --tolerance 3e-6"}[case]
    free, ends = solve(run), []
    for megabytes in (24, 25, 26, 28, 35, 45, 60, 200):
        job = start(f"{run} --max-memory {megabytes}M --report {tmp_path}/{megabytes}", 1)
        errors = job.communicate(timeout=60)[1]
        ends.append(job.returncode)
        if job.returncode:
            assert "needs" in errors and "allowed" in errors
            continue
        report = json.loads((tmp_path / str(megabytes)).read_text())
        assert checksums(report) == checksums(free) and report["fluxes"] == free["fluxes"]
    assert ends[0] != 0 and ends[-1] == 0
