"""Inputs that state another problem than the one that their author means."""

import math

import pytest

from harness import assert_holds, execute, refusal, solve


def test_a_flux_and_a_film_on_one_face(sample):
    report = sample("flux-and-film-one-face")
    assert report["solution"]["max"] == pytest.approx(20) and "--power" in report["warnings"][0]
    advised = solve("--mesh square:2 --power top:500 --convection top:10,20 --dirichlet bottom:20")
    assert advised["solution"]["max"] == pytest.approx(65.4545, 1e-4) and not advised["warnings"]


@pytest.mark.parametrize("conditions, warns", [
    ("--robin top:1,0 --neumann top:2", True), ("--neumann top:0 --robin top:1,0", False),
    ("--neumann top:2 --convection 1,0", False)])
def test_only_lost_heat_gets_that_warning(conditions, warns):
    assert bool(solve(f"--mesh cube:1 --levels 1 --reaction 1 {conditions}")["warnings"]) == warns


@pytest.mark.parametrize("flags", ["", "-order 2"])
def test_an_imbalance_that_the_outline_cannot_explain(sample, flags):
    assert "imbalance" in sample("unbalanced-disc", flags, status=2)


@pytest.mark.parametrize("ranks", [1, 2])
def test_one_that_it_may(sample, ranks):
    report = sample("unbalanced-disc", options="--source 4", ranks=ranks)
    assert "imbalance" in report["warnings"][0] and "outline" in report["warnings"][0]
    assert_holds(report["probes"][0], 0.5, 0.03)


def test_an_axis_that_is_off_by_the_noise_of_cad(sample):
    assert_holds(sample("axis-off-by-cad-noise")["probes"][0], 24.75, 0.01)


def section(gmsh, radius):
    return gmsh(None, more=f"""
        SetFactory("OpenCASCADE"); Rectangle(1) = {{{radius}, 0, 0, 10, 20}}; MeshSize{{:}} = 4;
        Physical Surface("body") = {{1}}; Physical Curve("axis") = {{4}};
        Physical Curve("wall") = {{2}};""")


@pytest.mark.parametrize("radius", [-1e-7, 1e-7, 1e-5])
def test_noise_of_either_sign(gmsh, radius):
    report = solve(f"--mesh {section(gmsh, radius)} --axisymmetric --source 1 --dirichlet 0 "
                   "--group 'ends=curve where abs(y-10)>9.9' --neumann ends:0 --probe 1,10 "
                   "--relative-tolerance 1e-4")
    assert_holds(report["probes"][0], ((10 + radius)**2 - 1) / 4, 0.01)


def test_a_thin_wire_with_a_condition_stays(gmsh):
    report = solve(f"--mesh {section(gmsh, 1e-5)} --axisymmetric --dirichlet axis:1 "
                   "--dirichlet wall:0 --levels 2")
    assert report["groups"]["axis"]["size"] == pytest.approx(2 * math.pi * 1e-5 * 20)


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["square:2", "cube:1"])
@pytest.mark.parametrize("data", [
    "--convection 'left:y-0.01,1'", "--convection 'y-0.001,1'", "--robin 'left:y-1e-4,1'",
    "--sheet left:y-0.01", "--coefficient 'hypot(x-0.3,y-0.33)-0.002'",
    "--reaction 'abs(y-0.33)-0.001'"])
def test_a_coefficient_that_is_negative_between_the_nodes(mesh, data):
    error = refusal(f"solve --mesh {mesh} --levels 3 --source 1 {data}")
    assert f"{data.split()[0]} is -" in error and " at (" in error


def test_one_that_only_touches_zero():
    assert solve("--mesh square:2 --levels 3 --source 1 --convection 'left:y*y-y+0.25,1'")


@pytest.mark.parametrize("format", ["msh41", "msh41 -bin -part_ghosts", "msh22"])
def test_one_piece_of_a_partitioned_mesh(gmsh, format):
    whole = gmsh("washer", f"-part 3 -format {format}")
    execute(["gmsh", "in.geo", "-3", "-part", "3", "-part_split", "-format", *format.split(),
             "-o", "piece.msh"], cwd=whole.parent)
    assert "only partition 2" in refusal(f"solve --mesh {whole.parent}/piece_2.msh --levels 0")
    first = f"--mesh {whole.parent}/piece_1.msh --levels 0"
    assert "partition 1" in (solve(first)["warnings"][0] if format == "msh22"
                             else refusal(f"solve {first}"))
    assert "partition" not in solve(f"--mesh {whole} --levels 0")["stderr"]


@pytest.mark.parametrize("other", ["./a.json", "sub/../a.json", "link/a.json"])
def test_two_spellings_of_one_output(other, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "link").symlink_to(".")
    assert "overwrite" in refusal(f"solve --report a.json --checkpoint {other}", cwd=tmp_path)
    assert not (tmp_path / "a.json").exists()
