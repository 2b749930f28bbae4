"""Groups that options make, lists of groups, and the scale."""

import pytest

from harness import checksums, refusal, solve

SQUARE = "--mesh square:4 --levels 3 --polish full"


def test_a_list_stands_for_each_of_its_groups():
    apart = solve(f"{SQUARE} --source 1 --dirichlet left:x --dirichlet top:x "
                  "--convection right:2,1 --convection bottom:2,1")
    assert checksums(apart) == checksums(solve(
        f"{SQUARE} --source 1 --dirichlet 'left, top:x' --convection right,bottom:2,1"))


def test_a_total_or_a_goal_is_over_the_whole_list():
    report = solve("--mesh square:2 --power left,right:3 --dirichlet top,bottom:0 --tolerance 1e-3 "
                   "--goal flux:top,bottom --goal mean:left,right")
    flux, mean = (goal["value"] for goal in report["goals"])
    assert flux == pytest.approx(-3, abs=1e-3)
    assert mean == pytest.approx(report["groups"]["left"]["mean"]["value"], abs=2e-3)


def test_a_name_with_a_comma_beats_a_list():
    report = solve(f"{SQUARE} --group 'left,right=curve where y==1' --dirichlet left,right:1 "
                   "--dirichlet bottom:0")
    assert report["fluxes"]["left,right"]["value"] == pytest.approx(1)


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh, facet, body", [("square:4", "curve", "surface"),
                                               ("cube:2", "surface", "volume")])
def test_formulas_choose_elements_and_facets_in_the_scaled_units(mesh, facet, body):
    report = solve(f"--mesh {mesh} --scale 2 --param cut=1 --group 'soft={body} where x<=cut' "
                   f"--group 'end={facet} where x==2 && y<=1' --group 'end={facet} where x==2' "
                   "--coefficient soft:0.25 --dirichlet left:0 --dirichlet end:5 --levels 2 "
                   "--polish full --probe 1,0.3" + ",0.4" * (body == "volume"))
    section = 2 if body == "surface" else 4
    assert report["probes"][0]["value"] == pytest.approx(4) and report["warnings"] == []
    assert report["fluxes"]["end"]["value"] == pytest.approx(section)


def test_jagged_groups_have_no_outline_error(tmp_path):
    solve(f"--mesh square:8 --levels 0 --source 1 --mesh-out {tmp_path}/m.msh")
    report = solve(f"--mesh {tmp_path}/m.msh --group 'disc=surface where hypot(x,y)<0.8' "
                   "--coefficient disc:5 --source 1 --levels 2 --probe 0.5,0.5")
    assert report["probes"][0]["geometry"] == 0 and 0.35 < report["groups"]["disc"]["size"] < 0.5


BLOCKS = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1};
Coherence; Mesh.MeshSizeMin = 1;"""


@pytest.mark.parametrize("form, ranks", [("msh41", 1), ("msh2", 2)])
def test_entities_are_chosen_by_number_inside_too(form, ranks, gmsh):
    report = solve(f"--mesh {gmsh('', f'-format {form}', BLOCKS)} --group a=surface:1 "
                   "--group joint=surface:2 --group 'b=surface where x>1.5' "
                   "--group sides=surface:3-5,6 --group tip=point:1 --group rim=curve:1-4 "
                   "--contact joint:2 --dirichlet a:0 --dirichlet b:5 --levels 1 --polish full",
                   ranks=ranks)
    assert report["fluxes"]["b"]["value"] == pytest.approx(2)
    assert {name: group["size"] for name, group in report["groups"].items()} == pytest.approx(
        {"a": 1, "b": 1, "joint": 1, "sides": 4, "tip": 1, "rim": 4})
    assert "no boundary group '1'" in refusal(
        f"solve --mesh {gmsh('', f'-format {form}', BLOCKS)} --group b=surface:7 --dirichlet 1:0")
    assert "no surface 12" in refusal(
        f"mesh {gmsh('', f'-format {form}', BLOCKS)} --group a=surface:3-12")


@pytest.mark.sanitized
@pytest.mark.parametrize("options, words", [
    ("--group hot", "not of the form"), ("--group =curve:1", "not of the form"),
    ("--group a=edge:1", "not of the form"), ("--group a=curve:3-1", "not a list"),
    ("--group a=curve:1,", "not a list"), ("--group a=curve:0", "not a list"),
    ("--group a=curve:99999999999999999999", "not a list"),
    ("--group a=curve:1", "no numbered entities"), ("--group 'a=volume where 1'", "2D"),
    ("--group 'a=curve where x>2'", "whole of no curve"),
    ("--group 'a=curve where sqrt(x-1)'", "finite"),
    ("--group 'left=curve where 1'", "already has"),
    ("--dirichlet left,rigth:0", "'rigth'"), ("--dirichlet left,:0", "group ''"),
    ("--group 'a=surface where 1' --power a,left:1", "one dimension"),
    ("--group 'a=curve where x==0' --goal flux:a,left --tolerance 1", "overlap"),
    ("--scale 0", "positive"), ("--scale 1e-60", "out of the range")])
def test_bad_groups_are_named(options, words):
    assert words in refusal(f"solve --mesh square:2 {options}")
