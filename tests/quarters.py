"""A part of four materials, with every term at once."""

ALL = ("--dirichlet left:y --contact upper:1e3 --contact level:2+x --sheet bottom:3 "
       "--convection top:1+x*x,y --floating right:0.5 --power q1:1 --power lower:-2 "
       "--anisotropy q2:{tensor} --probe 1.5,0.4,0")
VARYING = "--coefficient q4:2+y"
CASES = {"2D": (0, f"4,1,1 {VARYING}"), "axisymmetric": (0, f"4,1,1 --axisymmetric {VARYING}"),
         "3D": (0.6, f"4,1,2 {VARYING}"), "thin": (0.02, "4,1,2"),
         "thin, varying": (0.02, f"4,1,2 {VARYING}")}


def quarters(gmsh, depth=0):
    return f"--mesh {gmsh('quarters', f'-setnumber depth {depth}')}"


def all_terms(gmsh, case):
    depth, tensor = CASES[case]
    options = ALL.replace("left:y", "bottom:x").replace("sheet bottom", "sheet top").replace(
        "floating right", "floating q3") if case == "axisymmetric" else ALL
    return f"{quarters(gmsh, depth)} {options.format(tensor=tensor)}"
