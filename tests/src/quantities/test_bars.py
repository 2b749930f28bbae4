"""Error bars of single numbers, against the truth at seeded random points."""

import functools
import math

import numpy as np
import pytest

from harness import solve
from known_parts import KNOWN

RUNS = [(name, run) for name in KNOWN for run in range(4)]


@pytest.fixture(scope="module")
def probed(gmsh):
    @functools.cache
    def run(name, which):
        known = KNOWN[name]
        mesh = f"--mesh {gmsh(known.geometry)}" if known.geometry else ""
        probes = " ".join("--probe=" + ",".join(map(str, at)) for at in known.points(200, seed=1))
        return solve(f"{mesh} {known.options} {probes} --error off --relative-tolerance "
                     f"{known.tolerances[which]} --extrapolate {'on' if which < 2 else 'off'}")
    return run


def assert_bars_hold(found, truth):
    bars = np.array([abs(own["value"] - true) / own["estimate"] for own, true in zip(found, truth)])
    assert np.mean(bars <= 1) >= 0.95 and bars.max() <= 3 and np.median(bars) >= 0.05


@pytest.mark.parametrize("name, which", RUNS)
def test_probes(name, which, probed):
    known = KNOWN[name]
    assert_bars_hold(probed(name, which)["probes"], known.solution(*known.points(200, seed=1).T))


def test_fluxes(probed):
    assert_bars_hold(*zip(*((probed(name, which)["fluxes"][group], true) for name, which in RUNS
                            for group, true in KNOWN[name].fluxes.items())))


def test_means(probed):
    assert_bars_hold(*zip(*((probed(name, which)["groups"][group]["mean"], true)
                            for name, which in RUNS for group, true in KNOWN[name].means.items())))


@pytest.mark.sanitized
def test_groups_of_every_dimension(gmsh):
    mesh = gmsh("coax", "-order 4", 'Physical Point("spot") = {1}; Physical Surface("all") = {3};')
    report = solve(f"--mesh {mesh} --exact x*x+y*y --levels 4 --extrapolate on", ranks=2)
    groups, area = report["groups"], math.pi * (3.5**2 - 1)
    assert [groups[name]["size"] for name in ("spot", "in", "all")] == pytest.approx(
        [1, 2 * math.pi, area], 1e-5)
    assert (groups["all"]["min"], groups["all"]["max"]) == pytest.approx((1, 3.5**2), 1e-4)
    assert groups["all"]["mean"]["value"] == pytest.approx((3.5**2 + 1) / 2, 1e-5)
    assert report["source"] == pytest.approx(-4 * area, 1e-5)
    assert report["target"] is None and report["goals"] == []


def test_values_are_printed_to_the_digits_of_their_bars():
    report = solve("--mesh square:2 --source 1+x --probe 0.3,0.4 --tolerance 1e-4")
    probe, line = report["probes"][0], report["stdout"].split("probe u(0.3, 0.4) = ")[1].split()
    last_digit = 10.0**-len(line[0].split(".")[1])
    assert probe["estimate"] / 100 < last_digit <= probe["estimate"] / 10
    assert float(line[0]) == pytest.approx(probe["value"], abs=last_digit)
    assert report["target"] == 1e-4 and "target" in report["stdout"].splitlines()[0]
    assert report["source"] == pytest.approx(1.5) and "sources = 1.5;" in report["stdout"]
    assert abs(report["balance"]) < 1e-12
