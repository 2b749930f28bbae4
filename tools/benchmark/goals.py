"""The benchmark of a goal, beside a tolerance on the norm that gives the same error bar."""

from statistics import geometric_mean
from typing import NamedTuple

from benchmark.real_parts import in_turns, meshed
from benchmark.runs import Report, print_table, solve, unknowns

CURVED = ("-order", "4", "-optimize_ho")


class Goal(NamedTuple):
    case: str
    name: str
    tolerance: float
    reference: float
    meshing: tuple[str, ...] = ()


GOALS = [Goal("coax", "flux:in", 1e-6, 5.0154622, CURVED),
         Goal("coax", "probe:2,0", 1e-6, 0.4467052, CURVED),
         Goal("rod-in-field", "probe:0.5,0", 1e-6, 0.2, CURVED),
         Goal("rod-in-field", "probe:1.5,0", 1e-6, 1.1, CURVED),
         Goal("nafems-t4", "probe:0.6,0.2", 1e-6, 18.2537565),
         Goal("nafems-t4", "flux:hot", 1e-6, 10287.949),
         Goal("motz", "probe:0.1,0.1", 1e-6, 141.1197537),
         Goal("motz", "flux:high", 1e-6, 340.317),
         Goal("kellogg", "probe:0.3,0.2", 1e-6, -0.0708362968),
         Goal("spheres", "flux:in", 1e-4, 25.132741, CURVED),
         Goal("spheres", "probe:1.5,0,0", 1e-4, 1 / 3, CURVED),
         Goal("board", "probe:0.025,0.025,0.001635", 1e-4, 36.92809),
         Goal("board-extruded", "probe:0.025,0.025,0.001635", 1e-4, 36.92809),
         Goal("fin", "probe:0.05,0.05,0.00025", 1e-4, 24.316886),
         Goal("fin", "flux:root", 1e-4, 7.070836)]


def own_bar(report: Report, name: str) -> float:
    """Without the outline's part."""
    kind, argument = name.split(":")
    found = report["fluxes"][argument] if kind == "flux" else report["probes"][-1]
    return float(found["estimate"] - found["geometry"])


def loosest_norm_run(case: str, goal: Goal, bar: float) -> str:
    probe = f"--probe {goal.name.split(':')[1]}" if goal.name.startswith("probe") else ""
    for step in range(4, 21):
        run = f"{case} {probe} --relative-tolerance {10 ** (-step / 2):.2g}"
        if own_bar(solve(run), goal.name) <= bar:
            break
    return run


def goals(repeats: int) -> None:
    rows, ratios, floors = [], [], []
    for goal in GOALS:
        case = meshed(goal.case, *goal.meshing) + " --error off"
        aimed = f"{case} --goal {goal.name} --relative-tolerance {goal.tolerance}"
        report = solve(aimed)
        found = report["goals"][0]
        enough = max(found["target"] - found["geometry"], found["estimate"] - found["geometry"])
        by_norm = loosest_norm_run(case, goal, enough)
        times = in_turns(repeats, lambda: float(solve(aimed)["wall"]),
                         lambda: float(solve(by_norm)["wall"]))
        first = f"{aimed} --steps 0 --levels {report['steps'][0]['level']}"
        floors.append(times[2] if len(report["steps"]) == 1 else
                      in_turns(repeats, lambda: float(solve(first)["wall"]), lambda: times[1])[2])
        ratios.append(times[2])
        rows.append([goal.case, goal.name, "met" if found["met"] else "outline",
                     *(f"{abs(part / goal.reference):.1e}"
                       for part in (found["value"] - goal.reference, found["estimate"])),
                     times[0], times[2], floors[-1],
                     unknowns(report) / unknowns(solve(by_norm))])
    print_table("Goals to 1e-6 in 2D and 1e-4 in 3D, beside the loosest norm run with that bar",
                ["case", "goal", "end", "off the reference", "bar", "process s", "time over its",
                 "first solve alone", "unknowns over its"], rows)
    print(f"\nThe geometric mean of the times' ratios is {geometric_mean(ratios):.2f}, and "
          f"{geometric_mean(floors):.2f} for runs that stop after their first solve.")
