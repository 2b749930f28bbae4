"""Programs, scripts and files of every release go on working. Each folder here holds one's."""

import json
import re
from pathlib import Path

import pytest

import offers

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offers.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def pinned(release, key):
    return json.loads((release / "offers.json").read_text())[key]


def lost(release, key, offered):
    return sorted(set(pinned(release, key)) - offered)


@each_release
def test_no_symbol_or_flag_is_lost(release):
    assert lost(release, "symbols", offers.symbols()) == []
    assert lost(release, "flags", offers.flags()) == []


@each_release
def test_a_program_builds_and_runs_against_the_old_header(release, tmp_path):
    called = set(re.findall(r"klmg_\w+", (release / "program.c").read_text()))
    assert lost(release, "symbols", called) == []
    printed = offers.run_program(release, tmp_path)
    assert printed["numbers"] == pytest.approx([3.1, 3, -15, 2, 8, 9, 9, 0], abs=1e-9)
    assert lost(release, "program", offers.program_names(printed)) == []


@each_release
def test_a_case_file_with_every_option_gives_every_field(release, tmp_path):
    keys = re.findall(r"(?m)^([\w-]+) =", (release / "every-option.ini").read_text())
    assert {flag for flag in pinned(release, "flags") if flag.startswith("solve")} == {
        f"solve --{key}" for key in keys}
    reports = offers.run_every_option(release, tmp_path)
    assert lost(release, "reports", offers.fields(reports)) == []
    assert [report["status"] for report in reports.values()] == [
        "done", "done", "tolerance-not-met", "failed"]
    assert reports["solve"]["format"] == 1 and reports["solve"]["steps"][-1]["error"] < 1e-4
    assert all((tmp_path / name).exists() for name in ("solution.vtu", "adapted.msh", "trace.json"))


@pytest.mark.parametrize(
    "checkpoint", [path for release in RELEASES for path in sorted(release.glob("*.checkpoint"))],
    ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_checkpoints_resume_to_the_releases_results(checkpoint):
    saved = json.loads(checkpoint.read_text().split("\n", 1)[1])
    k, then = saved["course"]["k"], pinned(checkpoint.parent, checkpoint.name)
    now = offers.resume(checkpoint)
    assert k > 0 and f"resuming at step {k} " in now["stderr"] and now["status"] == "done"
    assert now["steps"][:k] == saved["steps"][:k]
    if len(saved["steps"]) > k:
        assert now["steps"][k]["dofs"] == saved["steps"][k]["dofs"]
    assert now["solution"]["mean"] == pytest.approx(then["solution"]["mean"], rel=1e-3)
    pairs = [*zip(now["probes"], then["probes"], strict=True),
             *((now["fluxes"][name], flux) for name, flux in then["fluxes"].items())]
    for found, old in pairs:
        assert found["value"] == pytest.approx(old["value"], abs=2 * old["estimate"] + 1e-12)
