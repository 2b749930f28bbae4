"""--exact on a random polygon or prism, with straight or circular sides. Fluxes and means come from
our own derivatives and quadrature."""

import math
import random

import numpy as np

from .case import Case, Key, log_uniform
from .formula import Array, Formula, as_formula, atan2, call, evaluate, gradient, total
from .outline import Outline


def draw_solution(case: Case, family: str, outline: Outline) -> tuple[Formula, float]:
    """A solution of size one, and the reaction that suits it in units of kappa / length^2."""
    rng, axes = case.rng, case.coordinates()
    sharpest = 150 if case.dim == 2 else 20

    def along() -> Formula:
        direction = np.array([rng.gauss(0, 1) for _ in axes])
        direction /= np.linalg.norm(direction)
        return total((a * round(d, 3) for a, d in zip(axes, direction)),
                     round(rng.uniform(-.3, .3), 3))

    smooth = call("sin", along() * log_uniform(rng, 1, 4) + 0.7) * call("exp", along())
    reaction = case.sometimes(0.3, "reaction", [1, 100, 1e4, 1e6], 0)
    if family == "smooth":
        return smooth, reaction
    if family == "oscillatory":
        waves = [along() * log_uniform(rng, 5, sharpest / 2.5) for _ in range(2)]
        return call("sin", waves[0]) * call("cos", waves[1]) + 0.3, reaction
    if family == "front":
        return call("tanh", along() * log_uniform(rng, 5, sharpest)) + smooth * 0.3, reaction
    if family == "peak":
        centre = case.matrix @ outline.inner_point(rng)
        square = total((a + -round(c, 3))**2 for a, c in zip(axes, centre))
        return call("exp", square * -log_uniform(rng, 4, sharpest)**2) + smooth * 0.3, reaction
    if family == "boundary-layer":
        rate = log_uniform(rng, 10, 3 * sharpest)
        side = rng.choice([i for i in range(len(outline.sides)) if i not in outline.arcs] or [0])
        normal = np.linalg.inv(case.matrix).T @ outline.side(side, np.array([0.5]))[1][0]
        normal /= np.linalg.norm(normal)
        rim = np.concatenate([outline.rules(12)[f][0] for f in outline.faces] + [outline.corners])
        depth = total((a * n for a, n in zip(axes, normal)), -max(rim @ case.matrix.T @ normal))
        return call("exp", depth * rate) + smooth * 0.3, rng.choice([reaction, rate**2])
    power = math.pi / outline.span
    corner = (axes[0]**2 + axes[1]**2)**(power / 2) * call("cos", atan2(axes[1], axes[0]) * power)
    return corner + smooth * rng.choice([0.01, 0.3]), reaction


def draw_tensor(case: Case) -> Array:
    rng, tensor = case.rng, np.eye(3)
    turn = np.linalg.qr([[rng.gauss(0, 1) for _ in range(case.dim)] for _ in range(case.dim)])[0]
    sizes = [1.0] + [log_uniform(rng, 1.5, 50 if case.dim == 2 else 10) for _ in turn[1:]]
    tensor[:case.dim, :case.dim] = np.round(turn @ np.diag(sizes) @ turn.T, 3)
    entries = [(i, i) for i in range(case.dim)] + [(0, 1), (1, 2), (0, 2)][:2 * case.dim - 3]
    case.set("anisotropy", ",".join(repr(float(tensor[i][j])) for i, j in entries))
    return tensor


def manufactured(rng: random.Random) -> Case:
    dim = 3 if rng.random() < 0.25 else 2
    family = rng.choice(["smooth", "oscillatory", "front", "peak", "boundary-layer", "corner"])
    singular = family == "corner"
    case = Case(rng, dim, dim == 2 and rng.random() < 0.2)
    case.tags.append(family)
    case.order = case.sometimes(0.3, "curved", [2, 3, 4, 5] if dim == 2 else [2, 3, 4], 1)
    outline = Outline(rng, dim, singular or rng.random() < 0.25, case.order > 1)
    case.geo = outline.geo(log_uniform(rng, 0.2, 0.8) if dim == 2 else log_uniform(rng, 0.5, 0.9))
    if not singular:
        case.matrix[0, dim - 1] = case.sometimes(0.3, "sheared", [-0.5, 0.3], 0)
    if case.axisymmetric:
        case.origin[0] = case.length * rng.choice([2, 10])

    shape, reaction = draw_solution(case, family, outline)
    u, axes = shape * case.amplitude + case.base, case.coordinates()
    kappa = as_formula(case.kappa)
    if not singular and case.sometimes(0.35, "varying", [True], False):
        kappa *= call("exp", call("sin", axes[0] * 2 + axes[-1] * 1.3) * log_uniform(rng, 0.3, 3))
    tensor = np.eye(3)
    if not singular and case.sometimes(0.2, "tensor", [True], False):
        tensor = draw_tensor(case)
    case.set("exact", u)
    case.set("coefficient", kappa)
    if reaction:
        case.set("reaction", reaction * case.kappa / case.length**2)

    def outflow(weights: Array) -> Array:
        return np.asarray(weights @ np.linalg.inv(case.matrix) * case.length**(dim - 1))

    # The flux through a notch is unbounded at its corner, so that keeps its Dirichlet data.
    free = [f for f in outline.flat[1:] if not (singular and f in outline.sides[-2:])]
    for face in rng.sample(free, rng.randint(0, len(free))) if rng.random() < 0.6 else []:
        normal = outflow(outline.rules(2)[face][1][0])
        conormal = tensor @ normal / np.linalg.norm(normal)
        flux = kappa * Formula("(" + "+".join(f"({float(c)!r})*{s}"
                                              for c, s in zip(conormal, u.slopes)) + ")")
        film = log_uniform(rng, 1e-2, 1e5) * case.kappa / case.length
        kind = rng.choice(["neumann", "robin", "convection"])
        case.tags.append(kind)
        case.set(kind, {"neumann": f"{face}:{flux}", "robin": f"{face}:{film!r},{flux + u * film}",
                        "convection": f"{face}:{film!r},{u + flux * (1 / film)}"}[kind])

    def integrals(count: int) -> dict[Key, float]:
        found = {}
        for name, (points, weights) in outline.rules(count).items():
            points = case.place(points)
            ring = 2 * math.pi * points[:, 0] if case.axisymmetric else 1
            if name != "body":
                density = (gradient(u, points) @ tensor * outflow(weights)).sum(1)
                found["flux", name] = (density * evaluate(kappa, points) * ring).sum()
                weights = np.linalg.norm(outflow(weights), axis=1)
            found["mean", name] = np.average(evaluate(u, points), weights=weights * ring)
        return found

    case.integrate(integrals, *((80, 120) if dim == 2 else (20, 28)))
    for _ in range(8):
        point = case.place(outline.inner_point(rng))
        case.probe(point, evaluate(u, point[None])[0])
    return case
