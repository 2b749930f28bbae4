#include "mesh/input/formats.h"

#include "base/helpers.h"
#include "mesh/input/gmsh/geometry.h"

#include <strings.h>

static const size_t LARGEST_MESH = (size_t)4 << 30;

#define NAME_IT(ending) "give it a name that ends in ." ending ", and klmg meshes it"
#define FILL_IT "it holds only a surface, so define the volume in a .geo file and give that"
#define EXPORT_IT "have its program export it for Abaqus or Nastran, or as UNV, MED, Exodus or VTU"

typedef struct {
    const char *name;
    const char *signs[3]; /* text near the start; one that begins with a line break begins a line */
    const char *endings;  /* each between dots; they count if no format's sign is there */
    const char *reader;   /* klmg-convert's name for it, or "gmsh" */
    const char *remedy;   /* if there is none */
} mesh_format;

static const mesh_format FORMATS[] = {
    {"a mesh in Gmsh's format 1", {"\n$NOD\n", "\n$NOD\r"}, "", "gmsh"},
    {"a VTK file", {"\n# vtk DataFile"}, ".vtk.", "vtk"},
    {"a parallel VTK file", {"\"PUnstructuredGrid"}, "", NULL, "save its pieces as one .vtu file"},
    {"a VTK XML file", {"<VTKFile"}, ".vtu.", "vtu"},
    {"an XDMF file", {"<Xdmf"}, ".xdmf.xmf.", "xdmf"},
    {"an MFEM mesh", {"\nMFEM "}, "", NULL, "give klmg the file that it was made from"},
    {"a Medit mesh", {"MeshVersionFormatted"}, ".mesh.meshb.", "medit"},
    {"an Abaqus input file", {"\n*Heading", "\n*Node", "\n*Include"}, ".inp.", "abaqus"},
    {"a Nastran file", {"\nBEGIN BULK", "\nGRID"}, ".bdf.nas.fem.dat.", "nastran"},
    {"an I-DEAS universal file", {"\n  2411"}, ".unv.", "unv"},
    {"an SU2 mesh", {"\nNDIME="}, ".su2.", "su2"},
    {"a Netgen mesh", {"\nmesh3d"}, ".vol.vol.gz.", "netgen"},
    {"a MED file", {NULL}, ".med.rmed.mmed.", "med"},
    {"an Exodus file", {"\nCDF\x01", "\nCDF\x02", "\nCDF\x05"}, ".e.exo.ex2.exii.g.gen.", "exodus"},
    {"a CGNS file", {NULL}, ".cgns.", NULL, EXPORT_IT},
    {"an ANSYS Fluent mesh", {"\n(10 (", "\n(10("}, ".cas.", NULL, EXPORT_IT},
    {"an ANSYS archive", {"\nNBLOCK"}, ".cdb.", NULL, EXPORT_IT},
    {"a STEP geometry", {"\nISO-10303-21"}, "", NULL, NAME_IT("step")},
    {"a BREP geometry", {"CASCADE Topology"}, "", NULL, NAME_IT("brep")},
    {"a Gmsh geometry", {"\nSetFactory", "\nPoint("}, "", NULL, NAME_IT("geo")},
    {"an STL file", {"\nsolid"}, ".stl.", NULL, FILL_IT},
};

static const mesh_format OLD_GMSH = {.reader = "gmsh"};

static const mesh_format *by_ending(const char *path)
{
    char ending[16];
    for (const char *dot = strchr(path, '.'); dot; dot = strchr(dot + 1, '.')) {
        if (snprintf(ending, sizeof ending, "%s.", dot) >= (int)sizeof ending)
            continue;
        for (int f = 0; f < LENGTH(FORMATS); f++)
            if (strcasestr(FORMATS[f].endings, ending))
                return &FORMATS[f];
    }
    return NULL;
}

/* NULL for what gmsh_parse reads, or refuses. */
static const mesh_format *identify(const char *path, const char *text)
{
    char start[4096];
    snprintf(start, sizeof start, "\n%.*s", (int)sizeof start - 2, text);
    const char *mark = strstr(start, "$MeshFormat");
    if (mark) {
        const double version = strtod(mark + strlen("$MeshFormat"), NULL);
        return version == 3 || version == 4 || (version > 1 && version < 2) ? &OLD_GMSH : NULL;
    }
    for (int f = 0; f < LENGTH(FORMATS); f++)
        for (int s = 0; s < LENGTH(FORMATS[f].signs) && FORMATS[f].signs[s]; s++)
            if (strcasestr(start, FORMATS[f].signs[s]))
                return &FORMATS[f];
    return by_ending(path);
}

typedef struct {
    gmsh_omissions omitted;
    char error[MESSAGE_SIZE / 2];
} conversion;

static const char *after(const char *line, const char *start)
{
    return strncmp(line, start, strlen(start)) == 0 ? line + strlen(start) : NULL;
}

static bool note_line(void *context, const char *line)
{
    conversion *own = context;
    char *others = own->omitted.others;
    const size_t used = strlen(others);
    const char *warning = after(line, "warning: "), *error = after(line, "error: ");
    own->omitted.is_axisymmetric |= strcmp(line, "axisymmetric") == 0;
    if (warning)
        snprintf(others + used, sizeof own->omitted.others - used, "%s\n", warning);
    if (error)
        snprintf(own->error, sizeof own->error, "%s", error);
    return true;
}

static status convert(const mesh_format *format, const char *path, command_limits limits,
                      macro_mesh *mesh, gmsh_omissions *omitted)
{
    SCOPED(remove_folder) private_folder folder = {0};
    conversion heard = {0};
    char *words[5] = {NULL, (char *)format->reader};
    file_bytes bytes;
    TRY(find_helper("klmg-convert", &folder.memory, &words[0]));
    TRY(absolute_path(path, &folder.memory, &words[2]));
    TRY(make_folder(&folder));
    TRY(pool_print(&folder.memory, &words[3], "%s/macro.msh", folder.path));
    command_ending ending;
    const status outcome =
        run_command(&(command_call){words, NULL, limits, note_line, &heard}, &ending);
    if (outcome == INTERRUPTED)
        return outcome;
    if (outcome != OK)
        return FAIL(BAD_INPUT, "as %s: %s%s", format->name,
                    *heard.error ? heard.error : failure_message(),
                    ending == COMMAND_TIMED_OUT ? "; --mesh-timeout gives it longer" : "");
    TRY(read_file(words[3], LARGEST_MESH, &folder.memory, &bytes));
    TRY(gmsh_parse(bytes, mesh, omitted));
    *omitted = heard.omitted;
    return OK;
}

status read_mesh_file(const char *path, file_bytes bytes, command_limits limits, macro_mesh *mesh,
                      gmsh_omissions *omitted)
{
    SCOPED_POOL(scratch);
    TRY(decode_text(&scratch, &bytes));
    const mesh_format *format = identify(path, bytes.data);
    if (!format)
        return gmsh_parse(bytes, mesh, omitted);
    if (!format->reader)
        return FAIL(BAD_INPUT, "it is %s, which klmg does not read; %s", format->name,
                    format->remedy);
    return strcmp(format->reader, OLD_GMSH.reader) == 0
               ? read_through_gmsh(path, limits, mesh, omitted)
               : convert(format, path, limits, mesh, omitted);
}
