"""The statistics of many trials, and the promises that they test."""

from collections import Counter
from statistics import median

from .trial import Trial

KINDS = ("probe", "flux", "mean")


def ratios_of(trials: list[Trial], kind: str) -> list[float]:
    return sorted(ratio for trial in trials for key, ratio in trial.ratios.items()
                  if key[0] == kind and ratio is not None)


def share_within(ratios: list[float], bars: float) -> float:
    return sum(ratio <= bars for ratio in ratios) / len(ratios)


def broken_promises(trials: list[Trial]) -> list[str]:
    outcomes = Counter(trial.outcome for trial in trials)
    broken = [f"a run ended with {name}" for name in outcomes
              if name not in ("status 0", "status 3", "time-out", "bad mesh")]
    if any(trial.faults() for trial in trials):
        broken.append("an error is above its tolerance, or beyond three bars")
    if outcomes["status 3"] + outcomes["time-out"] > 0.03 * len(trials):
        broken.append("over 3 % of the runs ended with status 3 or took too long")
    for kind in KINDS:
        ratios = ratios_of(trials, kind)
        if ratios and share_within(ratios, 1) < 0.99:
            broken.append(f"under 99 % of the {kind} values are within one bar")
        if ratios and median(ratios) < 0.1:
            broken.append(f"the median {kind} is off by under a tenth of its bar")
    return broken


def print_summary(trials: list[Trial]) -> None:
    outcomes = Counter(trial.outcome for trial in trials)
    print(f"\n{len(trials)} cases: "
          + ", ".join(f"{name}: {count}" for name, count in sorted(outcomes.items())))
    excesses = [trial.excess for trial in trials if trial.excess is not None]
    if excesses:
        print(f"Of {len(excesses)} with status 0 and a known error, {sum(e > 1 for e in excesses)} "
              f"are above their tolerance. Error over tolerance has the median "
              f"{median(excesses):.2g} and the maximum {max(excesses):.2g}.")
    print("\n| Number | With a bar | Without | Within one bar | Beyond three | Median | Largest |")
    print("| --- " * 7 + "|")
    for kind in KINDS:
        ratios = ratios_of(trials, kind)
        count = sum(key[0] == kind for trial in trials for key in trial.ratios)
        if ratios:
            print(f"| {kind} | {len(ratios)} | {count - len(ratios)} "
                  f"| {100 * share_within(ratios, 1):.2f} % | {sum(r > 3 for r in ratios)} "
                  f"| {median(ratios):.3g} | {ratios[-1]:.3g} |")
