"""Launchers, limits and machines that are not as klmg would like them."""

import json
import os
import platform
import re
import signal
import time
from pathlib import Path

import pytest

from harness import KLMG, MIXED, ROOT, TIME_OUT
from harness import checksums, execute, klmg, ranks_of, refusal, run_unit, solve, start


def test_a_signal_while_metis_partitions():
    """The rank's only child is the process in which METIS runs."""
    with start("--mesh cube:30 --source 1 --levels 0", 3) as job:
        deadline, children = time.monotonic() + TIME_OUT, []
        while not children:
            assert time.monotonic() < deadline and job.poll() is None
            ranks = ranks_of(job, 3)
            children = [int(child) for rank in ranks
                        for child in Path(f"/proc/{rank}/task/{rank}/children").read_text().split()]
        for pid in children + ranks:
            os.kill(pid, signal.SIGTERM)
        _, errors = job.communicate(timeout=TIME_OUT)
    assert job.returncode == 75 and errors.count("klmg: interrupted") == 1


FAILING_MALLOC = """#include <stdlib.h>
#include <unistd.h>
void *__libc_malloc(size_t);
static int program, calls;
__attribute__((constructor)) static void start(void) { program = getpid(); }
void *malloc(size_t size) {
    return program && getpid() != program && ++calls >= atoi(getenv("FAIL_FROM"))
        ? NULL : __libc_malloc(size);
}"""


def test_metis_out_of_memory(tmp_path):
    """Allocations fail in its process alone, from one call on. Planes then cut the mesh."""
    (tmp_path / "failing.c").write_text(FAILING_MALLOC)
    execute(["cc", "-shared", "-fPIC", "failing.c", "-o", "failing.so"], cwd=tmp_path)
    cuts = [solve("--mesh cube:6 --levels 1 --dry-run --ranks 12", FAIL_FROM=str(call),
                  LD_PRELOAD=str(tmp_path / "failing.so"))["plan"]["cut"]
            for call in [*range(1, 400, 13), 10**9]]
    assert len(set(cuts[:-1])) == 1 and cuts[-1] != cuts[0]


@pytest.mark.parametrize("variables", [
    {"PMI_SIZE": "2", "PMI_RANK": "1"},
    {"PMI_PORT": "", "PMI_ID": "0", "MPI_LOCALNRANKS": "4"},
    {"MV2_COMM_WORLD_SIZE": "2"}])
def test_another_mpis_launcher(variables, tmp_path):
    assert "use the mpirun of" in refusal(f"solve --levels 1 --report {tmp_path}/r", **variables)
    assert not (tmp_path / "r").exists()


@pytest.mark.parametrize("how, warns", [("exec", True), ("", False)])
def test_a_task_farm_under_slurm(how, warns):
    """Only a klmg that is itself the task may have been meant as a rank."""
    done = execute(["sh", "-c", f'export SLURM_TASK_PID=$$; {how} "$0" solve --levels 1; exit',
                    KLMG], SLURM_STEP_NUM_TASKS="4")
    assert "u: min" in done.stdout and ("--mpi=pmix" in done.stderr) == warns


def test_one_rank_of_mpirun_inside_a_slurm_step():
    done = execute(["mpirun", "-np", "1", KLMG, "solve", "--levels", "1"], SLURM_STEP_NUM_TASKS="4")
    assert "u: min" in done.stdout


@pytest.mark.sanitized
@pytest.mark.parametrize("mesh", ["lshape", "fichera"])
def test_numa_nodes_with_memory_of_their_own(mesh, tmp_path):
    run = f"--mesh {mesh} {MIXED} --levels 3 --steps 1 --grain 1000 --sched eager"
    report = solve(run, STARPU_USE_NUMA="1", STARPU_PERF_MODEL_DIR=str(tmp_path),
                   HWLOC_SYNTHETIC="pack:2 [numa(memory=2GB)] core:1 pu:1")
    assert checksums(report) == checksums(solve(run))


@pytest.mark.parametrize("run, variables", [
    ("--mesh cube:1 --levels 6 --devices all", {"STARPU_LIMIT_OPENCL_MEM": "1"}),
    ("--mesh cube:1 --levels 6 --devices opencl", {"STARPU_LIMIT_OPENCL_MEM": "1"}),
    pytest.param("--mesh square:1 --levels 13 --devices opencl", {"POCL_MEMORY_LIMIT": "1"},
                 marks=pytest.mark.long)])
def test_tasks_too_large_for_a_device_run_on_cpus(run, variables):
    run += " --source 1 --cycles 1 --smooth 1,1 --polish off"
    report = solve(run, **variables)
    assert "too large for a device" in report["warnings"][0]
    assert report["solution"] == pytest.approx(solve(f"{run} --devices cpu")["solution"], abs=1e-9)


def test_a_devices_tasks_do_not_overlap_in_a_trace(tmp_path):
    solve(f"--mesh fichera --source 1 --levels 3 --grain 500 --devices opencl --cycles 1 "
          f"--trace {tmp_path}/t.json", STARPU_OPENCL_PIPELINE="2")
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    device = next(e["tid"] for e in events if e["args"].get("name", "").startswith("opencl"))
    own = sorted((e["ts"], e["dur"]) for e in events if e["ph"] == "X" and e["tid"] == device)
    assert len(own) > 50 and all(a[0] + a[1] <= b[0] for a, b in zip(own, own[1:]))


@pytest.mark.long
def test_more_elements_in_a_task_than_some_drivers_launch_at_once():
    run = "--mesh square:182 --source 1 --levels 1 --cycles 1 --smooth 1,1 --polish off " \
        "--grain 1000000"
    assert solve(f"{run} --devices opencl")["solution"] == pytest.approx(solve(run)["solution"])


def limited(mebibytes, arguments):
    return ["sh", "-c", f'ulimit -v {1024 * mebibytes}; exec "$@"', "sh", KLMG, *arguments.split()]


def test_a_limit_on_address_space_is_planned_for():
    run = "solve --problem lshape --levels 8 --steps 30 --error off --workers 2"
    assert "stopped adapting" in execute(limited(600, run)).stderr
    assert "ulimit -v" in execute(limited(600, f"{run} --levels 11"), status=2).stderr
    assert "ulimit -v" in execute(limited(150, f"{run} --max-memory 1G"), status=2).stderr
    assert "ulimit -v" in execute(limited(400, f"{run} --devices all"), status=2).stderr


@pytest.mark.parametrize("command, words", [
    ("solve --mesh square:3000", "no level would fit"), ("mesh cube:140", "16464000 elements"),
    ("solve --mesh cube:140 --levels 2", "no level would fit")])
def test_a_mesh_that_is_too_large_is_refused_before_it_is_built(command, words):
    """Building it under this limit would end as out of memory, with status 1."""
    assert words in execute(limited(1000, command), status=2).stderr


def test_the_slurm_example_requeues_only_after_progress(tmp_path):
    """This srun takes a run to the given step, and then ends as if its time were up."""
    for name, script in [("srun", f'shift 3; {KLMG} "$@" --steps "$REACHED"; exit 75'),
                         ("scontrol", 'echo "scontrol $*"')]:
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    for reached, status in [("1", 75), ("2", 75), ("2", 1)]:
        done = execute([ROOT / "examples/slurm.sh", "--problem", "lshape", "--levels", "2"],
                       cwd=tmp_path, status=status, PATH=f"{tmp_path}:{os.environ['PATH']}",
                       SLURM_JOB_ID="7", REACHED=reached)
        assert ("scontrol requeue 7" in done.stdout) == (status == 75)
    assert "no step ended" in done.stderr


def test_limits_of_control_groups(tmp_path):
    assert run_unit("cgroups", cwd=tmp_path)


def masks_of_workers(workers):
    with start(f"--problem lshape --levels 6 --steps 200 --workers {workers}", 1) as job:
        next(line for line in job.stdout if line.split()[0] == "0")
        masks = [os.sched_getaffinity(int(name.parent.name))
                 for name in Path(f"/proc/{job.pid}/task").glob("*/comm")
                 if name.read_text().startswith("CPU")]
        job.terminate()
        job.communicate(timeout=TIME_OUT)
    return masks


def test_workers_are_pinned_only_if_they_fill_the_cores():
    cores = int(re.search(r"cores (\d+)", klmg("topology").stdout)[1])
    if cores == 1:
        pytest.skip("needs two cores")
    assert masks_of_workers(1) == [os.sched_getaffinity(0)]
    if cores <= 4:
        masks = masks_of_workers(cores)
        assert len(masks) == cores and len(set().union(*masks)) == sum(map(len, masks))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="has one vector path")
def test_a_checkpoint_resumes_on_a_narrower_processor(tmp_path):
    run = "--problem lshape --levels 3 --devices cpu"
    whole = solve(f"{run} --steps 2")
    solve(f"{run} --steps 1 --checkpoint {tmp_path}/run")
    old = ["qemu-x86_64", "-cpu", "Nehalem", KLMG, "solve", "--restart=run", "--steps=2",
           "--devices=cpu", "--report=report.json"]
    wide = whole["runtime"]["simd"]
    assert ("bits may differ" in execute(old, cwd=tmp_path).stderr) == (wide != "portable")
    resumed = json.loads((tmp_path / "report.json").read_text())
    assert resumed["runtime"]["simd"] == "portable"
    assert resumed["steps"][2]["error"] == pytest.approx(whole["steps"][2]["error"], rel=1e-6)
    if wide != "portable":
        assert "not every rank" in execute([*old, f"--simd={wide}"], status=2, cwd=tmp_path).stderr


def test_partitioning_under_valgrind():
    done = execute(["valgrind", "--tool=none", KLMG, "solve", "--mesh=cube:2", "--levels=2",
                    "--dry-run", "--ranks=2"])
    assert "unknowns" in done.stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_wrong_vector_library_is_passed_over(ranks, tmp_path):
    """In libmvec's place, the wide exponentials return their arguments."""
    run = "--mesh square:2 --source 'exp(x*y)' --levels 4 --devices cpu"
    sound = solve(run)
    if sound["runtime"]["simd"] == "portable":
        pytest.skip("needs AVX2")
    (tmp_path / "wrong.c").write_text("void _ZGVdN4v_exp(void) {} void _ZGVeN8v_exp(void) {}")
    execute(["cc", "-shared", "-fPIC", "wrong.c", "-o", "wrong.so"], cwd=tmp_path)
    found = solve(run, ranks=ranks, LD_PRELOAD=str(tmp_path / "wrong.so"))
    assert not sound["warnings"] and "kernels disagree" in found["warnings"][0]
    assert checksums(found) == checksums(solve(f"{run} --simd portable"))
