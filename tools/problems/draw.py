"""From a seed and a number to a problem with its tolerance."""

import random
from typing import Callable

from .case import Case, log_uniform
from .drilled import drilled_plate
from .junctions import junction
from .layered import layered
from .manufactured import manufactured
from .thin_layers import thin_layer


def basic(rng: random.Random) -> Case:
    return manufactured(rng) if rng.random() < 0.65 else layered(rng)


# With their shares of the cases.
FAMILIES: dict[str, tuple[Callable[[random.Random], Case], float]] = {
    "basic": (basic, 0.76), "thin": (thin_layer, 0.06), "junction": (junction, 0.09),
    "cad": (drilled_plate, 0.09)}


def draw_case(seed: int, number: int, families: list[str]) -> Case:
    family = random.Random(f"{seed}/{number}/family").choices(
        families, [FAMILIES[name][1] for name in families])[0]
    rng = random.Random(f"{seed}/{number}")
    case = FAMILIES[family][0](rng)
    tolerance = log_uniform(rng, 1e-6 if case.dim == 2 else 1e-3, 3e-2)**(1 / case.difficulty)
    if rng.random() < 0.45:
        case.goals = rng.sample(sorted(case.known), rng.choice([1, 1, 2]))
    for kind, name in case.goals:
        case.set("goal", f"{kind}:{name}")
        case.tags.append("goal")
    if not case.goals and case.sometimes(0.15, "energy", [True], False):
        case.set("norm", "energy")
        tolerance = tolerance**0.6
    elif case.sometimes(0.15, "linear", [True], False):
        case.set("extrapolate", "off")
        tolerance = tolerance**0.75
    is_on_values = all(kind != "flux" for kind, _ in case.goals)
    if case.goals and is_on_values and rng.random() < 0.5:
        case.set("tolerance", f"{tolerance * case.amplitude:.3g}")
    else:
        offset = case.base and "energy" not in case.tags and is_on_values
        case.set("relative-tolerance", f"{tolerance / (300 if offset else 1):.3g}")
    return case
