"""Runs klmg on a case, and holds its numbers against the known ones."""

import json
import os
import shlex
import signal
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Optional

from .case import Case, Key

Report = dict[str, Any]


@dataclass
class Trial:
    outcome: str  # "status N", "time-out" or "bad mesh"
    excess: Optional[float] = None  # the true error over the tolerance, after status 0
    ratios: dict[Key, Optional[float]] = field(default_factory=dict)  # None without a bar

    def faults(self) -> list[str]:
        found = [f"{' '.join(key)} is {ratio:.3g} bars off"
                 for key, ratio in self.ratios.items() if ratio is not None and ratio > 3]
        if self.excess is not None and self.excess > 1:
            found.append(f"the error is {self.excess:.3g} tolerances")
        return found


def run(case: Case, klmg: str, folder: Path, seconds: int) -> Trial:
    """On one worker, for at most so many seconds of CPU time. The folder must have the input."""
    command = [klmg, "solve", f"--mesh={case.file}", *case.options, "--workers=1",
               "--max-memory=3G", "--report=report.json"]
    (folder / "run.sh").write_text(" \\\n  ".join(map(shlex.quote, command)) + ' "$@"\n')
    limits = ["timeout", "-k5", str(6 * seconds), "prlimit", "--core=0",
              f"--cpu={seconds}:{seconds + 5}"]
    with open(folder / "log.txt", "w") as log:
        status = subprocess.run(limits + command, cwd=folder, stdout=log, stderr=log,
                                env=dict(os.environ, STARPU_WORKERS_NOBIND="1")).returncode
    if status in (124, -signal.SIGXCPU, 128 + signal.SIGXCPU):
        return Trial("time-out")
    if status not in (0, 3):
        return Trial(f"status {status}")
    return judge(case, status, json.loads((folder / "report.json").read_text()))


def printed_numbers(case: Case, report: Report) -> dict[Key, Report]:
    numbers = dict(zip((key for key in case.known if key[0] == "probe"), report["probes"]))
    numbers.update({("flux", name): flux for name, flux in report["fluxes"].items()})
    numbers.update({("mean", name): group["mean"] for name, group in report["groups"].items()})
    return {key: number for key, number in numbers.items() if key in case.known}


def error_of(case: Case, key: Key, value: float) -> float:
    """The reference's own uncertainty counts in klmg's favour."""
    truth, doubt = case.known[key]
    size = abs(truth) + case.amplitude * (key[0] != "flux")
    return max(abs(value - truth) - 3 * doubt - case.blur * size, 0)


def judge(case: Case, status: int, report: Report) -> Trial:
    """The error in the norm is the one that klmg integrates. All else is independent of it."""
    trial = Trial(f"status {status}")
    for key, number in printed_numbers(case, report).items():
        bar, miss = number["estimate"], error_of(case, key, number["value"])
        if bar is None or case.known[key][1] <= max(bar, miss) / 10:
            trial.ratios[key] = None if bar is None else miss / max(bar, 1e-300)
    last = report["steps"][-1]
    if status == 0 and case.goals:
        trial.excess = max(error_of(case, key, goal["value"]) / goal["target"]
                           for key, goal in zip(case.goals, report["goals"]))
    elif status == 0 and last["error"] is not None:
        trial.excess = last["error"] / last["target"]
    return trial
