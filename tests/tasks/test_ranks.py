"""What ranks send and keep, and failures that they must leave together."""

import sys

import pytest

from harness import KLMG, execute, refusal, run_unit, solve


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
