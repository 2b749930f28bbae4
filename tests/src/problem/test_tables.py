"""Measured curves and maps in formulas."""

import itertools

import numpy as np
import pytest

from harness import ROOT, assert_holds, checksums, refusal, solve

CURVE = "0.25,1500\n0.5,-2.5\n0.75,1e3\n"


def values_at(table, formula, points, tmp_path, mesh="square:1"):
    """The formula is the Dirichlet value, and the points are nodes of the boundary."""
    (tmp_path / "t.csv").write_bytes(table)
    probes = " ".join("--probe " + ",".join(map(str, at)) for at in points)
    report = solve(f"--mesh {mesh} --table t={tmp_path}/t.csv --dirichlet '{formula}' --levels 3 "
                   f"{probes}")
    return [probe["value"] for probe in report["probes"]], report["warnings"]


@pytest.mark.sanitized
@pytest.mark.parametrize("text, encoding", [
    (CURVE, "ascii"), (CURVE.replace(",", ",,"), "ascii"),
    ("Probe 7, 2024\r\nx [m];T [°C]\r\n0,25;1500\r\n0,5;-2,5\r\n0,75;1E+03\r\n;\r\n", "cp1252"),
    ("sep=;\n;0,75;1.000,0;\n;0,25;1 500;\n\n;0,50;−2,5;\n;0,25;1500;", "utf-8-sig"),
    ("x\tT\r0,25\t1500\r0,5\t-2,5\r0,75\t1000\r", "utf-16"),
    ('"x","T"\n"0,25","1500"\n"0,5","-2,5"\n"0,75","1000"\n', "utf-8"),
    ('0.25, "1,500.0"\n0.5 , -2.5\n# a remark\n.75, +1000\n', "utf-8"),
    ("2024 run of the rig\n  0,25   1500\n  0,5   -2,5 # cold\n  0,75   1000\n", "utf-8")])
def test_as_spreadsheets_save_it(text, encoding, tmp_path):
    found, warnings = values_at(text.encode(encoding), "t(x)", [(i / 8, 0) for i in range(9)],
                                tmp_path)
    assert found == pytest.approx([1500, 1500, 1500, 748.75, -2.5, 498.75, 1000, 1000, 1000])
    assert warnings == []


@pytest.mark.sanitized
@pytest.mark.parametrize("text, words", [
    ("x,T\n1,2\n3\n", "line 3: it has 1 number, but line 2 has 2"),
    ("1,2\n3,4,5\n", "line 2: it has 3"), ("1;2\n3;n/a\n", "line 2: 'n/a' is not a number"),
    ("1,a\n2,3\n", "line 1: 'a'"), ("1,2\n3,nan\n", "line 2: 'nan'"),
    ("x,T\n#N/A,1\n2,3\n", "line 2: '#N/A'"), ("x,T\n,1\n2,3\n", "line 2: a cell is empty"),
    ("1,2,ok\n", "in line 1, 'ok' is not a number"),
    ("0,1,2\n1,,3\n", "line 2: a cell is empty"), ("1,2\n,3\n", "line 2: a cell is empty"),
    ("1,2\n3,4\n1,5\n", "lines 1 and 3 have the same arguments"),
    ("0,0,1\n1,0,1\n1,2,1\n", "no line has the arguments 0, 2"),
    ("1;1.000\n2;2,5\n", "line 1 has a decimal point and line 2 a decimal comma"),
    ("1,2,3,4,5\n", "5 columns"), ("", "no line has two numbers"), ("PK\3\4\0\0\1", "not text"),
    ("0,0,1\n", "t takes 2 arguments")])
def test_refusals(text, words, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    assert words in refusal(f"solve --mesh square:1 --table t={tmp_path}/t.csv --source 't(x)'")


def test_slips_with_names(tmp_path):
    (tmp_path / "t.csv").write_text(f"l.0,5\n{CURVE}")
    run = "--mesh square:1 --levels 1 --table"
    assert ["line 1 is taken for a title" in text or "uses 't'" in text
            for text in solve(f"{run} t=t.csv", cwd=tmp_path)["warnings"]] == [True, True]
    for options, words in [("t=t.csv --source t", "give its arguments"), ("sin=t.csv", "functions"),
                           ("t=t.csv --report t.csv", "overwrite"), ("t=none.csv", "none.csv")]:
        assert words in refusal(f"solve {run} {options}", cwd=tmp_path)


def test_three_arguments_in_any_order(tmp_path):
    chance = np.random.default_rng(0)
    axes = [np.sort(chance.uniform(-0.1, 1.1, count)) for count in (3, 7, 4)]
    value = chance.normal(size=(3, 7, 4))
    rows = chance.permutation([(*at, own) for at, own in zip(itertools.product(*axes), value.flat)])
    points = [(i / 8, j / 8, 1) for i, j in chance.integers(9, size=(12, 2))]
    expected = []
    for x, y, _ in points:
        own = value
        for axis, at in zip(axes, (y, x * y, x)):
            own = np.apply_along_axis(lambda row: np.interp(at, axis, row), 0, own)
        expected.append(float(own))
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    assert values_at(text.encode(), "t(y,x*y,x)", points, tmp_path, "cube:1")[0] == pytest.approx(
        expected)


def integral(values, step):
    return np.r_[0, np.cumsum(values[1:] + values[:-1]) * step / 2]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("option", ["source", "coefficient"])
def test_kinks_inside_elements_are_in_the_bars(option, seed, tmp_path):
    chance = np.random.default_rng(seed)
    table = np.c_[np.sort(chance.random(4 + 2 * seed)), 1 + chance.random(4 + 2 * seed)]
    np.savetxt(tmp_path / "t.csv", table)
    x = np.linspace(0, 1, 1000001)
    data = np.interp(x, *table.T)
    once = integral(data if option == "source" else 1 / data, x[1])
    u = once[-1] * x - integral(once, x[1]) if option == "source" else once
    goals = solve(f"--mesh square:3 --table t={tmp_path}/t.csv --{option} 't(x)' --dirichlet "
                  f"left:0 --neumann right:{int(option != 'source')} --goal probe:0.6,0.3 "
                  "--goal mean --tolerance 1e-4")["goals"]
    assert_holds(goals[0], np.interp(0.6, x, u), 1e-4)
    assert_holds(goals[1], integral(u, x[1])[-1], 1e-4)


def test_a_spot_between_the_nodes(tmp_path):
    axis = np.linspace(0, 1, 201)
    np.savetxt(tmp_path / "t.csv", [(x, y, 4e4 * (i == 61 and j == 87)) for i, x in enumerate(axis)
                                    for j, y in enumerate(axis)], "%g", ";")
    run = f"--mesh square:2 --table t={tmp_path}/t.csv --source 't(x,y)' --dirichlet left:0"
    assert "between the nodes" in solve(f"{run} --levels 3")["warnings"][0]
    assert_holds(solve(f"{run} --goal flux:left --tolerance 1e-3")["goals"][0], -1, 1e-3)


def test_a_known_solution_differentiates_it(tmp_path):
    (tmp_path / "t.csv").write_text("0,0,1\n0.5,0,3\n1,0,2\n0,2,2\n0.5,2,3\n1,2,7\n")
    coarse, fine = (solve(f"--mesh square:2 --table t={tmp_path}/t.csv --coefficient 't(x,y)' "
                          f"--exact 'sin(x+y)' --levels {level}")["steps"][0]["error"]
                    for level in (4, 5))
    assert coarse / fine > 3.7


def test_from_a_case_file_on_a_curved_part_with_ranks_and_a_restart(tmp_path):
    (tmp_path / "t.csv").write_text("0,4\n0.6,0\n")
    (tmp_path / "case.ini").write_text(
        f"mesh = {ROOT}/tests/geometry/ball.geo\ntable = t = t.csv\nconvection = 1,0\n"
        "source = t(sqrt(x^2+y^2+z^2))\ngoal = probe:0,0,0\ntolerance = 1e-2\n")
    report = solve(f"{tmp_path}/case.ini --checkpoint {tmp_path}/run")
    assert_holds(report["goals"][0], 4 * 0.6**2 / 6, 1e-2)
    assert checksums(solve(f"--restart {tmp_path}/run", ranks=2)) == checksums(report)
    (tmp_path / "t.csv").write_text("0,4\n0.7,0\n")
    assert "a --table differs" in refusal(f"solve --restart {tmp_path}/run")
