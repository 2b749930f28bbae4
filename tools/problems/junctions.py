"""Sectors of several materials that meet in a point, or in 3D along an edge. In each the solution
is r^λ (a cos λθ + b sin λθ), with the smallest exponent that the materials allow."""

import math
import random
from typing import Optional

import numpy as np
from scipy.optimize import brentq

from .case import Case, Key, log_uniform
from .formula import Array, Formula, atan2, call, evaluate, gauss, gradient


def across(power: float, kappa: float, angle: float) -> Array:
    """Takes u and κ ∂u/∂θ / λ over a sector."""
    c, s = math.cos(power * angle), math.sin(power * angle)
    return np.array([[c, s / kappa], [-kappa * s, c]])


def find_mode(kappas: list[float], spans: Array, ends: str) -> Optional[tuple[float, Array]]:
    """The exponent, and the state on the first side. `ends` is empty for a whole turn; else each of
    its letters says whether a side is fixed (D) or insulated (N)."""
    start = np.array([0.0, 1] if ends[:1] == "D" else [1.0, 0])

    def around(power: float) -> Array:
        return np.asarray(np.linalg.multi_dot(
            [across(power, k, a) for k, a in zip(kappas[::-1], spans[::-1])]))

    def misfit(power: float) -> float:
        return float((around(power) @ start)["DN".index(ends[1])] if ends
                     else np.trace(around(power)) - 2)

    grid = np.linspace(0.01, 1.5, 300)
    for low, high in zip(grid, grid[1:]):
        if misfit(low) * misfit(high) < 0:
            power = float(brentq(misfit, low, high, xtol=1e-15))
            return power, start if ends else np.linalg.svd(around(power) - np.eye(2))[2][-1]
    return None


def sectors_geo(corners: Array, count: int, height: float, size: float) -> str:
    """Triangles m0, m1, ... about the origin, with the outer sides s0, s1, ... If they leave a gap,
    its sides are e0 and e1. A height makes them prisms."""
    rays = len(corners)
    text = [f"Point(99)={{0,0,0,{size}}};"]
    for i, p in enumerate(corners):
        text.append(f"Point({i + 1})={{{float(p[0])!r},{float(p[1])!r},0,{size}}};"
                    f"Line({i + 1})={{99,{i + 1}}};")
    for i in range(count):
        after = (i + 1) % rays + 1
        text.append(f"Line({21 + i})={{{i + 1},{after}}}; Curve Loop({i + 1})={{{i + 1},{21 + i},"
                    f"{-after}}}; Plane Surface({i + 1})={{{i + 1}}};")
    for i in range(count):
        text.append(f'e{i}[]=Extrude{{0,0,{height}}}{{Surface{{{i + 1}}};}};'
                    f'Physical Surface("s{i}")={{e{i}[3]}}; Physical Volume("m{i}")={{e{i}[1]}};'
                    if height else
                    f'Physical Curve("s{i}")={{{21 + i}}}; Physical Surface("m{i}")={{{i + 1}}};')
    if rays > count:
        text.append(f'Physical Surface("e0")={{e0[2]}}; Physical Surface("e1")={{e{count - 1}[4]}};'
                    if height else f'Physical Curve("e0")={{1}}; Physical Curve("e1")={{{rays}}};')
    return "\n".join(text) + "\n"


def junction(rng: random.Random) -> Case:
    dim = 3 if rng.random() < 0.25 else 2
    case = Case(rng, dim, False)
    mode = None
    while not mode or mode[0] < (0.3 if dim == 2 else 0.5):
        count, ends = rng.randint(3, 5), rng.choice(["", "", "DD", "DN", "NN"])
        spans = np.array([rng.uniform(0.7, 1) for _ in range(count)])
        spans *= math.pi * (rng.uniform(0.6, 1.8) if ends else 2) / spans.sum()
        kappas = [log_uniform(rng, 0.03, 30) for _ in range(count)]
        mode = find_mode(kappas, spans, ends)
    power, state = mode
    case.tags.append(f"junction-{ends or 'closed'}({power:.2f})")
    case.difficulty = 1.25
    angles = np.append(0, np.cumsum(spans))
    corners = np.array([[math.cos(a), math.sin(a), 0] for a in angles[:count + bool(ends)]])
    corners *= [[rng.uniform(0.7, 1.2)] for _ in corners]
    height = round(rng.uniform(0.4, 1), 2) * (dim - 2)
    case.geo = sectors_geo(corners, count, height, log_uniform(rng, 0.2 * dim - 0.2, 0.8))

    x, y, *_ = case.coordinates()
    states = [state]
    for kappa, span in zip(kappas, spans):
        states.append(across(power, kappa, span) @ states[-1])
    size = max(math.hypot(s[0], s[1] / k) for s, k in zip(states, kappas))
    pieces: list[Formula] = []
    for i in range(count):
        c, s = math.cos(angles[i]), math.sin(angles[i])
        turn = atan2(y * c - x * s, x * c + y * s) * power
        shape = call("cos", turn) * states[i][0] + call("sin", turn) * (states[i][1] / kappas[i])
        pieces.append((x**2 + y**2)**(power / 2) * shape * (case.amplitude / size) + case.base)
        case.set("coefficient", f"m{i}:{kappas[i] * case.kappa!r}")
        case.set("dirichlet", f"s{i}:{pieces[i]}")
    for i, kind in enumerate(ends):
        case.set("dirichlet", f"e{i}:{case.base!r}") if kind == "D" else None

    def on_side(i: int, t: Array) -> Array:
        return np.asarray(corners[i] + np.outer(t, corners[(i + 1) % len(corners)] - corners[i]))

    def integrals(points: int) -> dict[Key, float]:
        t, w = gauss(points)
        found = {}
        for i, u in enumerate(pieces):
            side = case.place(on_side(i, t))
            along = np.diff(on_side(i, np.array([0, 1])), axis=0)[0]
            normal = np.array([along[1], -along[0], 0]) * case.length**(dim - 1) * (height or 1)
            found["flux", f"s{i}"] = kappas[i] * case.kappa * (gradient(u, side) @ normal) @ w
            found["mean", f"s{i}"] = evaluate(u, side) @ w
            found["mean", f"m{i}"] = (case.base
                                      + (found["mean", f"s{i}"] - case.base) * 2 / (2 + power))
        return found

    case.integrate(integrals, 60, 90)
    for _ in range(8):
        i = rng.randrange(count)
        point = on_side(i, np.array([rng.uniform(0.02, 0.98)]))[0] * rng.uniform(0.02, 0.95)
        point = case.place(point + [0, 0, height * rng.random()])
        case.probe(point, evaluate(pieces[i], point[None])[0])
    return case
