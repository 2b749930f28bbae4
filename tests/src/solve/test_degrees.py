"""Goals by elements of degrees 2 to 4, and when those give way to multigrid."""

import math

import meshio
import numpy as np
import pytest

from curved_parts import PARTS
from harness import ROOT, checksums, last_step, solve
from known_parts import KNOWN
from quarters import all_terms

QUARTIC = "x^4-3*x*y^2*(1+z)+y^3*x+2*z^2*x*y+z^4"
LSHAPE = "--mesh lshape --source 1 --goal mean --relative-tolerance 1e-6"
# The solution's integral is its energy, which is known to be 0.21407580269.
LSHAPE_MEAN = 0.21407580269 / 3


def degrees(report):
    return [step["degree"] for step in report["steps"]]


@pytest.mark.sanitized
@pytest.mark.parametrize("simd", ["auto", "portable"])
@pytest.mark.parametrize("mesh, tensor", [("square:7", "3,1,0.5"), ("cube:5", "3,1,2")])
def test_a_quartic_is_exact(mesh, tensor, simd):
    exact = QUARTIC if "cube" in mesh else QUARTIC.replace("z", "0")
    step = last_step(f"--mesh {mesh} --exact '{exact}' --anisotropy {tensor} --reaction 2 "
                     f"--coefficient 1+x --goal mean --tolerance 1 --simd {simd}")
    assert step["degree"] == 4 and step["error"] < 1e-12


@pytest.mark.parametrize("mesh, sizes", [("square", (4, 8)), ("cube", (2, 4))])
def test_the_order_is_five(mesh, sizes):
    coarse, fine = (last_step(f"--mesh {mesh}:{n} --exact 'sin(3*x+y)*exp(z)' --goal mean "
                              "--tolerance 1") for n in sizes)
    assert 25 < coarse["error"] / fine["error"] < 40
    assert all(0.5 < step["estimate"] / step["error"] < 4 for step in (coarse, fine))


def test_the_mean_of_fixed_values_is_exact_on_the_coarsest_mesh():
    report = solve("--mesh cube:1 --exact 'sin(3*x+y)*exp(z)' --goal mean --tolerance 1")
    assert report["groups"]["left"]["mean"]["value"] == pytest.approx(
        (1 - math.cos(1)) * (math.e - 1), abs=1e-5)


def test_a_corner_takes_few_unknowns():
    report = solve(LSHAPE)
    [goal] = report["goals"]
    assert abs(goal["value"] - LSHAPE_MEAN) <= goal["estimate"] <= goal["target"]
    assert set(degrees(report)) == {4} and report["steps"][-1]["dofs"] < 6000


@pytest.mark.parametrize("name", ["motz", "nafems-t4", "block"])
def test_the_bars_of_numbers_that_are_no_goals(name, gmsh):
    known = KNOWN[name]
    points = known.points(100, seed=4)
    probes = " ".join(f"--probe={','.join(map(str, at))}" for at in points)
    report = solve(f"--mesh {gmsh(name)} {known.options} {probes} --goal mean "
                   "--relative-tolerance 1e-5 --error off")
    values, estimates = np.array([[own["value"], own["estimate"]] for own in report["probes"]]).T
    bars = abs(values - known.solution(*points.T)) / estimates
    assert degrees(report)[-1] == 4
    assert np.mean(bars <= 1) >= 0.95 and bars.max() <= 3 and np.median(bars) > 0.03


@pytest.mark.sanitized
@pytest.mark.parametrize("case", ["2D", "axisymmetric", "3D", "thin"])
def test_all_terms_agree_with_linear_cells(case, gmsh):
    run = f"{all_terms(gmsh, case)} --goal mean:q1 --tolerance 1"
    high, linear = solve(run), solve(f"{run} --levels 4 --extrapolate on --steps 0")
    assert degrees(high) == [4] and abs(high["balance"]) < 1e-9
    pairs = [(high["fluxes"][name], flux) for name, flux in linear["fluxes"].items()]
    pairs += [(high["groups"][name]["mean"], own["mean"]) for name, own in linear["groups"].items()]
    for one, other in pairs + [(high["probes"][0], linear["probes"][0])]:
        if one["estimate"] is not None and other["estimate"] is not None:
            assert abs(one["value"] - other["value"]) <= one["estimate"] + other["estimate"] + 1e-12


@pytest.mark.parametrize("name", ["coax", "ball"])
def test_the_outline_costs_what_it_does_linear_cells(name, gmsh):
    run = f"--mesh {gmsh(name)} {PARTS[name].options} --geometry straight --goal mean --tolerance 9"
    high, linear = (solve(f"{run} --degree {degree}")["goals"][0] for degree in ("auto", "1"))
    assert high["geometry"] == pytest.approx(linear["geometry"], rel=0.1)


def test_the_same_bits_however_it_runs(gmsh, tmp_path):
    run = f"{all_terms(gmsh, '3D')} --goal mean:q1 --goal probe:1.5,0.4,0.1 --tolerance 1e-9"
    whole = solve(f"{run} --steps 2", status=3)
    solve(f"{run} --steps 1 --checkpoint {tmp_path}/run --workers 1", status=3)
    resumed = solve(f"--restart {tmp_path}/run --steps 2 --probe 1.5,0.4,0 --sched eager "
                    "--tolerance 1e-9", ranks=3, status=3)
    assert degrees(whole) == [4, 4, 4] and checksums(resumed) == checksums(whole)
    assert all(resumed[key] == whole[key] for key in ("probes", "fluxes", "groups", "goals"))


@pytest.mark.parametrize("contrast, tolerance", [(10, 0.3), (10, 1e-4), (200, 3), (200, 0.1)])
def test_good_conductors_that_meet_in_a_point(contrast, tolerance):
    """By duality, a chequered square conducts as the geometric mean of its two materials."""
    report = solve(f"--mesh square:2 --coefficient 'if((x-0.5)*(y-0.5)>0,{contrast},1)' "
                   "--dirichlet left:1 --dirichlet right:0 --goal flux:left "
                   f"--relative-tolerance {tolerance}")
    [goal] = report["goals"]
    assert degrees(report)[-1] == 4 and abs(goal["value"] - contrast**0.5) <= goal["estimate"]


@pytest.mark.parametrize("options, reason, true, ranks", [
    ("--neumann 0 --source 'cos(pi*x)' --goal probe:0,0.5", "constant", 1 / math.pi**2, 2),
    ("--dirichlet left:0 --source 'if(x<0.3,1,0)' --goal mean:right", "smooth", 0.045, 1),
    ("--dirichlet left:0 --source 'exp(-1e6*(x-0.37)^2)' --goal mean:right", "smaller",
     0.37e-3 * math.sqrt(math.pi), 1)])
def test_multigrid_takes_over(options, reason, true, ranks):
    report = solve(f"--mesh square:2 {options} --relative-tolerance 3e-2", ranks=ranks)
    [goal] = report["goals"]
    assert set(degrees(report)) == {1} and reason in report["stderr"]
    assert abs(goal["value"] - true) <= goal["estimate"]


def test_multigrid_takes_over_where_the_factors_do_not_fit():
    report = solve("--mesh cube:9 --source 1 --goal mean --tolerance 1e-3 --max-memory 300M")
    assert degrees(report) == [1] and "memory" in report["stderr"]
    assert report["peak_bytes"] < 300 * 2**20


@pytest.mark.parametrize("option", ["--degree 1", "--levels 5", "--max-macros 400", "--cycles 3"])
def test_options_that_ask_for_multigrid(option):
    report = solve(f"{LSHAPE} --relative-tolerance 1e-3 {option}")
    assert set(degrees(report)) == {1}


@pytest.mark.long
def test_a_fine_mesh_starts_with_low_degrees(tmp_path):
    run = "--mesh square:200 --exact 'sin(3*x)*exp(y)' --goal flux:left --error off"
    loose = solve(f"{run} --tolerance 1e-2 --checkpoint {tmp_path}/run")
    tight = solve(f"--restart {tmp_path}/run --tolerance 1e-7 --error off")
    assert degrees(loose) == [2] and degrees(tight) == [4]
    for [goal] in loose["goals"], tight["goals"]:
        assert abs(goal["value"] + 3 * (math.e - 1)) <= goal["estimate"] <= goal["target"]


def test_a_file_holds_the_polynomial_between_its_nodes(tmp_path):
    solve("--mesh square:2 --exact x^4-x*y^3 --goal mean --tolerance 1 --output-level 4 "
          f"--output {tmp_path}/u.vtu")
    written = meshio.read(tmp_path / "u.vtu")
    x, y, _ = written.points.T
    assert len(written.cells[0]) == 8 * 4**4
    assert written.point_data["u"] == pytest.approx(x**4 - x * y**3, abs=1e-6)


@pytest.mark.parametrize("part", [
    "pin", "window", "bushing", "stator-slot",
    *(pytest.param(name, marks=pytest.mark.long) for name in (
        "bent-sheet", "bus-bar", "pin-fins", "power-module", "board-vias", "cable-lug",
        "cold-plate", "led-star"))])
def test_parts_at_their_tolerances(part):
    case = ROOT / "tools/benchmark/parts" / part / "case.ini"
    truths = [line.split()[4::2] for line in case.read_text().splitlines()
              if line.startswith("# truth")]
    report = solve(str(case))
    for goal, (true, doubt) in zip(report["goals"], truths, strict=True):
        assert abs(goal["value"] - float(true)) <= goal["estimate"] + float(doubt)
    assert report["peak_bytes"] < (1.3e9 if part == "board-vias" else 1e9)


@pytest.mark.long
def test_a_renumbered_mesh_keeps_its_shape_and_resumes(gmsh, tmp_path):
    """A run with --levels keeps the file's numbering, and so does its checkpoint."""
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.018;'
    for order, tolerance in (1, 3e-4), (2, 1e-6):
        run = (f"--mesh {gmsh(None, f'-order {order}', disc)} --source 4 --goal probe:0,0 "
               f"--tolerance {tolerance} --checkpoint {tmp_path}/c")
        for options in "", "--levels 3":
            report = solve(f"{run} {options}")
            [goal] = report["goals"]
            assert report["steps"][0]["macros"] > 20000
            assert abs(goal["value"] - 1) <= goal["estimate"] <= tolerance
            assert checksums(solve(f"--restart {tmp_path}/c", ranks=2)) == checksums(report)
