"""Traces, models and placement."""

import json
import re

import pytest

from harness import MIXED, klmg, run_unit, solve


def test_a_home_that_cannot_be_written(tmp_path):
    report = solve("--levels 2", ranks=2, HOME="/proc/self/home", XDG_CACHE_HOME="/proc/self/cache",
                   TMPDIR=str(tmp_path))
    assert report["status"] == "done" and "\r" not in report["stderr"]


RUNS = {"3D": f"--mesh fichera {MIXED} --levels 3 --steps 1",
        "2D": "--problem lshape --levels 5 --tolerance 1e-4 --error off"}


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


def test_ranks_do_not_share_cores():
    lines = klmg("topology", ranks=2, OMPI_MCA_hwloc_base_binding_policy="none").stdout.splitlines()
    places = [re.search(r"processors (.*?)\)", line)[1] for line in lines]
    assert len(places) == 2 and (places[0] != places[1] or "shared" in places[0])


def test_cores_beyond_starpus_limit_get_a_warning(tmp_path):
    done = klmg("topology", HWLOC_SYNTHETIC="core:1000 pu:1", STARPU_PERF_MODEL_DIR=str(tmp_path))
    workers = int(re.search(r"cpu workers (\d+)", done.stdout)[1])
    assert f"{1000 - workers} cores idle; {-(-1000 // workers)} MPI ranks" in done.stderr


@pytest.mark.sanitized
def test_placement():
    assert run_unit("placement")


@pytest.mark.sanitized
def test_restarts():
    assert run_unit("restarts")


def test_the_chain_in_a_trace_is_one_after_another(tmp_path):
    def traced(grain):
        report = solve(f"--problem waves --dim 3 --levels 5 --grain {grain} --workers 2 "
                       f"--error off --trace {tmp_path}/t.json")
        events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
        chain = sorted((e["ts"], e["dur"]) for e in events if e["args"].get("on_chain"))
        assert len(chain) > 50 and all(a[0] + a[1] <= b[0] + 1 for a, b in zip(chain, chain[1:]))
        return report["parallelism"]
    assert 1 <= traced(10**9) < 2 and traced(3000) > 4
    assert solve("--levels 2").get("parallelism") is None
