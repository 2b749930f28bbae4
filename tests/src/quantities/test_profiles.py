"""Lines, and the largest gradients."""

import csv
import math

import numpy as np
import pytest

from harness import solve
from shell_parts import BODIES


@pytest.mark.parametrize("mesh, line, beyond", [
    ("square:2", "0.1,0.2:1.6,0.9:11", lambda x, y, z: x - 1),
    ("lshape", "-0.5,-0.9:0.9,0.5:11", lambda x, y, z: min(x, -y)),
    ("fichera", "-0.9,-0.8,-0.5:0.9,0.7,0.6:11", min)])
def test_a_line_that_leaves_the_mesh(mesh, line, beyond, tmp_path):
    report = solve(f"--mesh {mesh} --exact 'sin(x)*exp(y)+z*x' --levels 4 --extrapolate on "
                   f"--error off --line={line} --line=0,0,0:0,1,0:2 --line-output {tmp_path}/u.csv")
    found = report["lines"][0]
    rows = list(csv.DictReader((tmp_path / "u.csv").open()))
    assert len(rows) == 13 and rows[-1]["line"] == "2" and float(rows[-1]["distance"]) == 1
    assert 0 < found["values"].count(None) < 11
    assert np.allclose(np.diff(found["points"], 2, axis=0), 0)
    for at, value, bar, gradient, row in zip(*found.values(), rows):
        x, y, z = (*at, 0)[:3]
        if beyond(x, y, z) > 1e-9:
            assert value is gradient is None and row["u"] == ""
            continue
        assert abs(value - math.sin(x) * math.exp(y) - z * x) <= bar < 1e-4
        true = [math.cos(x) * math.exp(y) + z, math.sin(x) * math.exp(y), x]
        assert gradient == pytest.approx(true[:len(at)], abs=1e-3)
        assert [float(row["u"]), float(row["du_dy"])] == pytest.approx([value, gradient[1]], 1e-13)


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
@pytest.mark.parametrize("method", ["on", "off"])
def test_the_largest_gradient_of_each_material(body, method, gmsh):
    report = solve(f"{body.options(gmsh)} --coefficient core:3 --neumann in:1 --dirichlet out:0 "
                   f"--levels {5 if body.dim == 2 else 4} --extrapolate {method}")
    for name, radius, kappa in (("core", 1, 3), ("coat", 1.5, 1)):
        found = report["groups"][name]["gradient"]
        true = body.area(1) / body.area(radius) / kappa
        assert abs(found["value"] - true) <= found["estimate"] < 0.1 * true
        assert not found["singular"]
        assert np.linalg.norm(found["point"]) == pytest.approx(radius, abs=0.04)


@pytest.mark.parametrize("options", ["--problem lshape --levels 4",
                                     "--problem lshape --tolerance 1e-5",
                                     "--mesh fichera --source 1 --levels 4"])
def test_a_gradient_in_a_notch_is_singular(options):
    report = solve(f"{options} --error off")
    found = report["gradient"]
    assert found["singular"] and found["estimate"] is None and "singular" in report["stdout"]
    assert sorted(np.abs(found["point"]))[1] < 0.05
