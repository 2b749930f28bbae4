"""Film coefficients and contrasts of any size, in any units, against series resistances."""

import pytest

from harness import FAULTS, checksums, refusal, solve


def assert_within_bar(found, truth, most):
    assert abs(found["value"] - truth) <= found["estimate"] + 1e-15 * abs(truth)
    assert found["estimate"] <= most * abs(truth)


@pytest.mark.parametrize("mesh", ["square:4", "cube:2"])
@pytest.mark.parametrize("alpha", [1e-30, 1e-9, 5000, 1e6, 1e8, 1e12, 1e30])
def test_a_wall_between_two_films(alpha, mesh):
    report = solve(f"--mesh {mesh} --coefficient 0.04 --robin left:{alpha},{alpha}*80 "
                   "--robin right:25,25*20 --levels 4")
    assert_within_bar(report["fluxes"]["left"], 60 / (1 / alpha + 1 / 0.04 + 1 / 25), 1e-6)


@pytest.mark.parametrize("name", ["plate", "block"])
@pytest.mark.parametrize("length, kappa", [(1e-9, 1e-20), (1e6, 1e15)])
@pytest.mark.parametrize("biot", [1e-25, 1e-13, 1e4, 1e7, 1e11])
def test_a_heated_slab_in_any_units(biot, length, kappa, name, gmsh):
    """Only the film holds it: u = 2 / biot + (4 - x^2) / 2, in units of length."""
    mesh = gmsh(name, more=f"Mesh.ScalingFactor = {length};")
    report = solve(f"--mesh {mesh} --coefficient {kappa} --source {kappa / length**2} --levels 3 "
                   f"--robin right:{biot * kappa / length},0")
    assert report["solution"]["max"] == pytest.approx(2 / biot + 2, rel=2e-3 * min(biot, 1) + 1e-12)
    assert_within_bar(report["fluxes"]["right"], -2 * kappa * length ** (name == "block"), 1e-2)
    assert report["steps"][0]["cycles"] <= 5


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["lshape", "fichera"])
def test_a_huge_alpha_gives_the_dirichlet_answer(mesh):
    run = f"--mesh {mesh} --source 1 --dirichlet top:1 --levels 3 --steps 1"
    robin = solve(f"{run} --robin 'left:1e30,1e30*y^2'")
    dirichlet = solve(f"{run} --dirichlet left:y^2")
    assert robin["solution"] == pytest.approx(dirichlet["solution"], rel=1e-12)
    assert robin["fluxes"]["left"] == pytest.approx(dirichlet["fluxes"]["left"], rel=1e-9)


def test_a_large_alpha_does_not_hide_the_rest_of_the_residual():
    run = "--mesh square:4 --source 1 --robin 1e7,1e7 --levels 5 --probe 0.5,0.5"
    asked, full = (solve(f"{run} {how}")["probes"][0]["value"]
                   for how in ("--residual 1e-10", "--polish full"))
    assert asked == pytest.approx(full, abs=1e-9)


STRIPS = f"--mesh {FAULTS}/three-strips.msh --dirichlet left:0.3 --dirichlet right:1.3 --levels 4"


@pytest.mark.sanitized
@pytest.mark.parametrize("kappa", [1e-16, 1e-9, 1e9, 1e13, 1e16])
@pytest.mark.parametrize("group, width", [("mid", 1 / 3), ("body", 2 / 3)])
def test_three_strips(group, width, kappa):
    report = solve(f"{STRIPS} --coefficient {group}:{kappa}")
    assert_within_bar(report["fluxes"]["right"], 1 / (width / kappa + 1 - width), 1e-9)
    assert [report["solution"][end] for end in ("min", "max")] == pytest.approx([0.3, 1.3])


FLOATING = ("--coefficient 'if(abs(x-0.5)<1/6,1e16,1)' --source 1 --dirichlet left:0 "
            "--neumann right:1")


@pytest.mark.parametrize("mesh, level", [("square:6", 5), ("cube:3", 4), ("cube:24", 1)])
def test_a_floating_conductor_under_a_source(mesh, level):
    """The last mesh is too large to factor. The flow at x is 2 - x, so u(1) is 1."""
    report = solve(f"--mesh {mesh} {FLOATING} --levels {level}")
    assert report["solution"]["max"] == pytest.approx(1, rel=1e-3)
    assert_within_bar(report["fluxes"]["left"], -2, 1e-2)


def test_ranks_and_devices_agree_on_hard_conditioning():
    run = f"--mesh cube:3 {FLOATING} --robin top:1e6,0 --levels 3"
    alone, two = solve(run), solve(run, ranks=2)
    assert checksums(alone) == checksums(two) and alone["fluxes"] == two["fluxes"]
    device = solve(f"{run} --devices opencl")
    assert device["solution"] == pytest.approx(alone["solution"], rel=1e-6, abs=1e-12)


def test_contrasts_over_the_limits_are_refused():
    assert "limit of 1e+18" in refusal(f"solve {STRIPS} --coefficient mid:1e19")
    disc = "solve --mesh square:4 --dirichlet left:0 --dirichlet right:1 --source 1 --levels 5 " \
        "--coefficient 'if((x-0.5)^2+(y-0.45)^2<0.07,{},1)'"
    assert "limit of 1e+10" in refusal(disc.format(1e12))
    assert "contrast of 1e+08 inside" in refusal(disc.format(1e8), status=1)
