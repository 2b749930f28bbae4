"""Fluxes and probes, with their error bars."""

import math

import pytest

from harness import solve


@pytest.mark.parametrize("mesh, volume", [("lshape", 3), ("fichera", 7)])
def test_fluxes_balance_the_source(mesh, volume):
    report = solve(f"--mesh {mesh} --levels 3 --steps 1 --polish full --source 2+x*0 "
                   "--coefficient 2+x*y --dirichlet 0 --dirichlet top:x --neumann left:y^2 "
                   "--robin notch:4,1")
    assert sum(f["value"] for f in report["fluxes"].values()) == pytest.approx(-2 * volume, 1e-10)


@pytest.mark.parametrize("boundary", ["", "--robin 30,0"])
def test_a_flux_error_bar_covers_an_inexact_solve(boundary, gmsh):
    box = gmsh(None, more='SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};')
    flux = solve(f"--mesh {box} --source 1 --levels 3 {boundary}")["ungrouped_flux"]
    assert abs(flux["value"] + 1) <= flux["estimate"] < 0.01


def test_error_bars_hold_for_probes_and_fluxes():
    report = solve("--mesh square:3 --exact 'sin(2*x)*exp(y)' --levels 5 --probe 0.31,0.77")
    exact = {"left": -2 * (math.e - 1), "right": 2 * math.cos(2) * (math.e - 1),
             "bottom": -(1 - math.cos(2)) / 2, "top": math.e * (1 - math.cos(2)) / 2}
    pairs = [(report["fluxes"][side], value) for side, value in exact.items()]
    for found, value in pairs + [(report["probes"][0], math.sin(0.62) * math.exp(0.77))]:
        assert abs(found["value"] - value) <= 1.5 * found["estimate"] < 2e-3
    assert report["solution"]["mean"] == pytest.approx((1 - math.cos(2)) / 2 * (math.e - 1), 1e-4)
