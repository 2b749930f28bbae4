"""Charts of reports, profiles and traces."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ticks import space_ticks

Report = dict[str, Any]


def plain(text: str) -> str:
    """Keeps a file's name from being read as a formula, or left out of a legend."""
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def draw_convergence(axes: Any, reports: dict[str, Report]) -> None:
    ends = []
    for number, (name, report) in enumerate(reports.items()):
        for key, style in (("error", "o-"), ("estimate", "x--")):
            points = [(step["dofs"], step[key]) for step in report["steps"] if step[key]]
            if points:
                axes.plot(*zip(*points), style, color=f"C{number}", label=f"{name}: {key}")
                ends += points
    if ends:
        options = next(iter(reports.values()))["options"]
        slope = (1 if options["norm"] == "energy" else 2) / options["dim"]
        (first, _), (last, value) = min(ends), max(ends)
        span = np.array([min(first, last / 4), last])
        axes.plot(span, 0.6 * value * (span / last) ** -slope, ":", color="black",
                  label=f"ideal slope -{slope:.2g}")
        axes.set(xscale="log", yscale="log")
        axes.legend(fontsize="small")
    axes.set(xlabel="unknowns", ylabel="norm of the error", title="Convergence")


def draw_effectivity(axes: Any, reports: dict[str, Report]) -> None:
    axes.axhspan(0.8, 1.25, color="0.92")
    for number, report in enumerate(reports.values()):
        steps = [step for step in report["steps"] if step["error"] and step["estimate"]]
        ratios = [step["estimate"] / step["error"] for step in steps]
        axes.plot([step["k"] for step in steps], ratios, color=f"C{number}")
        axes.scatter([step["k"] for step in steps], ratios, edgecolors=f"C{number}", zorder=3,
                     c=[f"C{number}" if step["asymptotic"] else "white" for step in steps])
    if not any(step["error"] for report in reports.values() for step in report["steps"]):
        axes.text(0.5, 0.5, "no exact solution", ha="center", transform=axes.transAxes)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="step", ylabel="estimate / true error", title="Effectivity (hollow: untrusted)")


def draw_phases(axes: Any, reports: dict[str, Report]) -> None:
    # Older reports, and the steps that a run has from a checkpoint, have fewer.
    phases = list(dict.fromkeys(phase for report in reports.values() for step in report["steps"]
                                for phase, time in step["seconds"].items() if time))
    for number, (name, report) in enumerate(reports.items()):
        seconds = [sum(step["seconds"].get(phase, 0) for step in report["steps"])
                   for phase in phases]
        axes.barh(np.arange(len(phases)) + 0.8 * ((number + 0.5) / len(reports) - 0.5), seconds,
                  0.8 / len(reports), label=name)
    axes.set_yticks(range(len(phases)), phases)
    axes.invert_yaxis()
    axes.set(xlabel="seconds over all steps", ylabel="phase", title="Time")


def quantity_of(reports: dict[str, Report]) -> tuple[str, str]:
    """The name and the unit that the first report gives u."""
    options = next(iter(reports.values())).get("options", {}) if reports else {}
    return options.get("quantity") or "u", options.get("unit") or ""


def label_of(name: str, unit: str) -> str:
    return plain(f"{name} ({unit})" if unit else name)


def draw_profiles(figure: Any, reports: dict[str, Report], label: str) -> None:
    """u with its error bars as a band, and the gradient's length. Holes leave gaps."""
    of_u, of_gradient = figure.subplots(1, 2)
    for name, report in reports.items():
        for line in report.get("lines", []):
            points = np.array(line["points"])
            distance = np.linalg.norm(points - points[0], axis=1)
            u, bar = (np.array(line[key], dtype=float) for key in ("values", "estimates"))
            ends = " to ".join("(" + ", ".join(f"{x:g}" for x in end) + ")"
                               for end in points[[0, -1]])
            drawn, = of_u.plot(distance, u, label=f"{name}: {ends}" if len(reports) > 1 else ends)
            of_u.fill_between(distance, u - bar, u + bar, color=drawn.get_color(), alpha=0.3, lw=0)
            of_gradient.plot(distance, [np.linalg.norm(gradient) if gradient else np.nan
                                        for gradient in line["gradients"]])
    of_u.legend(fontsize="small")
    of_u.set(xlabel="distance along the line", ylabel=label)
    of_gradient.set(xlabel="distance along the line", ylabel="length of the gradient")
    for axes in (of_u, of_gradient):
        space_ticks(axes)


def has_lines(reports: dict[str, Report]) -> bool:
    return any(report.get("lines") for report in reports.values())


def draw_reports(reports: dict[str, Report]) -> Any:
    rows = 1 + has_lines(reports)
    figure = Figure(figsize=(13, 4 * rows), layout="constrained")
    parts = figure.subfigures(rows, squeeze=False)[:, 0]
    for axes, draw in zip(parts[0].subplots(1, 3),
                          (draw_convergence, draw_effectivity, draw_phases)):
        draw(axes, reports)
    if has_lines(reports):
        draw_profiles(parts[1], reports, label_of(*quantity_of(reports)))
    return figure


def draw_gantt(events: list[Report]) -> Any:
    lanes = {(event["pid"], event["tid"]): f"rank {event['pid']}, {event['args']['name']}"
             for event in events if event["name"] == "thread_name"}
    tasks = [event for event in events if event["ph"] == "X"]
    names = sorted({task["name"] for task in tasks})
    colours = {name: colormaps["tab20"](2 * n % 20 + n // 10) for n, name in enumerate(names)}
    figure = Figure(figsize=(13, 1.8 + 0.4 * len(lanes)), layout="constrained")
    axes = figure.subplots()
    for row, lane in enumerate(lanes):
        own = [task for task in tasks if (task["pid"], task["tid"]) == lane]
        axes.broken_barh([(task["ts"] / 1000, task["dur"] / 1000) for task in own],
                         (row - 0.4, 0.8), facecolors=[colours[task["name"]] for task in own])
    row_of = {lane: row for row, lane in enumerate(lanes)}
    links = [[(moment / 1000, row_of[task["pid"], task["tid"]])
              for moment in (task["ts"], task["ts"] + task["dur"])]
             for task in tasks if task["args"].get("on_chain")]
    axes.add_collection(LineCollection(links, colors="black", linewidths=5, capstyle="butt"))
    axes.set_yticks(range(len(lanes)), list(lanes.values()))
    axes.invert_yaxis()
    axes.set(xlabel="milliseconds", ylabel="worker")
    handles = [Patch(color=colour, label=name) for name, colour in colours.items()]
    handles += [Patch(color="black", label="longest chain")] * bool(links)
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize="small",
                ncol=len(handles) or 1, frameon=False, columnspacing=1)
    return figure
