"""The example cases against what is known of them."""

import math
import re
import shutil

import pytest

from harness import ROOT, execute, solve


def run_example(name, folder, result="vtu"):
    shutil.copytree(ROOT / "examples" / name, folder, dirs_exist_ok=True)
    report = solve(f"{folder}/case.ini")
    assert (folder / f"{name}.{result}").exists()
    return report, {group: flux["value"] for group, flux in report["fluxes"].items()}


def test_the_command_of_the_readme(tmp_path):
    text = (ROOT / "README.md").read_text()
    command = re.search(r"```sh\ntools/run solve (.*?)```", text, re.S)[1].replace("\\\n", "")
    report = solve(command.replace("examples/", f"{ROOT}/examples/"), cwd=tmp_path)
    [goal] = report["goals"]
    # NGSolve's orders 4 to 6 give 65.277, 65.281 and 65.284 on Netgen's mesh.
    assert abs(goal["value"] - 65.287) < goal["estimate"] < 0.1 and report["warnings"] == []
    assert (tmp_path / "bracket.png").exists()


def test_heat_sink(tmp_path):
    report, flux = run_example("heat-sink", tmp_path)
    assert flux == pytest.approx({"chip": 20, "air": -20}, rel=1e-3)
    # A sink at one temperature throughout would lose 20 W over its 73.4 cm^2 at 79.5 degrees.
    assert 79.5 < report["probes"][0]["value"] < 87


def test_capacitor(tmp_path):
    _, flux = run_example("capacitor", tmp_path)
    # Hammerstad's formula gives 7.0 for half of an open line; the box adds a little.
    assert 7.0 < flux["strip"] < 7.6 and flux["ground"] == pytest.approx(-flux["strip"], rel=1e-4)


def test_dam(tmp_path):
    report, flux = run_example("dam", tmp_path)
    assert flux["reservoir"] == pytest.approx(-flux["river"], rel=1e-4)
    assert 1 < report["probes"][0]["value"] < 6.5  # the wall lowers it from the mean
    # The wall's two corners spread errors of either sign, and doubt with them, over the whole mesh.
    solve(f"{tmp_path}/case.ini --coefficient silt:0.02 --relative-tolerance 1e-4 --steps 9 "
          "--max-macros 600")


def test_twin_pipe(tmp_path):
    report, flux = run_example("twin-pipe", tmp_path)
    assert report["warnings"] == [] and sum(flux.values()) == pytest.approx(0, abs=1e-3)
    execute(["gmsh", "-2", "twin-pipe.geo"], cwd=tmp_path)
    polygon = solve(f"{tmp_path}/case.ini --mesh {tmp_path}/twin-pipe.msh")["fluxes"]["casing"]
    assert 0.1 < abs(polygon["value"] - flux["casing"]) < polygon["estimate"]
    execute(["gmsh", "-2", "-order", "2", "twin-pipe.geo"], cwd=tmp_path)
    cured = solve(f"{tmp_path}/case.ini --mesh {tmp_path}/twin-pipe.msh")
    casing = cured["fluxes"]["casing"]
    assert abs(casing["value"] - flux["casing"]) < casing["estimate"] and cured["warnings"] == []


def test_flange(tmp_path):
    report, flux = run_example("flange", tmp_path, result="png")
    # Far from the flange, the film, the steel, the gap, the wool and the air are in series.
    series = [1 / (2000 * 0.05), math.log(0.056 / 0.05) / 45, 1 / (40 * 0.056),
              math.log(0.096 / 0.056) / 0.05, 1 / (8 * 0.096)]
    assert report["lines"][1]["values"][-1] == pytest.approx(20 + 160 * series[-1] / sum(series),
                                                             abs=0.1)
    assert flux["bore"] == pytest.approx(-flux["air"]) and report["warnings"] == []


def test_board(tmp_path):
    report, flux = run_example("board", tmp_path, result="png")
    assert flux["top"] + flux["bottom"] == pytest.approx(-2)
    assert report["groups"]["chip"]["min"] > report["groups"]["laminate"]["max"] - 0.5 > 80


def test_electrode(tmp_path):
    report, flux = run_example("electrode", tmp_path, result="png")
    # By reciprocity, a unit charge on the ring induces its share of the potential on the ball.
    charged = solve(f"--mesh {tmp_path}/electrode.geo --axisymmetric --dirichlet ball:0 "
                    "--dirichlet tank:0 --floating ring:1 --relative-tolerance 1e-5")
    assert report["groups"]["ring"]["mean"]["value"] == pytest.approx(
        -100 * charged["fluxes"]["ball"]["value"], 1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "case.ini", "electrode.geo", "electrode.png"]
