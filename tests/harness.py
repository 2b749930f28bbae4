"""Runs the command as a user would. Every run has a time-out."""

import json
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("KLMG_BUILD", "build")
KLMG = str(BUILD / "klmg")
FAULTS = ROOT / "tests/mesh/faults"
FORMATS = ["msh2", "msh2 -bin", "msh41", "msh41 -bin"]
TIME_OUT = 150

ENVIRONMENT = dict(
    os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",  # Open MPI 4
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",  # and 5
    OMPI_MCA_odls_base_sigkill_timeout="0",
    OMPI_MCA_pml="ob1", OMPI_MCA_btl="self,vader", OMPI_MCA_oob_tcp_if_include="lo",
    KLMG_BUILD=str(BUILD), UBSAN_OPTIONS="halt_on_error=1",
    LSAN_OPTIONS=f"suppressions={ROOT}/tests/leaks.txt:print_suppressions=0")
if "sanitized" in BUILD.name:  # hwloc's plugins leak, and are unloaded before they can be named
    ENVIRONMENT["HWLOC_PLUGINS_PATH"] = "/nonexistent"

# Problems that several folders use.
MIXED = ("--coefficient '2+sin(x+2*y)' --reaction 1 --source 1+x --dirichlet notch:x*y "
         "--robin left:2,1 --neumann top:y")
PEAK = "--mesh square:4 --exact 'exp(-1000*((x-0.5)^2+(y-0.117)^2))'"


def launcher(ranks):
    return ["mpirun", "--timeout", str(TIME_OUT), "-np", str(ranks)] if ranks > 1 else []


def execute(command, ranks=1, status=0, cwd=None, **variables):
    if ranks > 1:  # Open MPI leaks from modules that it has unloaded
        variables.setdefault("ASAN_OPTIONS", "detect_leaks=0")
    done = subprocess.run(launcher(ranks) + [str(word) for word in command], cwd=cwd,
                          env=dict(ENVIRONMENT, **variables), stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, errors="replace", timeout=TIME_OUT + 10)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def klmg(arguments, **how):
    return execute([KLMG, *shlex.split(arguments)], **how)


def solve(arguments, **how):
    with tempfile.TemporaryDirectory() as folder:
        done = klmg(f"solve {arguments} --report {folder}/report.json", **how)
        report = json.loads(Path(folder, "report.json").read_text())
    return dict(report, stdout=done.stdout, stderr=done.stderr)


def last_step(arguments, **how):
    return solve(arguments, **how)["steps"][-1]


def assert_holds(found, truth, widest):
    """The truth is within the number's bar, and that is no wider than this."""
    assert abs(found["value"] - truth) <= found["estimate"] <= widest, (found, truth)


def checksums(report):
    return [step["checksum"] for step in report["steps"]]


def refusal(arguments, status=2, **how):
    """The one error that the command prints."""
    lines = klmg(arguments, status=status, **how).stderr.splitlines()
    errors = [line for line in lines
              if line.startswith("klmg: ") and "using " not in line and "warning: " not in line]
    assert len(errors) == 1, lines
    return errors[0]


def start(arguments, ranks, **variables):
    return subprocess.Popen(launcher(ranks) + [KLMG, "solve", *shlex.split(arguments)],
                            env=dict(ENVIRONMENT, **variables), stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def ranks_of(job, ranks):
    if ranks == 1:
        return [job.pid]
    lists = Path(f"/proc/{job.pid}/task").glob("*/children")
    return [int(pid) for children in lists for pid in children.read_text().split()]


def run_unit(name, cwd=None):
    """Whether one of the cmocka programs passes."""
    return "PASSED" in execute([BUILD / "tests" / name], cwd=cwd).stderr


def fuzz(entry, sources, corpus):
    """Whether a seeded run of libFuzzer finds nothing. `sources` are patterns below the root."""
    execute(["clang", "-g", "-fsanitize=fuzzer,address,undefined", "-D_GNU_SOURCE", f"-I{ROOT}",
             '-DKLMG_BINDIR=""',
             entry, *(path for pattern in sources for path in ROOT.glob(pattern)), "-lm", "-o",
             corpus.parent / "fuzzer"])
    done = execute([corpus.parent / "fuzzer", corpus, "-seed=1", "-runs=4000", "-timeout=10"],
                   cwd=corpus.parent)
    return "Done 4000 runs" in done.stderr
