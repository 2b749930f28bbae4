"""Thin elements, which are relaxed by lines."""

import pytest

from harness import checksums, last_step, solve

BOARD = ("--coefficient fr4:0.3 --coefficient cu:390 --neumann chip:1e4 --robin bottom:20,0 "
         "--probe 0.025,0.025,0.001635")
# A unit square or cube of `layers` layers, from y or z = 0 to 0.01, under one thick layer.
LAYERS = """
Point(1) = {{0, 0, 0, 0.4}}; Point(2) = {{1, 0, 0, 0.4}}; Line(1) = {{1, 2}};
{base}
a() = Extrude {{{slant}, {y} * 0.01, {z} * 0.01}} {{{below}{{{first}}}; Layers{{{layers}}};}};
b() = Extrude {{0, {y} * 0.3, {z} * 0.3}} {{{below}{{a(0)}}; Layers{{1}};}};
Physical {body}("thin") = {{a(1)}}; {thick}
Physical {below}("bottom") = {{{first}}};
"""


def layered(gmsh, dim, layers=2, slant=0, thick=True):
    body = "Surface" if dim == 2 else "Volume"
    return gmsh(None, more=LAYERS.format(
        base="" if dim == 2 else "s() = Extrude {0, 1, 0} {Curve{1};};",
        first="1" if dim == 2 else "s(1)", below="Curve" if dim == 2 else "Surface", body=body,
        y=int(dim == 2), z=int(dim == 3), layers=layers, slant=slant,
        thick=f'Physical {body}("thick") = {{b(1)}};' if thick else ""))


@pytest.mark.parametrize("level", [3, 4])
def test_a_circuit_board(level, gmsh):
    report = solve(f"--mesh {gmsh('board')} {BOARD} --levels {level}")
    probe = report["probes"][0]
    assert report["steps"][0]["cycles"] <= 10
    assert abs(probe["value"] - 36.92809) <= 2 * probe["estimate"] < 0.05  # from a series


@pytest.mark.sanitized
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("shape, conditions", [
    ({}, "--dirichlet bottom:0"), ({"slant": 0.01}, "--robin bottom:1,0"),
    ({"thick": False, "layers": 1}, "--dirichlet 0"),
    ({"thick": False}, "--reaction 1 --neumann 0"),
    ({}, "--dirichlet bottom:0 --coefficient thick:1+x")])
def test_cycles_do_not_depend_on_thinness(dim, shape, conditions, gmsh):
    step = last_step(f"--mesh {layered(gmsh, dim, **shape)} --source 'sin(9*x)+y' {conditions} "
                     f"--levels {6 - dim} --residual 1e-6")
    assert step["cycles"] <= 16 and step["residual"] <= 1e-6


@pytest.mark.parametrize("dim", [2, 3])
def test_convergence_to_an_exact_solution(dim, gmsh):
    run = f"--mesh {layered(gmsh, dim)} --exact 'sin(3*x+y)*exp(z)' --dirichlet bottom:'sin(3*x+y)'"
    coarse, fine = (last_step(f"{run} --levels {level}") for level in (3, 4))
    assert coarse["error"] / fine["error"] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("layers, cycles", [(300, 16), (2200, 150)])
def test_long_lines_and_those_that_are_cut(layers, cycles, gmsh):
    run = f"--mesh {layered(gmsh, 2, layers)} --source 1+x --dirichlet bottom:0 --levels 2"
    step = last_step(f"{run} --residual 1e-4")
    assert step["cycles"] <= cycles and step["residual"] <= 1e-4


@pytest.mark.sanitized
@pytest.mark.parametrize("dim, ranks, options", [
    (2, 3, "--grain 0"), (3, 1, "--grain 0 --sched random"), (3, 3, "")])
def test_same_bits(dim, ranks, options, gmsh):
    run = f"--mesh {layered(gmsh, dim, layers=4)} --source 1+x --robin bottom:1,0 --levels 3"
    assert checksums(solve(f"{run} {options}", ranks=ranks)) == checksums(solve(run))


@pytest.mark.parametrize("dim, level, ranks", [(3, 3, 1), (3, 5, 2), (2, 6, 1)])
@pytest.mark.long
def test_with_a_device(dim, level, ranks, gmsh):
    run = f"--mesh {layered(gmsh, dim)} --source 1 --dirichlet bottom:0 --levels {level} " \
        "--cycles 1 --polish off"
    cpu, device = solve(run), solve(f"{run} --devices opencl", ranks=ranks)
    assert device["devices"]["update_share"] == 1
    assert device["solution"] == pytest.approx(cpu["solution"], abs=1e-10)


@pytest.mark.parametrize("order", [1, 2])
def test_a_round_fin(order, gmsh):
    """A fin this thin has the Bessel functions of the textbook: 40.6657 at r = 0.03."""
    report = solve(f"--mesh {gmsh('washer', f'-order {order}')} --coefficient 50 "
                   "--dirichlet bore:100 --robin faces:10,0 --probe 0.03,0,1e-4 "
                   "--relative-tolerance 3e-3 --extrapolate off")
    probe = report["probes"][0]
    assert abs(probe["value"] - 40.6657) <= 2 * probe["estimate"]
    assert {step["macros"] for step in report["steps"]} == {report["steps"][0]["macros"]}
    assert report["steps"][-1]["cycles"] <= 15
