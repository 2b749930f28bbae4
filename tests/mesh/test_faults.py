"""Meshes with the mistakes that users make. Each is noticed, and sound meshes stay quiet."""

import random
import re

import meshio
import numpy as np
import pytest

from harness import FAULTS, FORMATS, ROOT, klmg, refusal, solve

LR = "--dirichlet left:0 --dirichlet right:1 --levels 3"
OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.4;'


def place(message):
    return [float(x) for x in re.search(r"\((\S+), (\S+), (\S+?)\)", message).groups()]


@pytest.mark.sanitized
@pytest.mark.parametrize("name, options, words", [
    ("empty-group-save-all", LR, "'left' is empty.*-save_all"),
    ("empty-group-missing-surface", LR, "'right'.*not saved"),
    ("empty-group-not-embedded", f"{LR} --dirichlet wire:1", "'wire'.*embed"),
    ("group-partly-dropped", "--dirichlet left:0 --dirichlet hot:1", "2 of the 4 .*'hot'"),
    ("overlapping-parts", f"{LR} --coefficient b:100", r"overlap near \(0\.\d+, .*Boolean"),
    ("ansys", "", "ANSYS.*export it")])
def test_refused_files(name, options, words):
    assert re.search(words, refusal(f"solve --mesh {FAULTS}/{name}.msh {options}"))


@pytest.mark.sanitized
@pytest.mark.parametrize("name", ["empty-group-negative-tag", "rounded-plane", "parametric-nodes"])
def test_files_that_are_sound_after_all(name):
    report = solve(f"--mesh {FAULTS}/{name}.msh {LR} --probe 0.3,0.4")
    assert report["probes"][0]["value"] == pytest.approx(0.3, abs=1e-5)
    assert report["fluxes"]["left"]["value"] == pytest.approx(-1, abs=1e-5)
    assert report["warnings"] == []


@pytest.mark.sanitized
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name, words, at", [
    ("unfused-parts", "touch without sharing nodes.*Coherence", [1, 0.25, 0]),
    ("hanging-node", "hanging node", [1, 0.5, 0])])
def test_a_warning_is_reported_and_printed_once(name, words, at, ranks):
    report = solve(f"--mesh {FAULTS}/{name}.msh {LR} --steps 1", ranks=ranks)
    [warning] = report["warnings"]
    assert re.search(words, warning) and place(warning) == pytest.approx(at)
    assert report["stderr"].count(warning) == 1
    described = klmg(f"mesh {FAULTS}/{name}.msh")
    assert warning in described.stderr and re.search(r"facets +2, as at \(1, ", described.stdout)


SLIVER = "--dirichlet left:0 --dirichlet right:0 --source 1 --tolerance 1e-3 --probe 0.5,0.5"


def test_a_flat_element_that_locks_ends_with_status_3():
    report = solve(f"--mesh {FAULTS}/sliver.msh {SLIVER}", status=3)
    assert "element 3 near (0.5, " in report["warnings"][0] and "lock" in report["stopped_by"]
    assert len(report["steps"]) == 1 and not report["steps"][0]["asymptotic"]


@pytest.mark.parametrize("height", ["1e-2", "3e-3", "1e-3"])
def test_enough_levels_unlock_a_flat_element(height, tmp_path):
    (tmp_path / "m.msh").write_text((FAULTS / "sliver.msh").read_text().replace("1e-09", height))
    report = solve(f"--mesh {tmp_path}/m.msh {SLIVER}")
    assert "flat element" in report["warnings"][0]
    assert report["probes"][0]["value"] == pytest.approx(0.125, abs=1e-3)


def test_a_thin_part_locks_unless_it_is_meshed_in_layers(gmsh):
    sheet = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMin = 0.3;'
    layers = "Extrude {0, 0, 0.03} {Surface{1}; Layers{1};} Extrude {0, 0, -1e-3} {Surface{1};"
    assert "flat element" in klmg(f"mesh {gmsh(None, more=sheet + layers + '}')}").stderr
    assert klmg(f"mesh {gmsh(None, more=sheet + layers + 'Layers{1};}')}").stderr == ""


def two_parts(dim, second):
    shape, sides = ("Rectangle", "1, 1") if dim == 2 else ("Box", "1, 1, 1")
    return f"{OCC} {shape}(1) = {{0, 0, 0, {sides}}}; {shape}(2) = {{{second}, 0.2, 0, {sides}}};"


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("dim", [2, 3])
def test_faults_from_gmsh_in_every_format(dim, form, gmsh):
    def mesh(more):
        return gmsh(None, f"-format {form}", more)
    whole, side = ("Surface", "Curve") if dim == 2 else ("Volume", "Surface")
    assert place(klmg(f"mesh {mesh(two_parts(dim, 1))}").stderr)[0] == pytest.approx(1)
    assert 0.69 < place(refusal(f"mesh {mesh(two_parts(dim, 0.7))}"))[0] < 1.01
    assert klmg(f"mesh {mesh(two_parts(dim, 1.001))}").stderr == ""
    unsaved = (f"{two_parts(dim, 1)} Coherence; Physical {whole}(9) = {{1}};"
               f'Physical {side}("far") = {side} In BoundingBox{{1.9, -1, -1, 3, 3, 3}};')
    assert "not saved" in refusal(f"solve --mesh {mesh(unsaved)} --dirichlet far:1")


@pytest.mark.parametrize("form", ["msh2", "msh2 -bin", "msh41 -bin"])
@pytest.mark.parametrize("name", ["plate", "block"])
def test_parametric_nodes_and_negative_tags(name, form, gmsh):
    side = "Curve" if name == "plate" else "Surface"
    mesh = gmsh(name, f"-format {form} -save_parametric", f'Physical {side}("end", -40) = '
                f"{side} In BoundingBox{{1.9, -1, -1, 3, 3, 3}};")
    report = solve(f"--mesh {mesh} --dirichlet left:0 --dirichlet end:2 --levels 1")
    assert report["fluxes"]["end"]["value"] == pytest.approx(1) and report["warnings"] == []


class Mesh:
    """A sound mesh, turned, scaled and moved at random, and saved with few digits or many."""

    def __init__(self, path, chance):
        read = meshio.read(path, "gmsh")
        self.chance, self.cells = chance, read.cells_dict.get("tetra", read.cells_dict["triangle"])
        self.points, self.dim = read.points, self.cells.shape[1] - 1
        self.cells = np.array(list({frozenset(cell): cell for cell in self.cells}.values()))
        self.turn = np.linalg.qr([[chance.gauss(0, 1) for _ in range(3)] for _ in range(3)])[0]
        self.names = ""

    def part(self):
        centres = self.points[self.cells].mean(axis=1)
        near = np.linalg.norm(centres - self.chance.choice(centres), axis=1)
        return np.argsort(near)[:self.chance.randint(1, len(self.cells) // 2)]

    def own_nodes(self, part, reach):
        shift = [self.chance.uniform(-reach, reach) * (axis < self.dim) for axis in range(3)]
        cells = self.cells[part] + len(self.points)
        self.points = np.vstack([self.points, self.points + shift])
        return cells

    def duplicate(self):
        copy = self.own_nodes(self.part(), self.chance.choice([0, 0.02]))
        self.cells = np.vstack([self.cells, copy])
        return "overlap"

    def shift(self):
        """Towards the rest, since a part that moves away leaves a gap that may be meant."""
        centres = self.points[self.cells].mean(axis=1)
        part = np.flatnonzero(centres[:, 0] > self.chance.uniform(0.5, 1.5))
        self.cells[part] = self.own_nodes(part, 0)
        self.points[len(self.points) // 2:, 0] -= self.chance.uniform(0.01, 0.5)
        return "overlap"

    def detach(self):
        part = self.part()
        self.cells[part] = self.own_nodes(part, 0)
        return "touch"

    def split(self):
        while True:
            index = self.chance.randrange(len(self.cells))
            ends = self.chance.sample(list(self.cells[index]), 2)
            if (np.isin(self.cells, ends).sum(axis=1) == 2).sum() > 1:
                break
        halves = [np.where(self.cells[index] == end, len(self.points), self.cells[index])
                  for end in ends]
        self.points = np.vstack([self.points, self.points[ends].mean(axis=0)])
        self.cells = np.vstack([np.delete(self.cells, index, axis=0), halves])
        return "hanging node"

    def empty_group(self):
        self.names = f'$PhysicalNames\n1\n{self.chance.randint(0, self.dim)} 7 "lost"\n' \
            "$EndPhysicalNames\n"
        return "'lost' is empty"

    def save(self, path):
        digits, scale = self.chance.choice([7, 17]), 10 ** self.chance.uniform(-6, 6)
        points = scale * (self.points @ self.turn + self.chance.uniform(-3, 3))
        path.write_text(
            f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{self.names}$Nodes\n{len(points)}\n"
            + "".join(f"{n + 1} {' '.join(f'{x:.{digits}g}' for x in at)}\n"
                      for n, at in enumerate(points))
            + f"$EndNodes\n$Elements\n{len(self.cells)}\n"
            + "".join(f"{n + 1} {2 * self.dim - 2} 0 {' '.join(map(str, cell + 1))}\n"
                      for n, cell in enumerate(self.cells)) + "$EndElements\n")
        return path


@pytest.mark.sanitized
@pytest.mark.parametrize("name", ["plate", "block"])
@pytest.mark.parametrize("damage", ["duplicate", "shift", "detach", "split", "empty_group"])
def test_seeded_damage_is_noticed(name, damage, gmsh, tmp_path):
    chance = random.Random(f"{name} {damage}")
    for _ in range(12):
        mesh = Mesh(gmsh(name), chance)
        assert klmg(f"mesh {mesh.save(tmp_path / 'sound.msh')}").stderr == ""
        words = getattr(mesh, damage)()
        assert words in klmg(f"mesh {mesh.save(tmp_path / 'damaged.msh')}",
                             status=2 if words == "overlap" else 0).stderr


@pytest.mark.parametrize("geometry", sorted(ROOT.glob("examples/*/*.geo")), ids=lambda p: p.stem)
def test_the_examples_are_sound(geometry, gmsh):
    assert klmg(f"mesh {gmsh(None, more=geometry.read_text())}").stderr == ""
