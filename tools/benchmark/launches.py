"""What the device kernels would ask of a GPU: their work-groups, and the bytes of a sweep."""

import json
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

from benchmark.runs import BUILD, ENVIRONMENT, print_table, solve

# To the rows around a row, as steps in j and k.
NEIGHBOURS = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (-1, 1), (1, -1)]
Row = tuple[int, int]


def sweep_bytes(level: int, strip: int, shared: bool) -> float:
    """For each node of a tetrahedron. A row is fetched once by every work-group that reads it or,
    if they share a cache, once by every launch."""
    n = 2 ** level
    relaxed: dict[tuple[int, ...], list[Row]] = defaultdict(list)
    for k in range(1, n):
        for j in range(1, n - k - 1):
            launch = (k % 2, j % strip == strip - 1)
            relaxed[launch if shared else (*launch, k, j // strip)].append((j, k))
    doubles = 0
    for rows in relaxed.values():
        read = {(j + dj, k + dk) for j, k in rows for dj, dk in NEIGHBOURS}
        doubles += sum(n - j - k + 1 for j, k in [*read, *rows, *rows])  # u, b, and u again
    return float(8 * doubles / ((n + 1) * (n + 2) * (n + 3) // 6))


def print_launches(level: int = 8) -> None:
    run = f"--mesh cube:1 --source 1 --levels {level} --devices opencl"
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        solve(f"{run} --cycles 1 --polish off")  # compiles the kernels
        with patch.dict(ENVIRONMENT, LD_PRELOAD=str(BUILD / "tools/opencl_spy.so"),
                        SPY_LOG=str(log)):
            solve(run)
        events = [json.loads(line) for line in log.read_text().splitlines()]
    seconds: dict[tuple[str, int], float] = defaultdict(float)
    for event in events:
        if "kernel" in event:
            seconds[event["kernel"], event["groups"]] += event["seconds"]
    whole = sum(seconds.values())
    print_table(f"The launches that take over 1 % of the kernels' {whole:.3g} s on level {level}",
                ["kernel", "work-groups", "% of the time"],
                [[*launch, 100 * seconds[launch] / whole]
                 for launch in sorted(seconds, key=lambda launch: -seconds[launch])
                 if seconds[launch] > 0.01 * whole])
    print_table("The bytes that a sweep moves for each node, by count",
                ["rows in a strip", "with a shared cache", "without"],
                [[strip, sweep_bytes(level, strip, True), sweep_bytes(level, strip, False)]
                 for strip in (16, 4)])
