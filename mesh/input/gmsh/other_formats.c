#include "mesh/input/gmsh/other_formats.h"

#define BY_GMSH(ending) "convert it: gmsh FILE." ending " -save -format msh41 -o new.msh"
#define BY_MESHIO(format) "convert it: meshio convert -i " format " -o gmsh22 FILE new.msh"
#define NAME_IT(ending) "give it a name that ends in ." ending ", and klmg meshes it"
#define FILL_IT "it holds only a surface, so define the volume in a .geo file and give that"

/* A sign is text near the start. One that begins with a line break must begin a line. */
static const struct {
    const char *sign, *name, *remedy;
} FORMATS[] = {
    {"\n$NOD", "a mesh in Gmsh's format 1", BY_GMSH("msh")},
    {"\n(10 (", "an ANSYS Fluent mesh", BY_MESHIO("ansys")},
    {"\n(10(", "an ANSYS Fluent mesh", BY_MESHIO("ansys")},
    {"\n# vtk DataFile", "a VTK file", BY_GMSH("vtk")},
    {"<VTKFile", "a VTK XML file", BY_MESHIO("vtu")},
    {"<Xdmf", "an XDMF file", BY_MESHIO("xdmf")},
    {"MeshVersionFormatted", "a Medit mesh", BY_GMSH("mesh")},
    {"\n*Heading", "an Abaqus input file", BY_MESHIO("abaqus")},
    {"\n*Node", "an Abaqus input file", BY_MESHIO("abaqus")},
    {"\nBEGIN BULK", "a Nastran file", BY_GMSH("bdf")},
    {"\nGRID", "a Nastran file", BY_GMSH("bdf")},
    {"\n  2411", "an I-DEAS universal file", BY_GMSH("unv")},
    {"\nNDIME=", "an SU2 mesh", BY_MESHIO("su2")},
    {"\nmesh3d", "a Netgen mesh", BY_MESHIO("netgen")},
    {"\n\x89HDF", "an HDF5 file, such as MED or CGNS", BY_GMSH("med")},
    {"\nISO-10303-21", "a STEP geometry", NAME_IT("step")},
    {"CASCADE Topology", "a BREP geometry", NAME_IT("brep")},
    {"\nSetFactory", "a Gmsh geometry", NAME_IT("geo")},
    {"\nPoint(", "a Gmsh geometry", NAME_IT("geo")},
    {"\nsolid", "an STL file", FILL_IT},
};

status refuse_other_format(file_bytes bytes)
{
    char start[4096];
    snprintf(start, sizeof start, "\n%.*s", (int)sizeof start - 2, bytes.data);
    for (int f = 0; f < LENGTH(FORMATS); f++)
        if (strcasestr(start, FORMATS[f].sign))
            return FAIL(BAD_INPUT, "it is %s, but klmg reads Gmsh's formats 2.2 and 4.1; %s",
                        FORMATS[f].name, FORMATS[f].remedy);
    return FAIL(BAD_INPUT, "not a Gmsh mesh: it has no $MeshFormat. A geometry's name must end in "
                           ".geo, .step, .stp, .brep, .iges or .igs");
}
