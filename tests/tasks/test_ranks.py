"""What ranks send and keep, and failures that they must leave together."""

import json
import sys

import pytest

from harness import KLMG, checksums, execute, refusal, run_unit, solve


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


@pytest.mark.sanitized
def test_sums_and_the_tree():
    assert run_unit("ranks")


def test_collectives_are_small_and_those_of_a_cycle_do_not_grow():
    def run(more):
        report = solve(f"--mesh cube:8 --source 1 --levels 3 {more}", ranks=2)
        return report["transfers"]["collective_bytes"], report["steps"]
    size, steps = run("--steps 1")
    assert size < 100 * sum(step["macros"] for step in steps)
    (less, [loose]), (more, [tight]) = run("--residual 1e-4"), run("--residual 1e-10")
    assert 0 < (more - less) / (tight["cycles"] - loose["cycles"]) < tight["macros"] / 3


def test_the_curves_of_the_input_stay_on_rank_0(gmsh):
    run = (f"--mesh {gmsh('spheres', '-order 2 -clscale 0.33')} --dirichlet in:1 "
           "--dirichlet out:0 --levels 1 --probe 1.5,0,0 --line 0,0,0:2,0,0:9")
    alone, shared = solve(run), solve(run, ranks=2)
    assert shared["transfers"]["collective_bytes"] < 100 * shared["steps"][0]["macros"]
    assert all(alone[key] == shared[key] for key in ("probes", "fluxes", "lines"))


def test_a_rank_holds_only_its_share_of_a_plate():
    """Lines cross the whole of this mesh, but only in z."""
    def other_rank(tensor):
        return solve(f"--mesh cube:20 --source 1 --levels 0 --dry-run --ranks 64 "
                     f"--anisotropy {tensor}")["plan"]
    plain, thin = other_rank("1,1,1"), other_rank("1,1,100")
    saved = [plan["bytes_per_rank"] - plan["bytes_per_other_rank"] for plan in (plain, thin)]
    assert saved[1] > 0.7 * saved[0]


PEAK_OF_RANK = """import os, resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def test_other_ranks_keep_little_of_the_whole_mesh():
    def peak(cubes, ranks):
        return 1024 * int(execute([sys.executable, "-c", PEAK_OF_RANK, KLMG, "solve", "--mesh",
                                   f"cube:{cubes}", "--source", "1", "--levels", "0",
                                   "--workers", "1"], ranks=ranks).stdout)
    # A rank has 24,000 elements of its own in both.
    assert peak(27, 5) - peak(20, 2) < 200 * 6 * (27**3 - 20**3)


def test_excerpts_go_down_a_tree_of_two_levels():
    run = "--problem waves --mesh cube:2 --levels 2 --steps 1"
    assert checksums(solve(f"{run} --workers 1", ranks=15)) == checksums(solve(run))


def test_messages_leave_before_the_last_block_is_done(tmp_path):
    """A task that packs messages has no elements. With one worker, tasks follow each other."""
    run = "--mesh cube:3 --source 1 --levels 4 --cycles 1 --polish off --workers 1"
    report = solve(f"{run} --grain 0 --sched prio --trace {tmp_path}/t.json", ranks=6)
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    early = 0
    for rank in range(6):
        own = sorted((event["ts"], event["args"]["macros"], event["args"]["operation"])
                     for event in events
                     if event["ph"] == "X" and event["pid"] == rank and event["args"]["level"] == 4)
        letters = "".join("b" if operation != "exchange" else "g" if macros else "p"
                          for _, macros, operation in own)
        early += letters.count("pb")
    whole = solve(f"{run} --grain 100000000", ranks=6)
    assert early > 0 and report["transfers"]["messages"] == whole["transfers"]["messages"]
