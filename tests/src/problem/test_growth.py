"""Ten times the groups, options and lines take about ten times the work. It is counted in the
instructions of the main thread, which no other load on the machine changes."""

import re

import pytest

from harness import KLMG, execute

OPTIONS = ["coefficient = m{i}:{value}", "contact = s{a}:{value}", "sheet = s{b}:{value}",
           "floating = s{c}:0.01", "power = m{i}:1", "line = {i},0.1:{i}.5,0.9:3",
           "group = g{i}=surface:{entity}", "group = w{i}=surface where abs(x-{i}.5)<0.6",
           "anisotropy = m{i}:{value},1"]


def write_strip(path, count):
    """Squares m0, m1, ... between the edges s0, s1, ..."""
    names = [f'2 {i + 1} "m{i}"' for i in range(count)]
    names += [f'1 {i + 1} "s{i}"' for i in range(count + 1)]
    nodes = [f"{2 * i + j + 1} {i} {j} 0" for i in range(count + 1) for j in (0, 1)]
    cells = [f"1 2 {i + 1} {i + 7} {2 * i + 1} {2 * i + 2}" for i in range(count + 1)]
    cells += [f"2 2 {i + 1} {i + 7} {2 * i + 1} {2 * i + 4} {2 * i + j}"
              for i in range(count) for j in (2, 3)]
    sections = {"PhysicalNames": names, "Nodes": nodes,
                "Elements": [f"{n + 1} {cell}" for n, cell in enumerate(cells)]}
    path.write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        f"${name}\n{len(lines)}\n" + "\n".join(lines) + f"\n$End{name}\n"
        for name, lines in sections.items()))


def instructions(folder, count):
    write_strip(folder / "strip.msh", count)
    lines = [option.format(i=i, a=i, b=i + 1, c=i + 2, value=1 + i % 7, entity=i + 7)
             for i in range(1, count - 3, 3) for option in OPTIONS]
    (folder / "case.ini").write_text("\n".join(
        ["mesh = strip.msh", "dirichlet = s0:0", f"dirichlet = s{count}:1", "levels = 1", *lines]))
    execute(["valgrind", "--tool=callgrind", "--separate-threads=yes", "--fair-sched=yes",
             "--callgrind-out-file=counts", KLMG, "solve", "case.ini", "--workers=1",
             "--devices=cpu", "--report=report.json"], cwd=folder)
    return int(re.search(r"^totals: (\d+)", (folder / "counts-01").read_text(), re.M)[1])


@pytest.mark.long
def test_the_work_grows_linearly(tmp_path):
    start, few, many = (instructions(tmp_path, count) for count in (5, 500, 5000))
    assert many - start <= 12 * (few - start)
