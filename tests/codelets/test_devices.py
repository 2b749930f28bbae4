"""OpenCL devices and vector paths against the CPU."""

import json
import re

import pytest

from harness import BUILD, KLMG, MIXED, checksums, execute, klmg, refusal, run_unit, solve

SPY = str(BUILD / "tools/opencl_spy.so")


def spy_on(run, folder, **how):
    report = solve(run, LD_PRELOAD=SPY, SPY_LOG=str(folder / "log"), **how)
    return report, [json.loads(line) for line in (folder / "log").read_text().splitlines()]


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


@pytest.mark.parametrize("run", [
    "--mesh cube:1 --levels 7", "--mesh square:1 --levels 11",
    "--mesh cube:1 --levels 6 --coefficient 1+x*y",
    pytest.param("--mesh cube:2 --levels 7", marks=pytest.mark.long)])
def test_large_lattices_in_strips_and_faces_in_pieces(run):
    run += " --source 1+x --cycles 1 --polish off --probe 0.3,0.31" + ",0.7" * ("cube" in run)
    cpu, device = solve(run), solve(f"{run} --devices opencl")
    assert device["devices"]["launches"] > 0
    assert device["probes"][0]["value"] == pytest.approx(cpu["probes"][0]["value"], rel=1e-11)
    assert device["steps"][0]["residual"] == pytest.approx(cpu["steps"][0]["residual"], rel=1e-5)


def test_the_finest_levels_launches_have_many_work_groups(tmp_path):
    _, events = spy_on("--mesh cube:1 --source 1 --levels 7 --cycles 1 --devices opencl", tmp_path)
    for kernel in ("sweep", "residual", "fill", "gather", "relax_gathered"):
        assert max(event["groups"] for event in events if event.get("kernel") == kernel) >= 1000


@pytest.mark.parametrize("kernel, ranks", [
    ("sweep", 1), ("whole_pass", 2), ("solve_rows", 1), ("relax_gathered", 1)])
def test_a_faulty_device_is_passed_over(kernel, ranks):
    run = "--mesh cube:1 --source 1 --levels 3"
    report = solve(f"{run} --devices opencl", ranks=ranks, LD_PRELOAD=SPY, SPY_SKIP=kernel)
    assert "device disagrees" in report["warnings"][0] and len(report["warnings"]) == 1
    assert checksums(report) == checksums(solve(run))


def test_scratch_counts_towards_a_devices_limit(tmp_path):
    run = "--mesh cube:2 --source 1 --levels 6 --cycles 1 --polish off --devices opencl"
    solve("--levels 1 --devices opencl")  # so that StarPU has measured the bus
    report, events = spy_on(run, tmp_path, STARPU_LIMIT_OPENCL_MEM="24")
    assert not report["warnings"]
    assert 16 << 20 < max(event.get("held", 0) for event in events) <= 24 << 20


@pytest.mark.parametrize("ranks, limit", [(1, "1.8 GiB"), (2, "0.9 GiB")])
def test_ranks_on_one_device_share_its_memory(ranks, limit):
    """StarPU puts what it may use into a device's name."""
    assert klmg("topology --devices opencl", ranks=ranks, POCL_MEMORY_LIMIT="2").stdout.count(
        limit) == ranks


@pytest.mark.long
def test_oclgrind_finds_no_race(tmp_path):
    """The check at the start runs every kernel, in the form for large lattices too."""
    done = execute(["oclgrind", "--data-races", "--uniform-writes", "--log", tmp_path / "log", KLMG,
                    "solve", "--mesh=cube:1", "--source=1", "--levels=2", "--cycles=1",
                    "--devices=opencl"], STARPU_PERF_MODEL_DIR=str(tmp_path))
    assert "u: min" in done.stdout and "warning" not in done.stderr
    assert (tmp_path / "log").read_text() == ""


def test_the_check_command():
    assert re.search(r"\| portable \| agrees +\| +0.0e\+00", klmg("check --devices cpu").stdout)
    done = klmg("check", status=1, LD_PRELOAD=SPY, SPY_SKIP="sweep")
    assert "| opencl   | DISAGREES" in done.stdout and done.stdout.count("DISAGREES") == 1
