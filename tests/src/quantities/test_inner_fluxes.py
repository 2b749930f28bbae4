"""Fluxes through inner surfaces and contacts, fixed parts, and heated faces."""

import math

import pytest

from harness import assert_holds, checksums, refusal, solve

METHODS = ["", "--degree 1"]

# Three strips along x. The cuts at x = 1 and x = 2 each have a lower and an upper half.
STRIPS = """SetFactory("OpenCASCADE");
For i In {0:5}
  Rectangle(i + 1) = {i % 3, 0.5 * Floor(i / 3), 0, 1, 0.5};
EndFor
Coherence; MeshSize{:} = 0.4;
Physical Surface("a") = {1, 4}; Physical Surface("b") = {2, 3, 5, 6};"""
GROUPS = " ".join(f"--group '{name}=curve where {where}'" for name, where in {
    "left": "x==0", "right": "x==3", "joint": "x==1", "cut": "x==2", "half": "x==2 && y<=0.5",
    "both": "x==1 || x==2", "tee": "x==2 || (y==0.5 && x>=2)"}.items())


@pytest.fixture(scope="module")
def strips(gmsh):
    mesh = gmsh(None, "-save_all", STRIPS)
    return f"--mesh {mesh} {GROUPS}"


def test_the_sample_of_an_interface(sample):
    report = sample("flux-through-interface")
    assert_holds(report["goals"][0], 1, 1e-4)
    assert report["goals"][0]["from"] == report["fluxes"]["film"]["from"] == "hi"
    assert "from hi" in report["stdout"] and abs(report["balance"]) < 1e-10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("group, side, truth", [
    ("joint", "b", math.e * (1 - math.cos(1))), ("cut", "+x", math.e**2 * (1 - math.cos(1))),
    ("half", "+x", math.e**2 * (1 - math.cos(0.5))),
    ("both", "+x", (math.e + math.e**2) * (1 - math.cos(1)))])
def test_a_manufactured_flow(group, side, truth, method, strips):
    """The surfaces end on Dirichlet boundary, and one of them inside."""
    goal = solve(f"{strips} --exact 'exp(x)*sin(y)+y^3' --goal flux:{group} --tolerance 1e-5 "
                 f"{method}")["goals"][0]
    assert_holds(goal, truth, 1e-5)
    assert goal["from"] == side


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("contact", ["", "--contact 'joint:1+9*y'", "--contact joint:1e9"])
def test_all_that_one_side_makes_goes_through(contact, method, strips):
    report = solve(f"{strips} --source 'a:6*x*y' --power left:2 --coefficient b:7 {contact} "
                   f"--dirichlet right:y --goal flux:joint --tolerance 1e-5 {method}")
    assert_holds(report["goals"][0], 3.5, 1e-5)
    assert report["goals"][0]["from"] == "a"
    assert report["fluxes"]["left"]["power"] == pytest.approx(2)
    assert "left = 0 +- 0, beside its power of 2" in report["stdout"]


BALLS = """SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 2};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("core") = {1}; Physical Volume("shell") = {2};
Physical Surface("joint") = Boundary{Volume{1};};
Physical Surface("skin") = CombinedBoundary{Volume{:};};\n"""


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.long
def test_a_curved_contact_with_ranks_and_a_restart(method, tmp_path):
    (tmp_path / "balls.geo").write_text(BALLS)
    report = solve(f"--mesh {tmp_path}/balls.geo --dirichlet skin:1 --reaction core:1 --contact "
                   f"joint:2 --goal flux:joint --tolerance 1e-2 --checkpoint {tmp_path}/run "
                   f"{method}")
    in_series = 1 / (1 / math.tanh(1) - 1) + 1 / 2 + (1 - 1 / 2)
    assert_holds(report["goals"][0], 4 * math.pi / in_series, 1e-2)
    resumed = solve(f"--restart {tmp_path}/run", ranks=3)
    assert checksums(resumed) == checksums(report) and resumed["goals"] == report["goals"]
    assert report["goals"][0]["from"] == "shell"


@pytest.mark.parametrize("options, words", [
    ("--goal flux:tee", "branches"), ("--goal flux:cut,left", "no sign of its own"),
    ("--goal flux:cut --power cut:1", "fluxes differ"), ("--goal flux:a", "nothing flows"),
    ("--goal flux:joint --dirichlet a:1", "that part's flux"),
    ("--dirichlet a:x", "must be a constant"), ("--dirichlet a:1 --power a:1", "no effect")])
def test_refusals(options, words, strips):
    assert words in refusal(f"solve {strips} --dirichlet right:0 --tolerance 1e-3 {options}")


def test_the_sample_of_a_fixed_part(sample):
    fluxes = sample("dirichlet-on-a-part", "-order 4")["fluxes"]
    unit = 4 * math.pi * 8.8541878128e-18
    assert_holds(fluxes["r3"], -5 * unit, 1e-5 * unit)
    assert_holds(fluxes["m1"], 7 * unit, 1e-5 * unit)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("contact, resistance", [("", 2), ("--contact joint:4", 2.25)])
def test_a_fixed_part_with_a_film_and_a_contact(contact, resistance, method, strips):
    """Its own source and reaction do nothing."""
    run = (f"{strips} --dirichlet a:5 --source a:9 --reaction a:3 --convection left:2,1 {contact} "
           f"--dirichlet right:0 --probe 0.4,0.3 --goal flux:a --tolerance 1e-6 {method}")
    report = solve(run)
    assert_holds(report["goals"][0], 5 / resistance + 2 * 4, 1e-6)
    assert_holds(report["probes"][0], 5, 1e-6)
    assert report["source"] == 0 and report["groups"]["a"]["gradient"]["point"] is None
    assert solve(run, ranks=2)["goals"] == report["goals"]


def test_a_fixed_part_that_meets_another_value(strips):
    report = solve(f"{strips} --dirichlet 0 --dirichlet a:1 --levels 3")
    assert report["fluxes"]["a"]["estimate"] is None and "jump" in report["warnings"][0]


def test_all_questions_on_a_device(strips, tmp_path):
    (tmp_path / "t.csv").write_text("0,1\n0.5,3\n1,2\n")
    run = (f"{strips} --table t={tmp_path}/t.csv --coefficient 'b:t(y)' --contact joint:3 "
           "--dirichlet a:1 --source 1 --matrix a,right --goal max --goal flux:cut --levels 4 "
           "--tolerance 0.01")
    host, device = (solve(f"{run} --devices {devices}") for devices in ("cpu", "opencl"))
    assert device["devices"]["launches"] > 0
    assert device["matrix"]["values"][0] == pytest.approx(host["matrix"]["values"][0])
    assert [goal["value"] for goal in device["goals"]] == pytest.approx(
        [goal["value"] for goal in host["goals"]])
