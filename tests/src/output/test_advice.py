"""What klmg prints must be true, and its advice must work."""

import re
import shutil

import pytest

from harness import ROOT, assert_holds, execute, solve


@pytest.mark.parametrize("flags, ranks", [("", 1), ("", 2), ("-order 2", 1)])
def test_probes_on_a_round_rim(sample, flags, ranks):
    probes = sample("probe-on-round-rim", flags, ranks=ranks)["probes"]
    for probe, truth in zip(probes, [41.90598] * 3 + [100] * 3):
        assert_holds(probe, truth, 0.002 if flags else 1)


def test_a_probe_beyond_the_rim_is_still_outside(sample):
    assert "outside" in sample("probe-on-round-rim", options="--probe 0.72,0.72", status=2)


def test_a_probe_and_a_line_on_a_ball(gmsh):
    report = solve(f"--mesh {gmsh('ball')} --source 6 --convection 1,0 --levels 3 "
                   "--probe 0.48,0.6,0.64 --line 0,0,0:0.48,0.6,0.64:3")
    assert_holds(report["probes"][0], 2, 0.3)
    assert report["lines"][0]["values"][-1] == report["probes"][0]["value"]


def test_no_warning_from_a_net_flux_of_zero(sample):
    assert sample("no-net-flux")["warnings"] == []


def test_the_advice_for_a_sheet_on_an_insulator(sample):
    error = sample("sheet-on-insulator", status=2)
    kappa = re.search(r"--coefficient of (\S+)", error)[1]
    report = sample("sheet-on-insulator", options=f"--coefficient {kappa}")
    assert "--floating" not in error
    assert report["fluxes"]["in"]["value"] == pytest.approx(0.05, 1e-6)


def test_places_on_a_map(sample):
    text = sample("well-on-a-map", "-order 2")["stdout"]
    x, y = map(float, re.search(r"gradient.* at \((.*), (.*)\)", text).groups())
    assert "probe u(512355, 5712345)" in text and abs(complex(x - 512345, y - 5712345)) < 0.25
    error = sample("well-on-a-map", options="--reaction 'hypot(x-512345,y-5712345)-1'", status=2)
    x, y = map(float, re.search(r"at \((.*), (.*), 0\)", error).groups())
    assert abs(complex(x - 512345, y - 5712345)) < 1


@pytest.mark.parametrize("method", ["--levels 3", "--relative-tolerance 1e-3",
                                    "--relative-tolerance 1e-3 --goal mean"])
@pytest.mark.parametrize("name", ["coax", "ball"])
def test_the_balance_is_that_of_the_printed_numbers(gmsh, name, method):
    report = solve(f"--mesh {gmsh(name, '-order 2')} --source 1+x*x {method}")
    fluxes = [*report["fluxes"].values(), report["ungrouped_flux"] or {"value": 0}]
    total = report["source"] + sum(flux["value"] for flux in fluxes)
    assert max(abs(report["balance"] - total), abs(total) / 1e4) < 1e-13 * report["source"]


def test_the_advised_command_can_be_pasted(tmp_path):
    name = "-my part's (v2) $x"
    shutil.copy(ROOT / "tests/geometry/coax.geo", tmp_path / f"{name}.geo")
    execute(["gmsh", "-2", f"./{name}.geo"], cwd=tmp_path)
    run = f'"--mesh={name}.msh" --source 1 --relative-tolerance 1e-4'
    execute(["sh", "-c", solve(run, cwd=tmp_path)["warnings"][0].split("with: ")[1]], cwd=tmp_path)
    assert solve(run, cwd=tmp_path)["warnings"] == []
    execute(["gmsh", "-2", f"./{name}.geo"], cwd=tmp_path)
    (tmp_path / f"{name}.geo").unlink()
    advice = solve(run, cwd=tmp_path)["warnings"][0]
    assert ".geo" not in advice and "-order" in advice
