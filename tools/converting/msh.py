"""Writes a model in Gmsh's binary format 4.1, with an entity for each set of groups."""

import struct
from typing import BinaryIO

import numpy as np

from model import SCOPE, BadFile, Index, Model, Numbers, joined

LONGEST_NAME = 255


def check_nodes(model: Model) -> Index:
    index = Index(joined(model.node_numbers))
    index.check_distinct("node")
    for block in model.blocks:
        for cell, node in np.argwhere(index.find(block.nodes) < 0)[:1]:
            raise BadFile(f"element {block.numbers[cell] % SCOPE} uses node "
                          f"{block.nodes[cell, node] % SCOPE}, which the file does not list")
    return index


def physical_groups(model: Model) -> dict[tuple[int, str], tuple[int, Numbers]]:
    """By dimension and name, their numbers and cells. One keeps the number that it came with."""
    dims = joined([np.full(len(block.nodes), block.shape.dim) for block in model.blocks])
    members: dict[tuple[int, str], list[Numbers]] = {}
    numbers: dict[tuple[int, str], int] = {}
    taken = set()
    for group in model.groups:
        name = "".join(" " if letter < " " else letter for letter in group.name).strip()
        name = name.encode()[:LONGEST_NAME].decode(errors="ignore")
        for dim in map(int, np.unique(dims[group.cells])):
            members.setdefault((dim, name), []).append(group.cells[dims[group.cells] == dim])
            if 0 < group.number < 1 << 30 and (dim, group.number) not in taken:
                taken.add((dim, numbers.setdefault((dim, name), group.number)))
    filled = {group.name for group in model.groups if len(group.cells)}
    model.leave_out("these sets, which span nothing of the mesh,",
                    {group.name for group in model.groups} - filled)
    fresh = max(numbers.values(), default=0)
    for key in members:
        if key not in numbers:
            numbers[key] = fresh = fresh + 1
    return {key: (numbers[key], joined(cells)) for key, cells in members.items()}


def label_cells(count: int, groups: list[tuple[int, Numbers]]) -> tuple[Numbers, list[list[int]]]:
    """Each cell's label, and each label's groups."""
    label = np.zeros(count, np.int64)
    tags: list[list[int]] = [[]]
    for number, cells in groups:
        before, which = np.unique(label[cells], return_inverse=True)
        label[cells] = len(tags) + which
        tags += [tags[old] + [number] for old in before]
    return label, tags


def write_msh(model: Model, file: BinaryIO) -> None:
    def put(form: str, *values: float) -> None:
        file.write(struct.pack("=" + form, *values))

    index = check_nodes(model)
    groups = physical_groups(model)
    label, tags = label_cells(model.cell_count, list(groups.values()))
    runs = []
    for block in model.blocks:
        labels = label[block.first:block.first + len(block.nodes)]
        cuts = [0, *np.flatnonzero(np.diff(labels)) + 1, len(labels)]
        rows = np.column_stack([block.numbers % SCOPE, index.find(block.nodes) + 1])
        runs += [(block.shape, int(labels[a]), rows[a:b]) for a, b in zip(cuts, cuts[1:])]
    entities = sorted({(shape.dim, own) for shape, own, _ in runs})
    file.write(b"$MeshFormat\n4.1 1 8\n")
    put("i", 1)
    file.write(f"\n$EndMeshFormat\n$PhysicalNames\n{len(groups)}\n".encode())
    for (dim, name), (number, _) in groups.items():
        file.write(f'{dim} {number} "{name}"\n'.encode())
    file.write(b"$EndPhysicalNames\n$Entities\n")
    put("4Q", *np.bincount([dim for dim, _ in entities], minlength=4))
    for dim, own in entities:
        put(f"i{48 if dim else 24}xQ{len(tags[own])}i{8 if dim else 0}x", own + 1, len(tags[own]),
            *tags[own])
    count = len(index.order)
    file.write(b"\n$EndEntities\n$Nodes\n")
    put("4Q3iQ", 1, count, 1, count, model.dim, 0, 0, count)
    file.write(np.arange(1, count + 1, dtype=np.int64).tobytes())
    file.write(np.concatenate(model.points).tobytes())
    file.write(b"\n$EndNodes\n$Elements\n")
    put("4Q", len(runs), model.cell_count, 1, model.cell_count)
    for shape, own, rows in runs:
        put("3iQ", shape.dim, own + 1, dict(shape.gmsh_types)[rows.shape[1] - 1], len(rows))
        file.write(rows.tobytes())
    file.write(b"\n$EndElements\n")
