"""Geometries as input, and Gmsh as a program that may be missing, fail or hang."""

import json
import os
import shlex
import shutil
import signal
import time
from math import log, pi
from pathlib import Path

import pytest

from cad_parts import GEOMETRY, PIN, PIN_CHIP
from harness import TIME_OUT, checksums, execute, klmg, refusal, solve, start

GMSH = shlex.quote(os.environ.get("KLMG_GMSH", "gmsh"))
OCC = 'SetFactory("OpenCASCADE");\n'
# A pipe of radii 10 and 20, and its conductance in metres. tube.iges has it as loose faces.
TUBE = OCC + """Cylinder(1) = {0, 0, 0, 0, 0, 8, 20}; Cylinder(2) = {0, 0, -1, 0, 0, 10, 10};
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"""
RADIAL = ("--scale 1e-3 --group 'in=surface where hypot(x,y)<0.0101' --dirichlet in:1 "
          "--group 'out=surface where hypot(x,y)>0.0199' --dirichlet out:0")
CONDUCTANCE = 2 * pi * 0.008 / log(2)
DISC = f"--mesh {GEOMETRY}/octagon.geo --source 1 --dirichlet rim:0"


def drawn(folder, script, ending="geo"):
    (folder / "part.geo").write_text(script + "\n")
    if ending != "geo":
        execute(["gmsh", "-0", "part.geo", "-o", f"part.{ending}"], cwd=folder)
    return folder / f"part.{ending}"


def program(folder, body):
    """A stand-in for Gmsh."""
    path = folder / "mesher"
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize("ending", ["geo", "step", "brep", "iges"])
def test_each_format_gives_the_same_part(ending, tmp_path):
    path = GEOMETRY / "tube.iges" if ending == "iges" else drawn(tmp_path, TUBE, ending)
    report = solve(f"--mesh {path} {RADIAL} --goal flux:in --relative-tolerance 2e-3")
    [goal], call = report["goals"], report["meshing"][-1]
    assert abs(goal["value"] - CONDUCTANCE) <= goal["estimate"] and goal["met"]
    assert 0 < goal["geometry"] < goal["target"] / 3
    assert call["order"] == 4 and call["macros"] == report["steps"][0]["macros"] < 1000


@pytest.mark.parametrize("solids, dim", [
    ("Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 2, 1, 1};", 3),
    ("Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 2, 1};", 2)])
def test_solids_are_joined_where_they_touch(solids, dim, tmp_path):
    facet, body = ["curve", "surface", "volume"][dim - 2:dim]
    report = solve(f"--mesh {drawn(tmp_path, OCC + solids, 'step')} --group second={body}:2 "
                   f"--group 'a={facet} where x==0' --group 'b={facet} where x==3' --levels 1 "
                   "--dirichlet a:1 --dirichlet b:0 --coefficient second:4 --polish full")
    assert report["fluxes"]["a"]["value"] == pytest.approx(1 / 1.5) and report["warnings"] == []
    assert report["fluxes"]["a"]["geometry"] == 0 and report["meshing"][0]["order"] == 1


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_it_meshes_again_for_a_tight_tolerance(ranks):
    report = solve(f"{DISC} --goal probe:0,0 --tolerance 2e-8", ranks=ranks)
    [goal], macros = report["goals"], [call["macros"] for call in report["meshing"]]
    assert abs(goal["value"] - 0.25) <= goal["estimate"] <= 2e-8
    assert macros[0] < macros[-1] == report["steps"][0]["macros"] and report["warnings"] == []
    assert len(solve(f"{DISC} --goal probe:0,0 --tolerance 1e-4")["meshing"]) == 1


def test_a_long_pin_gets_the_spacing_of_its_circles():
    report = solve(f"--mesh {GEOMETRY}/pin.geo {PIN} --goal mean:chip --tolerance 0.05")
    [goal] = report["goals"]
    assert abs(goal["value"] - PIN_CHIP) <= goal["estimate"] + 0.002 and len(report["meshing"]) == 1


def test_a_surface_that_facets_wrap_around_is_meshed_finer(tmp_path):
    path = drawn(tmp_path, OCC + """Cylinder(1) = {0, 0, 0, 0, 0, 2, 1.5, 5};
        Mesh.MeshSizeMin = 4; Mesh.MinimumCirclePoints = 3;""")
    report = solve(f"--mesh {path} --group all=volume:1 --source 1 --levels 0")
    assert report["groups"]["all"]["size"] == pytest.approx(2 * 1.5**2 * 5 / 2, rel=1e-6)
    assert len(report["meshing"]) == 2


def test_a_narrow_curved_gap_stays_open(tmp_path):
    """The coarsest mesh's corners put the shaft into the wall of its bore."""
    path = drawn(tmp_path, OCC + """Disk(1) = {0, 0, 0, 3}; Disk(2) = {0, 0, 0, 1};
        BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
        Disk(5) = {0, 0, 0, 0.97}; Rotate{{0, 0, 1}, {0, 0, 0}, 0.3}{Surface{5};}""")
    report = solve(f"--mesh {path} --group 'all=surface where 1' --source 1 --levels 0")
    assert report["groups"]["all"]["size"] == pytest.approx(pi * (8 + 0.97**2), rel=1e-5)
    assert report["meshing"][0]["macros"] == 0 and report["warnings"] == []


def test_the_bar_is_measured_against_the_geometry():
    for geometry in "curved", "straight":
        [probe] = solve(f"{DISC} --probe 0,0 --levels 7 --extrapolate on "
                        f"--geometry {geometry}")["probes"]
        assert 1 < probe["geometry"] / abs(probe["value"] - 0.25) < 5


def test_the_mesh_size_is_in_the_scaled_units(tmp_path):
    path = drawn(tmp_path, OCC + "Mesh.ScalingFactor = 0.1; Rectangle(1) = {0, 0, 0, 10, 10};")
    lines = klmg(f"mesh {path} --scale 3 --mesh-size 0.1").stdout
    assert "area             9\n" in lines and 0.1 < float(
        lines.split("longest edges")[1].split()[2]) < 0.15
    assert "for a geometry" in refusal("solve --mesh square:2 --mesh-size 1")


def test_a_files_own_settings_do_not_spoil_the_mesh(tmp_path):
    path = drawn(tmp_path, TUBE + """Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1;
        Mesh.MshFileVersion = 2.2; Mesh.RecombineAll = 1; Mesh.NbPartitions = 2; Mesh 3;
        Box(9) = {30, 0, 0, 1, 1, 1}; Physical Volume("kept") = {1};""")
    report = solve(f"--mesh {path} --source 1 --levels 0")
    assert report["groups"]["kept"]["size"] == pytest.approx(2400 * pi, rel=1e-4)


@pytest.mark.parametrize("ending", ["geo", "STEP"])
def test_names_stay_text_and_nothing_is_left(ending, tmp_path):
    folder, scratch = tmp_path / "it's \"a\"; $(touch x) #é", tmp_path / "scratch"
    folder.mkdir()
    scratch.mkdir()
    name, group = f"-a\"; Exit; `b` %s.{ending}", "$(x); Exit; é"
    shutil.move(drawn(tmp_path, TUBE, ending.lower()), folder / name)
    report = solve(f"--mesh={shlex.quote(name)} --group '{group}=volume:1' --source '{group}:1' "
                   "--levels 0", cwd=folder, TMPDIR=str(scratch), HOME=str(scratch))
    assert report["groups"][group]["size"] == pytest.approx(2400 * pi, rel=1e-4)
    assert [path.name for path in folder.iterdir()] == [name]
    assert not [*scratch.glob("*klmg*"), *scratch.glob("*gmsh*")]


def test_a_script_finds_the_files_beside_it(tmp_path):
    drawn(tmp_path, TUBE, "step")
    path = drawn(tmp_path, OCC + 'Merge "part.step"; Physical Volume("tube") = {1};')
    assert "  tube " in klmg(f"mesh {path}").stdout


OPEN_BOX = """Box(1) = {0, 0, 0, 1, 1, 1}; Delete{Volume{1};}
Surface Loop(7) = {1:5}; Volume(7) = {7};"""


@pytest.mark.sanitized
@pytest.mark.parametrize("script, words", [
    ("Box(1) = {0, 0, 0, 1, 1, 1;", "could not read it"),
    ("", "no surface and no volume"),
    (OPEN_BOX, "Gmsh "),
    ("Sphere(1) = {0, 0, 0, 1}; Delete{Volume{1};}", "curved surface"),
    ("Rectangle(1) = {0, 0, 0, 1, 1}; Exit;", "without a mesh"),
    ("Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {0.5, 0.4, 0.3, 1, 1, 1};", "overlap")])
def test_bad_geometries_are_named(script, words, tmp_path):
    message = refusal(f"solve --mesh {drawn(tmp_path, OCC + script)} --source 1")
    assert words in message and "part.geo" in message


def test_bad_files_are_named(tmp_path):
    (tmp_path / "cut.step").write_bytes(drawn(tmp_path, TUBE, "step").read_bytes()[:3000])
    assert "cut.step: Gmsh could not read it" in refusal(f"mesh {tmp_path}/cut.step")
    assert "No such file" in refusal(f"mesh {tmp_path}/none.step")


def test_an_empty_volume_is_refused(tmp_path):
    """This Gmsh stops at the surfaces."""
    lazy = program(tmp_path, 'for last; do :; done; sed -i "s/^Mesh 3/Mesh 2/" "$last"; '
                             f'{GMSH} "$@"')
    assert "left volume 1 empty" in refusal(f"mesh {drawn(tmp_path, TUBE)}", KLMG_GMSH=lazy)


@pytest.mark.parametrize("body, words", [
    (None, "needs Gmsh"), ("echo no licence; exit 1", "failed: no licence"),
    ("kill -SEGV $$", "ended by signal 11"), ("exit 0", "without a mesh"),
    ("echo 'Error   : lost'; exec sleep 100", "read it: lost"),
    ("exec sleep 100", "--mesh-timeout"), ("exec yes", "--mesh-timeout")])
def test_a_broken_gmsh_is_named(body, words, tmp_path):
    broken = program(tmp_path, body) if body else str(tmp_path / "none")
    assert words in refusal(f"solve {DISC} --mesh-timeout 0.3", KLMG_GMSH=broken)
    solve("--mesh square:1 --levels 1", KLMG_GMSH=broken)


def has_ended(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def wait_for(condition):
    end = time.monotonic() + 20
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_gmsh_too(number, tmp_path):
    scratch, note = tmp_path / "scratch", tmp_path / "processes"
    scratch.mkdir()
    hanging = program(tmp_path, f'sleep 30 & echo $$ $! > "{note}"; wait')
    with start(DISC, 1, KLMG_GMSH=hanging, TMPDIR=str(scratch)) as job:
        assert wait_for(lambda: note.exists() and note.read_text().endswith("\n"))
        job.send_signal(number)
        job.communicate(timeout=TIME_OUT)
    own, child = note.read_text().split()
    assert wait_for(lambda: has_ended(own))
    if number == signal.SIGKILL:
        os.kill(int(child), signal.SIGKILL)
    else:
        assert job.returncode == 75 and wait_for(lambda: has_ended(child))
        assert not list(scratch.iterdir())


def test_one_rank_meshes_and_a_checkpoint_keeps_the_mesh(tmp_path):
    path = drawn(tmp_path, TUBE, "step")
    run = f"--mesh {path} {RADIAL} --levels 2 --mark fraction:0.02"
    counted = program(tmp_path, f'echo >> "{tmp_path}/calls"; exec {GMSH} "$@"')
    first = solve(f"{run} --steps 1 --checkpoint {tmp_path}/run", ranks=2, KLMG_GMSH=counted)
    assert (tmp_path / "calls").read_text() == "\n" * len(first["meshing"]) == "\n"
    whole = solve(f"{run} --steps 2")
    for restated in "", run:
        resumed = solve(f"{restated} --restart {tmp_path}/run --steps 2", KLMG_GMSH="/nonexistent")
        assert checksums(resumed) == checksums(whole) and resumed["meshing"] == []
        assert resumed["fluxes"] == whole["fluxes"]
    assert "--scale" in refusal(f"solve {run} --scale 1 --restart {tmp_path}/run")
    drawn(tmp_path, TUBE.replace("8, 20", "9, 20"), "step")
    assert "--mesh differs" in refusal(f"solve --restart {tmp_path}/run")


def test_the_faces_are_listed_and_drawn(tmp_path):
    lines = klmg(f"mesh {drawn(tmp_path, TUBE, 'step')} --scale 0.1 --picture {tmp_path}/faces.svg "
                 "--group 'top $x$=surface where z>0.79'").stdout.splitlines()
    faces = {line.split()[2]: line for line in lines if line.startswith("entity surface ")}
    areas = sorted(float(line.split()[4]) for line in faces.values())
    assert areas == pytest.approx([1.6 * pi, 3 * pi, 3 * pi, 3.2 * pi], rel=1e-4)
    [top] = [number for number, line in faces.items() if line.endswith("(0, 0, 0.8) in top $x$")]
    picture = (tmp_path / "faces.svg").read_text()
    assert all(f">{number}{' top $x$' * (number == top)}</text>" in picture for number in faces)
    assert {path.name for path in tmp_path.iterdir()} == {"faces.svg", "part.geo", "part.step"}


@pytest.mark.long
@pytest.mark.parametrize("mesh", [f"{GEOMETRY}/octagon.geo", "lshape", "fichera"])
def test_other_parts_are_drawn(mesh, tmp_path):
    klmg(f"mesh {mesh} --picture {tmp_path}/faces.svg")
    assert (" rim<" if "geo" in mesh else ">notch<") in (tmp_path / "faces.svg").read_text()


def test_a_case_file_and_a_plan_take_a_geometry(tmp_path):
    drawn(tmp_path, TUBE, "brep")
    (tmp_path / "case.ini").write_text("mesh = part.brep\nscale = 2\nmesh-size = 20\n"
                                       "group = all=volume:1\nsource = all:1\nreport = r.json\n")
    klmg(f"solve {tmp_path}/case.ini --dry-run --ranks 4")
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["plan"]["macros"] == report["meshing"][0]["macros"]
    assert report["options"]["group"] == ["all=volume:1"] and report["options"]["scale"] == 2
