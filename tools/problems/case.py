"""What every problem has: units, a mesh, options, and the numbers that are known."""

import math
import random
import subprocess
from pathlib import Path
from typing import Any, Callable, Sequence, TypeVar

import numpy as np

from .formula import Array, Formula

Key = tuple[str, str]  # "probe", "flux" or "mean", and the point or the group
Value = TypeVar("Value")


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


class Case:
    def __init__(self, rng: random.Random, dim: int, axisymmetric: bool,
                 may_shift: bool = True) -> None:
        self.rng, self.dim, self.axisymmetric = rng, dim, axisymmetric
        self.options: list[str] = []
        self.known: dict[Key, tuple[float, float]] = {}  # with their uncertainties
        self.goals: list[Key] = []
        self.tags = [f"{dim}D"]
        self.geo, self.order, self.matrix = "", 1, np.eye(3)
        self.file = "mesh.msh"  # or a geometry, which klmg then meshes
        self.difficulty = 1.0  # the usual tolerances are raised to one over this power
        self.length = self.sometimes(0.3, "length", [1e-6, 1e-3, 1e3], 1.0)
        self.kappa = self.sometimes(0.3, "kappa", [8.85e-12, 1e-3, 400.0, 6e7], 1.0)
        self.amplitude = self.sometimes(0.2, "amplitude", [1e-6, 1e5], 1.0)
        self.base = self.sometimes(0.25, "u+300", [300 * self.amplitude], 0.0)
        shift = self.sometimes(0.15 * may_shift, "shifted", [1e3, 1e6], 0.0) * self.length
        self.origin = np.array([0 if axisymmetric else shift, -shift / 2, shift * (dim - 2)])
        self.blur = 1e-14 * (1 + shift / self.length)  # what rounding the coordinates may change
        self.flux_unit = self.kappa * self.amplitude * self.length**(dim + axisymmetric - 2)
        if axisymmetric:
            self.tags.append("axisymmetric")
            self.options.append("--axisymmetric")

    def sometimes(self, chance: float, tag: str, values: Sequence[Value],
                  otherwise: Value) -> Value:
        if self.rng.random() >= chance:
            return otherwise
        self.tags.append(tag)
        return self.rng.choice(values)

    def set(self, name: str, value: object) -> None:
        self.options.append(f"--{name}={value}")

    def place(self, points: Any) -> Array:
        """From the .geo file's coordinates to the problem's."""
        return np.asarray(self.origin + self.length * np.asarray(points) @ self.matrix.T)

    def coordinates(self) -> list[Formula]:
        """x, y and z about the origin, in units of the length."""
        axes = [Formula(n, ["1" if m == n else "0" for m in "xyz"]) for n in "xyz"]
        axes = [a + -o if o else a for a, o in zip(axes, self.origin)]
        return [a * (1 / self.length) if self.length != 1 else a for a in axes[:self.dim]]

    def probe(self, point: Array, value: float) -> None:
        name = ",".join(repr(float(c)) for c in point[:self.dim])
        self.set("probe", name)
        self.known["probe", name] = (value, 0.0)

    def integrate(self, integrals: Callable[[int], dict[Key, float]], rough: int,
                  fine: int) -> None:
        """Takes these as known, from rules with so many points. Two rules may agree by luck."""
        others = [integrals(rough), integrals((rough + fine) // 2 + 1)]
        self.known.update({key: (value, max(abs(value - other[key]) for other in others))
                           for key, value in integrals(fine).items()})

    def write_input(self, folder: Path) -> bool:
        """Whether Gmsh could make it."""
        (folder / "unit.geo").write_text(self.geo)
        if self.file == "unit.geo":
            return True
        is_mesh = self.file.endswith(".msh")
        flags = [f"-{self.dim}", "-order", str(self.order), "-format", "msh22"]
        flags += ["-optimize_ho"] * (self.dim == 3 and self.order == 2)
        command = ["gmsh", "unit.geo", *(flags if is_mesh else ["-0", "-o", self.file])]
        if subprocess.run(command, cwd=folder, capture_output=True, timeout=60).returncode:
            return False
        if is_mesh:
            self.place_nodes(folder / "unit.msh", folder / self.file)
        return True

    def place_nodes(self, source: Path, target: Path) -> None:
        lines = source.read_text().split("\n")
        for i in range(lines.index("$Nodes") + 2, lines.index("$EndNodes")):
            number, *point = lines[i].split()
            placed = self.place([float(c) for c in point])
            lines[i] = " ".join([number] + [repr(float(c)) for c in placed])
        target.write_text("\n".join(lines))
