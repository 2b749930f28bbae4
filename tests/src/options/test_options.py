"""Options and case files, good and bad."""

import re

import pytest

from harness import checksums, klmg, refusal, solve

pytestmark = pytest.mark.sanitized


@pytest.mark.parametrize("arguments, words", [
    ("", "no command"), ("dance", "dance"), ("solve --level 3", "nearest is 'levels'"),
    ("solve --levels", "--levels needs"), ("solve --levels -1", "--levels"),
    ("solve --levels 2.5", "--levels"), ("solve --mark fraction:1.5", "--mark"),
    ("solve --mark fraction:0,1", "decimal comma"), ("solve --tolerance nan", "--tolerance"),
    ("solve --smooth 0,0", "--smooth"), ("solve --sched best", "dmdas"),
    ("solve --mesh square:0", "square:0"), ("solve --mesh absent.msh", "absent.msh"),
    ("solve absent.ini", "absent.ini"), ("solve --problem lshape --dim 3", "--dim"),
    ("solve --problem waves --param omgea=3", "omgea"), ("solve --workers 999", "--workers"),
    ("solve --dim 3 --levels 10 --max-memory 4G", "--levels 7 would fit"),
    ("solve --levels 40", "would fit"), ("solve --levels 0 --steps 1", "--indicator"),
    ("solve --levels 2 --indicator scaled:2", "--levels 3"),
    ("solve --source 1 --scheme k+l", "exact solution"),
    ("solve --dirichlet lft:1", "left, right, bottom, top"), ("solve --source 'sin(x'", "--source"),
    ("solve --robin left:-2,1", "ALPHA"), ("solve --robin 0,5,1", "decimal comma"),
    ("solve --coefficient x-0.01 --levels 3", "must be positive"),
    ("solve --reaction -1 --levels 1", "--reaction is -1 at"),
    ("solve --dirichlet 1/x --levels 1", "not finite"), ("solve --probe 2,2", "outside"),
    ("solve --output /absent/u.vtu", "/absent/u.vtu"), ("solve --report /absent/r", "/absent/r"),
    ("solve --report same --trace same", "overwrite"), ("solve --max-macros 5", "already has 32"),
    ("solve --source " + "(" * 300 + "1" + ")" * 300, "limit of 200")])
def test_bad_options(arguments, words):
    assert words in refusal(arguments)


def test_help_names_every_option_of_the_report():
    text = klmg("solve --help").stdout
    assert all(f"--{name}" in text for name in solve("--levels 0")["options"])
    assert re.fullmatch(r"klmg \d+\.\d+\.\d+\n", klmg("--version").stdout)


CASE = """# Wärme
[problem]
mesh = plate.msh
Coefficient = "hard steel:4"   ; quoted
dirichlet = left:1
robin = right:2,0.5   # cooled
source = 1
levels = 2
"""


@pytest.mark.parametrize("saved", [
    CASE.encode(), CASE.encode("utf-8-sig"), CASE.encode("utf-16"), CASE.encode("cp1252"),
    CASE.replace("\n", "\r\n").encode(), CASE.replace("\n", "\n\n\t").encode().rstrip(),
    CASE.replace(" ", "\xa0").encode(),
    CASE.replace("source = 1", "SOURCE=1" + "+0*x" * 2000).encode()], ids=range(8))
def test_case_files_as_people_save_them(saved, gmsh, tmp_path):
    (tmp_path / "plate.msh").write_bytes(gmsh("plate").read_bytes())
    (tmp_path / "case.ini").write_bytes(saved)
    assert checksums(solve(f"--levels 1 {tmp_path}/case.ini")) == checksums(solve(
        f"--mesh {gmsh('plate')} --coefficient 2:4 --dirichlet left:1 --robin right:2,0.5 "
        "--source 1 --levels 1"))


@pytest.mark.parametrize("text, words", [
    ("levels = 2\ntolerence = 1\n", "case.ini:2: no option is called 'tolerence'; the nearest is "
     "'tolerance'"), ("source = 0,5\n", "decimal comma"), ("levels\n", "case.ini:1"),
    ("", "no option")])
def test_bad_case_files(text, words, tmp_path):
    (tmp_path / "case.ini").write_text(text)
    assert words in refusal(f"solve {tmp_path}/case.ini")


@pytest.mark.parametrize("option", ["report", "output", "checkpoint", "trace", "mesh-out"])
def test_the_case_file_is_never_overwritten(option, tmp_path):
    case = tmp_path / "case.vtu"
    case.write_text("levels = 1\n")
    assert "the case file" in refusal(f"solve {case} --{option} {tmp_path}/./case.vtu")
    assert case.read_text() == "levels = 1\n"


@pytest.mark.parametrize("option", ["--source x<1?1:0", "--exact x?y:0", "--dirichlet left:y?1:0"])
def test_a_conditional_gets_the_spelling_that_works(option):
    assert "if(a,b,c)" in refusal(f"solve {option}")
