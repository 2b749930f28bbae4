"""OpenCL devices and vector paths against the CPU."""

import pytest

from harness import MIXED, klmg, refusal, run_unit, solve


def test_vector_paths_agree():
    run = f"--mesh fichera {MIXED} --levels 3 --polish full"
    portable = solve(f"{run} --simd portable")
    assert portable["solution"] == pytest.approx(solve(run)["solution"], 1e-11)


def test_device_kernels():
    assert run_unit("devices")


@pytest.mark.parametrize("mesh, devices, ranks", [
    ("lshape", "opencl", 1), ("lshape", "all --sched heteroprio", 2),
    ("fichera", "all --sched eager", 1), ("fichera", "opencl", 2),
    ("lshape --extrapolate on", "opencl", 1)])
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


def test_a_device_gets_few_launches_and_nearly_all_updates():
    run = "--problem waves --devices opencl --error off"
    assert 0 < solve(f"{run} --mesh cube:1 --levels 6")["devices"]["launches"] <= 2000
    few, many = (solve(f"{run} --mesh cube:{n} --levels 4 --cycles 2")["devices"] for n in (1, 3))
    assert many["launches"] < 1.2 * few["launches"] and many["update_share"] >= 0.9


def test_two_ranks_share_two_devices_out(tmp_path):
    run = "--mesh lshape --source 1 --levels 3 --cycles 2 --polish off"
    two = {"POCL_DEVICES": "pthread pthread", "STARPU_PERF_MODEL_DIR": str(tmp_path)}
    report = solve(f"{run} --devices opencl", ranks=2, **two)
    assert [w["rank"] for w in report["workers"] if w["kind"] == "opencl"] == [0, 1]
    assert report["solution"] == pytest.approx(solve(run)["solution"], abs=1e-10)


@pytest.mark.long
def test_auto_tries_devices_only_when_asked(tmp_path):
    def notes(more=""):
        return klmg(f"solve --mesh square:5 --source 1 --levels 10 {more}",
                    STARPU_OPENCL_ON_CPUS="1", STARPU_PERF_MODEL_DIR=str(tmp_path)).stderr
    untried, trying, known = notes(), notes("--calibrate"), notes()
    assert "run once with --calibrate" in untried and "a trial cycle" not in untried
    assert "a trial cycle" in trying
    assert "--calibrate" not in known
