"""Materials and boundary conditions against exact solutions."""

import math

import pytest

from harness import last_step, refusal, solve

EXACT = "--exact 'exp(x/2)*cos(pi*y)*cos(pi*z)'"
CASES = {
    "dirichlet": "",
    "neumann": "--neumann 'right:e/2*cos(pi*y)*cos(pi*z)' --neumann top:0",
    "robin": "--robin 'right:3,3.5*e*cos(pi*y)*cos(pi*z)'",
    "floating": "--neumann 0 --neumann 'right:e/2*cos(pi*y)*cos(pi*z)' "
                "--neumann 'left:-cos(pi*y)*cos(pi*z)/2'",
    "varying": "--coefficient '2+sin(3*x+y)' --reaction '5*x*y'"}


@pytest.mark.parametrize("name, level", [("plate", 3), ("block", 3)])
@pytest.mark.parametrize("case", CASES)
def test_second_order(name, level, case, gmsh):
    arguments = f"--mesh {gmsh(name)} {EXACT} --param 'e=exp(1)' {CASES[case]}"
    coarse, fine = (last_step(f"{arguments} --levels {level + more}") for more in (0, 1))
    assert math.log2(coarse["error"] / fine["error"]) == pytest.approx(2, abs=0.15)
    assert fine["estimate"] == pytest.approx(fine["error"], rel=0.2)


def test_inner_dirichlet_group(gmsh):
    report = solve(f"--mesh {gmsh('plate')} --levels 2 --dirichlet seam:1 --dirichlet left:0 "
                   "--dirichlet 12:3 --probe 1.5,0.3")
    assert report["probes"][0]["value"] == pytest.approx(2)
    assert report["fluxes"]["seam"]["value"] == pytest.approx(-1)


def test_each_floating_part_gets_a_mean_of_zero(gmsh):
    mesh = gmsh("", more='SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
                "Rectangle(2) = {2, 0, 0, 1, 1}; Mesh.MeshSizeMin = 0.5;")
    report = solve(f"--mesh {mesh} --levels 5 --neumann 0 --source 'pi^2*cos(pi*x)' "
                   "--probe 0,0.5 --probe 3,0.5")
    assert [probe["value"] for probe in report["probes"]] == pytest.approx([1, -1], abs=1e-3)
    assert "imbalance is 1 " in refusal(f"solve --mesh {mesh} --levels 3 --neumann 0 "
                                        "--source 'if(x<1.5,1,-1)'")
