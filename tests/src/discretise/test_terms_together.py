"""The same terms where they meet each other, ranks, devices, restarts and bad input."""

import math

import meshio
import numpy as np
import pytest

from harness import checksums, last_step, refusal, solve
from quarters import all_terms, quarters
from shell_parts import BODIES


@pytest.mark.sanitized
@pytest.mark.parametrize("case, ranks, steps, contraction", [
    ("2D", 3, 2, 0.3), ("axisymmetric", 2, 2, 0.3), ("3D", 2, 2, 0.3),
    pytest.param("thin", 3, 1, 0.3, marks=pytest.mark.long),
    # Lines end where kappa varies, which leaves those elements to conjugate gradients.
    pytest.param("thin, varying", 2, 1, 0.8, marks=pytest.mark.long)])
def test_same_bits_on_ranks_and_after_a_restart(case, ranks, steps, contraction, gmsh, tmp_path):
    run = f"{all_terms(gmsh, case)} --levels 3 --extrapolate on"
    whole = solve(f"{run} --steps {steps}")
    solve(f"{run} --steps {steps - 1} --checkpoint {tmp_path}/run --grain 3000")
    resumed = solve(f"--restart {tmp_path}/run --steps {steps} --probe 1.5,0.4,0", ranks=ranks)
    assert checksums(resumed) == checksums(whole)
    assert all(resumed[key] == whole[key] for key in ("probes", "fluxes", "groups"))
    assert abs(whole["balance"]) < 1e-9 and whole["steps"][0]["contraction"] < contraction


@pytest.mark.parametrize("case, level, ranks", [
    ("axisymmetric", 2, 1), ("axisymmetric", 6, 1), ("3D", 2, 1), ("thin", 2, 2)])
@pytest.mark.long
def test_devices(case, level, ranks, gmsh):
    run = f"{all_terms(gmsh, case)} --levels {level} --cycles 2 --polish off"
    cpu, device = solve(run), solve(f"{run} --devices opencl", ranks=ranks)
    assert device["devices"]["update_share"] == 1
    assert device["probes"][0]["value"] == pytest.approx(cpu["probes"][0]["value"], abs=1e-10)


def test_a_sheet_pile_is_a_contact_that_ends_inside(gmsh, tmp_path):
    """At half the layer's depth, conformal mapping gives a flow of one half."""
    mesh = gmsh(None, more="""SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.5;
        Rectangle(1) = {-7, 0, 0, 14, 1}; Point(9) = {0, 1, 0}; Point(10) = {0, 0.5, 0};
        Line(9) = {9, 10}; BooleanFragments{Surface{1}; Delete;}{Line{9}; Delete;}
        Physical Surface(1) = {1}; Physical Curve("pile") = {9};
        Physical Curve("high") = Curve In BoundingBox{-8, 0.9, -1, 0.1, 2, 1};
        Physical Curve("low") = Curve In BoundingBox{-0.1, 0.9, -1, 8, 2, 1};""")
    run = f"--mesh {mesh} --dirichlet high:1 --dirichlet low:0 --goal flux:high --tolerance 1e-5"
    report = solve(f"{run} --contact pile:0 --output {tmp_path}/u.vtu")
    assert abs(report["goals"][0]["value"] - 0.5) <= report["goals"][0]["estimate"] <= 1e-5
    assert report["warnings"] == [] and report["gradient"]["singular"]
    assert report["gradient"]["point"] == pytest.approx([0, 0.5], abs=1e-3)
    written = meshio.read(tmp_path / "u.vtu")
    at_top = np.linalg.norm(written.points - [0, 1, 0], axis=1) < 1e-9
    assert sorted(written.point_data["u"][at_top]) == pytest.approx([0, 1])


@pytest.mark.parametrize("depth", [0, 0.02])
@pytest.mark.parametrize("h", [0.5, 1e5, 1e30])
def test_contacts_that_cross(depth, h, gmsh):
    """A product of two functions that each have the right jump."""
    def factor(t):
        return math.cos(t) + (t > 1) * math.sin(1) / h * -math.cos(t - 1)
    along = "(cos({0})-({0}>1)*sin(1)/{1}*cos({0}-1))".format
    sides = " ".join(f"--dirichlet '{side}:{along('x', h)}*{along('y', h)}'"
                     for side in ("right", "top"))
    # On the boundary itself, the two sides of a contact cannot have two values.
    films = " ".join(
        f"--neumann '{side}:{along(t, h)}*({-math.sin(2) + math.sin(1) ** 2 / h})'"
        for side, t in (("right", "y"), ("top", "x")))
    report = solve(f"{quarters(gmsh, depth)} --reaction 1 --source '3*{along('x', h)}*"
                   f"{along('y', h)}' {films if h < 1 else sides} --contact upper:{h} --contact "
                   f"lower:{h} --contact level:{h} --levels 4 --residual 1e-8 --extrapolate on "
                   "--probe 1.3,1.2,0")
    found = report["probes"][0]
    assert abs(found["value"] - factor(1.3) * factor(1.2)) <= found["estimate"] < 1e-3
    assert report["steps"][0]["contraction"] < 0.2


def test_two_charged_conductors_and_nothing_fixed(gmsh):
    body = BODIES["axisymmetric"]
    run = f"{body.options(gmsh)} --floating in:2 --levels 4 --extrapolate on"
    groups = solve(f"{run} --floating out:-2")["groups"]
    drop = groups["in"]["min"] - groups["out"]["min"]
    assert drop == pytest.approx(2 * body.resistance(1, 2), 1e-6)
    assert "must add up to 0" in refusal(f"solve {run} --floating out:-1")


def test_a_value_fixed_on_the_axis_has_no_limit():
    report = solve("--mesh square:2 --axisymmetric --dirichlet left:1 --dirichlet right:0 "
                   "--levels 4")
    assert report["fluxes"]["right"]["estimate"] is None and "axis" in report["warnings"][0]


def test_a_point_on_a_sheet_may_be_fixed(gmsh):
    mesh = gmsh("quarters",
                more='Physical Point("pin") = Point In BoundingBox{-e, -e, -e, e, e, e};')
    run = f"--mesh {mesh} --dirichlet pin:0 --power top:1 --levels 4"
    assert solve(run)["groups"]["top"]["mean"]["estimate"] is None
    assert solve(f"{run} --sheet bottom:1")["groups"]["top"]["mean"]["estimate"] < 1e-2


@pytest.mark.parametrize("mesh, tensors", [
    ("square:4 --levels 6", ["1,1", "100,1", "50.5,50.5,-49.5"]),
    ("cube:2 --levels 4", ["1,1,1", "1,100,1", "100,100,1", "34,34,34,33,-33,-33"]),
    (None, ["1,1", "1,100"])])
def test_a_ratio_of_a_hundred_takes_at_most_three_times_the_cycles(mesh, tensors, gmsh):
    run = f"--mesh {mesh}" if mesh else f"{quarters(gmsh)} --levels 6"
    cycles = [last_step(f"{run} --source 1 --residual 1e-8 --anisotropy {tensor}")["cycles"]
              for tensor in tensors]
    assert max(cycles) <= 3 * cycles[0]


@pytest.mark.sanitized
@pytest.mark.parametrize("options, words", [
    ("--mesh lshape --axisymmetric", "negative radius"),
    ("--mesh cube:1 --axisymmetric", "2D mesh"),
    ("--anisotropy 1,1,2", "not positive definite"),
    ("--anisotropy 1,0", "not positive definite"),
    ("--anisotropy 1,2,3,4,5,6", "XX,YY[,XY]"),
    ("--anisotropy 1,x", "constants"),
    ("--anisotropy top:1,2", "no material group"),
    ("--contact top:1", "outer boundary"),
    ("--contact level:-1", "not negative"),
    ("--contact level:1 --sheet level:1", "two sides"),
    ("--contact 5", "GROUP:H"),
    ("--floating top:0 --dirichlet left:0", "touches a Dirichlet group"),
    ("--floating q1:0", "no option names"),
    ("--floating top:0 --floating left:0", "another floating"),
    ("--convection top:x-1,0", "not be negative"),
    ("--convection top:5", "H,AMBIENT"),
    ("--convection level:5,1", "inside"),
    ("--sheet top:1e20 --dirichlet bottom:0", "--floating"),
    ("--sheet top:1e20", "larger --coefficient"),
    ("--power q1:x", "constant"),
    ("--line 0,0:1,1", "X,Y[,Z]:X,Y[,Z]:N"),
    ("--line 3,0:4,1:5", "outside"),
    ("--line-output u.csv", "no --line"),
    ("--picture u.bmp", ".png")])
def test_refusals(options, words, gmsh):
    assert words in refusal(f"solve {quarters(gmsh)} --levels 1 {options}")
