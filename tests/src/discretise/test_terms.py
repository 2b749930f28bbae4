"""Contacts, sheets, films, powers, floating groups, tensors and bodies of revolution, against
closed forms."""

import math

import pytest

from harness import solve
from shell_parts import BODIES, layered

each_body = pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)


def accuracy(body):
    return "--levels 3 --extrapolate on" if body.dim == 3 else "--relative-tolerance 1e-6"


def assert_within(found, true, bar):
    assert abs(found["value"] - true) <= found["estimate"] <= bar * max(abs(true), 1), (found, true)


def assert_solves(body, options, u, radii=(1.23, 1.81), **fluxes):
    probes = " ".join(f"--probe {body.probe(radius)}" for radius in radii)
    report = solve(f"{options} {probes} {accuracy(body)}")
    bar = 4e-3 if body.dim == 3 else 1e-4
    for found, radius in zip(report["probes"], radii):
        assert_within(found, u(radius), bar)
    for name, true in fluxes.items():
        assert_within(report["fluxes"][name.rstrip("_")], true, bar)
    assert abs(report["balance"]) < 1e-7 and not report["steps"][-1]["krylov"]
    return report


def between_shells(body, gmsh):
    return (f"{body.options(gmsh)} --coefficient core:3 --dirichlet in:1 "
            f"--dirichlet out:{body.harmonic}")


@each_body
@pytest.mark.parametrize("h", [2, 1e6])
def test_contact(body, h, gmsh):
    flux, u = layered(body, 3, resistance=1 / h)
    report = assert_solves(body, f"{between_shells(body, gmsh)} --contact mid:{h}", u, in_=flux)
    assert report["groups"]["mid"]["size"] == pytest.approx(body.area(1.5), 1e-4)


@each_body
def test_inner_sheet(body, gmsh):
    flux, u = layered(body, 3, sheet=5)
    assert_solves(body, f"{between_shells(body, gmsh)} --sheet mid:5", u, in_=flux)


@each_body
@pytest.mark.parametrize("group", ["in", "heart"])
def test_floating(body, group, gmsh):
    def u(radius):
        return (0.7 * body.resistance(max(radius, 1), 2)
                + body.harmonic_at(radius) * (1 - max(radius, 1) ** -(body.space + 2)))
    totals = "--floating in:0.7" if group == "in" else "--floating heart:0.3 --power heart:0.4"
    report = assert_solves(body, f"{body.options(gmsh, group == 'in')} {totals} --dirichlet "
                           f"'out:({body.harmonic})*{1 - 2 ** -(body.space + 2)}'", u, out=-0.7)
    own = report["groups"][group]
    assert own["max"] - own["min"] < 1e-12
    assert_within(own["mean"], u(1), 4e-3)
    assert report["fluxes"][group]["value"] == pytest.approx(0.7 if group == "in" else 0.3)


@each_body
def test_powers_in_a_volume_and_on_a_surface(body, gmsh):
    def u(radius):
        inside = 2 * max(1 - radius ** 2, 0) / (2 * body.angle)
        return (inside + 2 * body.resistance(max(radius, 1), 2)
                - 0.5 * body.resistance(max(radius, 1.5), 2))
    report = assert_solves(body, f"{body.options(gmsh, False)} --dirichlet out:0 --power heart:1.5 "
                           "--power mid:-0.5 --power heart:0.5", u, (0.4, 1.23), out=-1.5)
    assert report["source"] == pytest.approx(1.5)


@each_body
def test_power_in_a_point(body, gmsh):
    true = 5 * body.resistance(1.23, 2)
    report = solve(f"{body.options(gmsh, False)} --dirichlet out:0 --power centre:5 --goal "
                   f"probe:{body.probe(1.23)} --tolerance {3e-3 if body.dim == 3 else 1e-6}")
    assert_within(report["goals"][0], true, 3e-3)
    assert report["groups"]["centre"]["mean"]["estimate"] is None
    assert report["fluxes"]["out"]["value"] == pytest.approx(-5)


def test_power_along_a_line(gmsh):
    mesh = gmsh(None, "-order 3", """SetFactory("OpenCASCADE");
        Cylinder(1) = {0, 0, 0, 0, 0, 0.5, 1, Pi / 2}; Mesh.MeshSizeMax = 0.5; e = 1e-3;
        Physical Volume(1) = {1}; Physical Surface("rim") = {1};
        Physical Curve("well") = Curve In BoundingBox{-e, -e, -e, e, e, 1};""")
    report = solve(f"--mesh {mesh} --dirichlet rim:0 --power well:-1 --goal probe:0.4,0.3,0.2 "
                   "--tolerance 1e-3")
    assert_within(report["goals"][0], 4 / math.pi * math.log(0.5), 1e-3)


BOXES = {"2D": "--mesh square:2 --relative-tolerance 1e-7",
         "3D": "--mesh cube:1 --levels 5 --extrapolate on"}
each_box = pytest.mark.parametrize("box", BOXES)


def assert_matches(options, box, exact, **fluxes):
    """`exact` is in Python's syntax."""
    at = [0.37, 0.81, 0.45][:int(box[0])]
    report = solve(f"{BOXES[box]} {options} --probe {','.join(map(str, at))}")
    assert_within(report["probes"][0], eval(exact, {**vars(math), "z": 0, **dict(zip("xyz", at))}),
                  1e-4)
    for name, true in fluxes.items():
        assert_within(report["fluxes"][name], true, 2e-3)
    bars = sum(flux["estimate"] for flux in report["fluxes"].values())
    assert abs(report["balance"]) < max(1e-9, bars / 100)


@each_box
@pytest.mark.parametrize("condition", ["--convection 'top:1+4*x*x+z,{u}+{u}/(1+4*x*x+z)'",
                                       "--robin 'top:1+4*x*x+z,{u}*(2+4*x*x+z)'"])
def test_varying_film(box, condition):
    u = "cos(x)*exp(y)"
    assert_matches(f"{condition.format(u=u)} --dirichlet 'bottom:{u}' "
                   "--neumann 'right:-sin(1)*exp(y)'", box, u, top=math.sin(1) * math.e)


@each_box
def test_a_flux_includes_what_a_sheet_carries(box):
    u = "sin(x)*cosh(y)"
    assert_matches(f"--sheet top:7 --dirichlet left:0 --dirichlet 'right:{u}' "
                   "--neumann 'top:sin(x)*(sinh(1)+7*cosh(1))'", box, u,
                   left=-math.sinh(1) - 7 * math.cosh(1))


@pytest.mark.parametrize("box, tensor, u, flux", [
    ("2D", "5,1,1", "exp(x-y)*cos(2*y)", None),
    ("3D", "5,1,2,1,0.5,-1", "exp(x-y)*cos(2*y)", None),
    ("3D", "4,9,1", "exp(x)*cos(2*z)", 2 * math.e * math.sin(2))])
def test_anisotropy(box, tensor, u, flux):
    sides = " ".join(f"--dirichlet '{side}:{u}'" for side in
                     ["left", "right", "bottom", "top", "back", "front"][:2 * int(box[0])])
    assert_matches(f"--anisotropy {tensor} {sides}", box, u, **({"right": flux} if flux else {}))


@pytest.mark.parametrize("options", [
    "--mesh square:2 --axisymmetric --anisotropy 3,1 --reaction 1+y --coefficient 2+x*x",
    "--mesh cube:1 --anisotropy 3,1,2,0.5,0,1 --coefficient 2+x"])
@pytest.mark.parametrize("norm, order", [("l2", 2), ("energy", 1)])
def test_derived_sources_and_norms(options, norm, order):
    steps = [solve(f"{options} --exact 'cos(2*x)*exp(y+z)' --norm {norm} --levels {level}")
             ["steps"][0] for level in (3, 4)]
    assert math.log2(steps[0]["error"] / steps[1]["error"]) == pytest.approx(order, abs=0.1)
    assert steps[1]["estimate"] == pytest.approx(steps[1]["error"], 0.15)


def test_spheres_as_a_body_of_revolution(gmsh):
    report = solve(f"{BODIES['axisymmetric'].options(gmsh)} --dirichlet in:1 --dirichlet out:0 "
                   "--goal flux:in --relative-tolerance 1e-6")
    assert_within(report["goals"][0], 4 * math.pi, 1e-6)
    assert report["groups"]["core"]["size"] == pytest.approx(2 * math.pi / 3 * (1.5 ** 3 - 1), 1e-7)
