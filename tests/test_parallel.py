"""The same bits everywhere; ranks, devices, traces and tuning."""

import functools
import json
import re

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from harness import BUILD, checksums, execute, klmg, last_step, refusal, solve

MIXED = ("--coefficient '2+sin(x+2*y)' --reaction 1 --source 1+x --dirichlet notch:x*y "
         "--robin left:2,1 --neumann top:y")
RUNS = {"3D": f"--mesh fichera {MIXED} --levels 3 --steps 1",
        "2D": "--problem lshape --levels 5 --tolerance 1e-4 --error off"}
POLICIES = "lws ws eager prio random dm dmda dmdar dmdas modular-heft heteroprio".split()


@functools.cache
def reference(run):
    return solve(f"{RUNS[run]} --workers 1")


@pytest.mark.parametrize("policy", POLICIES)
def test_same_bits_under_every_policy(policy):
    report = solve(f"{RUNS['3D']} --workers 2 --sched {policy} --grain 1000")
    assert report["runtime"]["scheduler"] == policy
    assert checksums(report) == checksums(reference("3D"))


@pytest.mark.sanitized
@pytest.mark.parametrize("run, ranks, options", [
    ("2D", 1, "--grain 0"), ("3D", 1, "--grain 0"), ("2D", 2, ""), ("3D", 2, "--grain 0"),
    ("2D", 3, "--sched dmdas"), ("3D", 3, "--workers 2 --sched random")])
def test_same_bits_on_any_ranks_and_grain(run, ranks, options):
    report = solve(f"{RUNS[run]} {options}", ranks=ranks)
    assert checksums(report) == checksums(reference(run))
    assert report["fluxes"] == reference(run)["fluxes"] and report["runtime"]["ranks"] == ranks


@pytest.mark.parametrize("ranks", [4, 8])
def test_more_ranks_than_elements_over_tcp(ranks):
    run = "--mesh cube:1 --source 1 --levels 2 --steps 1 --cycles 1 --polish off"
    report = solve(run, ranks=ranks, OMPI_MCA_btl="self,tcp", OMPI_MCA_btl_tcp_if_include="lo")
    assert checksums(report) == checksums(solve(run))


def test_vector_paths_agree():
    run = f"--mesh fichera {MIXED} --levels 3 --polish full"
    portable = solve(f"{run} --simd portable")
    assert portable["solution"] == pytest.approx(solve(run)["solution"], 1e-11)


def test_grain_zero_gives_each_element_its_tasks():
    def tasks(grain):
        return last_step(f"--mesh square:3 --source 1 --levels 2 --cycles 1 --smooth 1,1 "
                         f"--polish off --grain {grain}")["tasks"]
    assert tasks(0)["smooth"] == 18 * tasks(10**6)["smooth"] == 18 * 6


def read_with_vtk(path):
    reader = vtkXMLPUnstructuredGridReader() if path.suffix == ".pvtu" else (
        vtkXMLUnstructuredGridReader())
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    return vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetPointData().GetArray("u"))


def field(points, values):
    return {tuple(at): value for at, value in zip(np.round(points, 9) + 0.0, values)}


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["square:1", "cube:2"])
def test_output_opens_alike_from_one_and_three_ranks(mesh, tmp_path):
    run = f"--mesh {mesh} --exact 1+2*x-y --coefficient 3 --levels 3 --output-level 2"
    solve(f"{run} --output {tmp_path}/one.vtu")
    solve(f"{run} --output '{tmp_path}/a&<b>.vtu'", ranks=3)
    points, values = read_with_vtk(tmp_path / "one.vtu")
    assert values == pytest.approx(1 + 2 * points[:, 0] - points[:, 1])
    assert field(*read_with_vtk(tmp_path / "a&<b>.pvtu")) == field(points, values)
    pieces = [meshio.read(path) for path in tmp_path.glob("a&<b>_*.vtu")]
    assert len(pieces) == (2 if mesh == "square:1" else 3)
    assert field(np.vstack([piece.points for piece in pieces]),
                 np.hstack([piece.point_data["u"] for piece in pieces])) == field(points, values)
    assert np.allclose(pieces[0].cell_data["flux"][0], [-6, 3, 0])


def test_device_kernels():
    assert "PASSED" in execute([BUILD / "tests/devices"]).stderr


@pytest.mark.parametrize("mesh, devices, ranks", [
    ("lshape", "opencl", 1), ("lshape", "all --sched heteroprio", 2),
    ("fichera", "all --sched eager", 1), ("fichera", "opencl", 2)])
def test_devices_agree_with_the_cpu(mesh, devices, ranks):
    run = f"--mesh {mesh} {MIXED} --levels 3 --cycles 2 --polish off --probe=-0.3,0.4,0"
    cpu, device = solve(run), solve(f"{run} --devices {devices}", ranks=ranks)
    assert device["steps"][0]["tasks"]["opencl"] > 0 == cpu["steps"][0]["tasks"]["opencl"]
    assert device["solution"] == pytest.approx(cpu["solution"], abs=1e-10)
    assert device["probes"][0]["value"] == pytest.approx(cpu["probes"][0]["value"], abs=1e-10)
    assert device["steps"][0]["eta"] == pytest.approx(cpu["steps"][0]["eta"], abs=1e-10)


def test_lattices_stay_on_the_device():
    def moved(cycles):
        report = solve(f"--mesh cube:1 --source 1 --levels 6 --cycles {cycles} --polish off "
                       "--devices opencl")
        return report["transfers"]["to_devices"] + report["transfers"]["from_devices"]
    assert 0 < moved(2) - moved(1) < 0.1 * 8 * 65**3


def test_without_a_device(tmp_path):
    nothing = {"OCL_ICD_VENDORS": str(tmp_path), "STARPU_PERF_MODEL_DIR": str(tmp_path)}
    assert "no OpenCL device" in refusal("solve --levels 1 --devices opencl", **nothing)
    assert solve("--levels 1", **nothing)["runtime"]["opencl_workers"] == 0


@pytest.mark.sanitized
def test_trace_has_every_task_once(tmp_path):
    report = solve(f"{RUNS['3D']} --trace {tmp_path}/t.json --workers 2", ranks=2)
    events = [e for e in json.loads((tmp_path / "t.json").read_text())["traceEvents"]
              if e["ph"] == "X"]
    assert len(events) == sum(step["tasks"]["total"] for step in report["steps"])
    assert sum(step["tasks"]["refine"] for step in report["steps"]) == 1
    for worker in report["workers"]:
        own = sorted((e["ts"], e["dur"]) for e in events
                     if (e["pid"], e["tid"]) == (worker["rank"], worker["worker"]))
        assert len(own) == worker["tasks"]
        assert all(a[0] + a[1] <= b[0] for a, b in zip(own, own[1:]))


def test_models_outlive_a_run(tmp_path):
    solve("--problem lshape --levels 5 --sched dmdas", STARPU_PERF_MODEL_DIR=str(tmp_path))
    assert list(tmp_path.rglob("klmg_pass_smooth*"))


@pytest.mark.parametrize("ranks", [1, 2])
def test_tune_ends_with_flags_that_work(ranks, tmp_path):
    text = klmg(f"tune --problem lshape --levels 4 --budget 1.5 --report {tmp_path}/r.json",
                ranks=ranks).stdout
    flags = re.fullmatch(r"Use: (.*)", text.splitlines()[-1])[1]
    assert text.count("fastest") == 1 and not (tmp_path / "r.json").exists()
    assert solve(f"--levels 1 {flags}")["status"] == "done"


def test_ranks_do_not_share_cores():
    lines = klmg("topology", ranks=2, OMPI_MCA_hwloc_base_binding_policy="none").stdout.splitlines()
    places = [re.search(r"processors (.*?)\)", line)[1] for line in lines]
    assert len(places) == 2 and (places[0] != places[1] or "shared" in places[0])


def test_cores_beyond_starpus_limit_get_a_warning(tmp_path):
    done = klmg("topology", HWLOC_SYNTHETIC="core:1000 pu:1", STARPU_PERF_MODEL_DIR=str(tmp_path))
    workers = int(re.search(r"cpu workers (\d+)", done.stdout)[1])
    assert f"{1000 - workers} cores idle; {-(-1000 // workers)} MPI ranks" in done.stderr
