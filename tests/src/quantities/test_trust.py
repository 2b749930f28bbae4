"""Inputs on which a bar or a tolerance is easily wrong, each with its right value."""

import math
import re
import sys

import pytest

from harness import ROOT, assert_holds, checksums, execute, refusal, solve

ACROSS = "--dirichlet left:0 --dirichlet right:1"


def layer(middle, half, kappa=1e-3):
    return f"{ACROSS} --coefficient 'if(abs(x-{middle})<{half},{kappa},1)'"


def campaign(arguments):
    """The lines of the cases, the faults among them, and the numbers in its table."""
    text = execute(["sh", "-c", f"{sys.executable} {ROOT}/tools/campaign {arguments}; true"]).stdout
    rows = {kind: [float(cell.strip(" %")) for cell in cells.split("|")]
            for kind, cells in re.findall(r"^\| (probe|flux|mean) \|(.*)\|$", text, re.M)}
    return re.findall(r"^ *\d+ (status \d+|time-out)", text, re.M), re.findall("! .*", text), rows


@pytest.mark.long
def test_random_problems():
    outcomes, faults, rows = campaign("11 30 --first 1000")
    assert outcomes.count("status 0") >= 28 and faults == [] and len(rows) == 3
    assert all(within >= 97 and median >= 0.05 for _, _, within, _, median, _ in rows.values())


@pytest.mark.long
@pytest.mark.parametrize("seed, first, count", [(3, 0, 125), (3, 125, 125), (4, 0, 170)])
def test_more_random_problems(seed, first, count):
    outcomes, faults, _ = campaign(f"{seed} {count} --first {first} --families basic "
                                   "--cpu-seconds 4 --jobs 1")
    assert outcomes.count("status 0") >= 0.93 * count and faults == []


@pytest.mark.parametrize("seed, number, families", [
    (21, 882, "basic"), (21, 1240, "basic"), (21, 1441, "basic"), (11, 802, "basic"),
    (13, 63, "basic thin junction cad")],
    ids=["screened corner", "the same, extrapolated", "peak on one row", "front with linear levels",
         "layer in a sample"])
def test_random_problems_that_mislead_the_levels(seed, number, families):
    assert campaign(f"{seed} 1 --first {number} --families {families}")[:2] == (["status 0"], [])


@pytest.mark.parametrize("order", [2, 4])
def test_arcs_of_one_edge(sample, order):
    assert_holds(sample("one-edge-arc", f"-order {order}", status=3)["goals"][0], 0.25, 1e-3)


def test_a_narrow_source_under_a_varying_kappa(sample):
    report = sample("narrow-source")
    assert_holds(report["goals"][0], math.pi / 8190 / report["groups"]["body"]["size"], 2e-2)


def test_a_peak_on_a_curved_mesh(sample):
    last = sample("curved-peak")["steps"][-1]
    assert last["error"] <= min(6e-4, last["ceiling"])


def test_a_false_source_shifts_a_body_that_only_a_weak_film_holds():
    report = solve("--mesh square:3 --source 'exp(-((x-0.669)^2+(y-0.553)^2)/4e-5)/(pi*4e-5)' "
                   "--convection 0.01,0 --levels 5")
    assert_holds(report["groups"]["top"]["mean"], 25, 50)


@pytest.mark.long
@pytest.mark.parametrize("mesh, middle, half", [(3, 0.41, 0.001), (5, 0.412, 0.0005)])
def test_very_thin_layers(mesh, middle, half):
    report = solve(f"--mesh square:{mesh} {layer(middle, half)} --tolerance 1e-2")
    assert_holds(report["fluxes"]["right"], 1 / (1 + 1998 * half), 0.15)


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["square:4", "cube:2"])
@pytest.mark.parametrize("middle", [0.5, 0.4375], ids=["in a sample", "in a row"])
def test_one_row_of_nodes_does_not_resolve_a_layer(mesh, middle):
    report = solve(f"--mesh {mesh} {layer(middle, 0.002)} --levels 4")
    assert report["steps"][0]["ceiling"] is None and "too few" in report["warnings"][0]
    assert report["fluxes"]["right"]["estimate"] is None


@pytest.mark.parametrize("mesh", ["square:5", "cube:2"])
def test_a_hopeless_layer_is_given_up_early(mesh):
    report = solve(f"--mesh {mesh} {layer(0.412, 1e-6 if 'square' in mesh else 1e-4, 1e-6)} "
                   "--tolerance 1e-2 --max-memory 2G", status=3)
    assert "mesh the layer" in report["stopped_by"] and report["peak_bytes"] < 5e8
    assert report["fluxes"]["right"]["estimate"] is None


@pytest.mark.long
def test_a_hopeless_tolerance_is_given_up_early(tmp_path):
    run = ("--mesh cube:2 --exact 'sin(9*x)*exp(y*z)' --extrapolate off --error off "
           f"--max-memory 2G --checkpoint {tmp_path}/c")
    report = solve(f"{run} --tolerance 1e-9", status=3)
    assert "looser tolerance" in report["stopped_by"] and report["peak_bytes"] < 1e9
    assert checksums(solve(f"{run} --tolerance 1e-9", status=3, ranks=2))[0] == checksums(report)[0]
    enough = 2 * report["steps"][-1]["estimate"]
    assert solve(f"{run} --tolerance {enough} --restart {tmp_path}/c")["status"] == "done"


# Just beyond a row of nodes that all the compared levels have.
JUMP = 0.3755


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["square:2", "cube:1"])
@pytest.mark.parametrize("data, flux", [
    (f"{ACROSS} --coefficient 'if(x<{JUMP},0.1,1)'", 1 / (1 + 9 * JUMP)),
    (f"--dirichlet left:0 --dirichlet right:0 --source 'x<{JUMP}'", -JUMP**2 / 2),
    (f"--dirichlet right:0 --neumann 'left:y<{JUMP}'", -JUMP)], ids=["kappa", "source", "flux"])
def test_a_jump_along_the_rows_of_nodes(mesh, data, flux):
    for level in (4, 5):
        assert_holds(solve(f"--mesh {mesh} {data} --levels {level}")["fluxes"]["right"], flux, 0.2)


def test_ranks_weigh_jumps_alike():
    run = f"--mesh square:4 {layer(0.37, 0.02, 0.1)} --source 'y<{JUMP}' --tolerance 1e-2"
    one, three = solve(run), solve(run, ranks=3)
    assert checksums(one) == checksums(three) and one["fluxes"] == three["fluxes"]


def test_linear_levels_show_the_quadratures_error():
    report = solve("--mesh square:2 --source 'exp(-((x-0.51)/0.012)^2)/0.012/sqrt(pi)' "
                   "--dirichlet left:0 --tolerance 1e-2 --extrapolate off")
    assert_holds(report["fluxes"]["left"], -1, 0.1)


def test_the_bushing_on_a_mesh_of_order_2(tmp_path):
    part = ROOT / "tools/benchmark/parts/bushing"
    execute(["gmsh", part / "part.geo", *"-2 -order 2 -optimize_ho -o part.msh".split()],
            cwd=tmp_path)
    for degree in ("auto", "1"):
        report = solve(f"{part}/case.ini --mesh {tmp_path}/part.msh --relative-tolerance 1e-3 "
                       f"--degree {degree}")
        assert_holds(report["goals"][0], 5.24308e-6, 6e-9)
        assert_holds(report["goals"][1], 36016.9, 37)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_gradients_bar_holds_the_outline(sample, order):
    groups = sample("shells-with-contact", f"-order {order}")["groups"]
    inner, outer = groups["m0"]["gradient"], groups["m1"]["gradient"]
    assert_holds(outer, 8753.98, 2500 if order == 1 else 50)
    assert not inner["singular"]
    if order == 1:
        assert inner["estimate"] is None
    else:
        assert_holds(inner, 72949.86, 300)


def test_a_floating_axis_has_no_limit(sample):
    report = sample("floating-on-axis", options="--levels 4")
    assert report["groups"]["left"]["mean"]["estimate"] is None
    assert "on the axis" in report["warnings"][0] and "no limit" in report["warnings"][0]


@pytest.mark.parametrize("data", ["--source 1e-170", "--source 1e-170 --goal mean",
                                  "--coefficient 1e-170 --dirichlet x*y"])
def test_numbers_whose_squares_underflow(data):
    assert "underflow" in refusal(f"solve --mesh square:2 {data} --relative-tolerance 1e-8")


def test_small_numbers_whose_squares_do_not():
    report = solve("--mesh square:2 --probe .5,.5 --source 1e-130 --relative-tolerance 1e-8")
    assert_holds(report["probes"][0], 7.36713532815e-132, 1e-139)
