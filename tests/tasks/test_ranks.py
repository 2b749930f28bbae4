"""Failures that all ranks must leave together."""

import pytest

from harness import KLMG, execute, refusal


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
