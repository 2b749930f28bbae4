"""The same bits under every policy, grain and number of ranks."""

import functools

import pytest

from harness import MIXED, checksums, last_step, solve

RUNS = {"3D": f"--mesh fichera {MIXED} --levels 3 --steps 1",
        "2D": "--problem lshape --levels 5 --tolerance 1e-4 --error off",
        "extrapolated": f"--mesh fichera {MIXED} --tolerance 1e-2 --probe=-0.3,0.4,0"}
POLICIES = "lws ws eager prio random dm dmda dmdar dmdas modular-heft heteroprio".split()


@functools.cache
def reference(run):
    return solve(f"{RUNS[run]} --workers 1")


@pytest.mark.parametrize("policy", POLICIES)
def test_same_bits_under_every_policy(policy):
    report = solve(f"{RUNS['3D']} --workers 2 --sched {policy} --grain 1000")
    assert report["runtime"]["scheduler"] == policy
    assert checksums(report) == checksums(reference("3D"))


@pytest.mark.sanitized
@pytest.mark.parametrize("run, ranks, options", [
    ("2D", 1, "--grain 0"), ("3D", 1, "--grain 0"), ("2D", 2, ""), ("3D", 2, "--grain 0"),
    ("2D", 3, "--sched dmdas"), ("3D", 3, "--workers 2 --sched random"),
    ("extrapolated", 2, "--sched random")])
def test_same_bits_on_any_ranks_and_grain(run, ranks, options):
    report = solve(f"{RUNS[run]} {options}", ranks=ranks)
    assert checksums(report) == checksums(reference(run))
    assert report["probes"] == reference(run)["probes"]
    assert report["fluxes"] == reference(run)["fluxes"] and report["runtime"]["ranks"] == ranks


@pytest.mark.parametrize("ranks", [4, 8])
@pytest.mark.long
def test_more_ranks_than_elements_over_tcp(ranks):
    run = "--mesh cube:1 --source 1 --levels 2 --steps 1 --cycles 1 --polish off"
    report = solve(run, ranks=ranks, OMPI_MCA_btl="self,tcp", OMPI_MCA_btl_tcp_if_include="lo")
    assert checksums(report) == checksums(solve(run))


def test_grain_zero_gives_each_element_its_tasks():
    def tasks(grain):
        return last_step(f"--mesh square:3 --source 1 --levels 2 --cycles 1 --smooth 1,1 "
                         f"--polish off --grain {grain}")["tasks"]
    assert tasks(0)["smooth"] == 18 * tasks(10**6)["smooth"] == 18 * 6


@functools.cache
def curved_part(mesh, ranks):
    return solve(f"--mesh {mesh} --dirichlet in:1 --convection out:2+x,y --contact mid:20 "
                 "--coefficient core:3 --probe 1.2,0.3,0.1 --levels 2 --steps 1 --workers 1",
                 ranks=ranks)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [2, 5, 8])
def test_messages_on_an_adapted_curved_part_with_a_contact(ranks, gmsh):
    mesh = gmsh("shells", "-setnumber dim 3 -order 2 -clscale 0.5")
    alone, shared = curved_part(mesh, 1), curved_part(mesh, ranks)
    assert 2000 < alone["steps"][0]["macros"] < alone["steps"][1]["macros"]
    assert shared["runtime"]["ranks"] == ranks and shared["transfers"]["messages"] > 100 * ranks
    assert checksums(shared) == checksums(alone)
    assert all(shared[key] == alone[key] for key in ("probes", "fluxes", "groups"))
