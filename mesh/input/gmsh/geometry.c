/* No text of the user's enters a script: a .geo file is an argument of its own, and a CAD file is
 * reached through a link with a name of ours. All that Gmsh writes goes to a private folder. */
#include "mesh/input/gmsh/geometry.h"

#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <strings.h>
#include <unistd.h>

static const size_t LARGEST_MESH = (size_t)4 << 30;

typedef struct {
    const char *ending;
    const char *link; /* NULL for a script */
} geometry_format;

static const geometry_format FORMATS[] = {{".geo"},
                                          {".step", "part.step"},
                                          {".stp", "part.step"},
                                          {".brep", "part.brep"},
                                          {".iges", "part.iges"},
                                          {".igs", "part.iges"}};

/* A file may hold a solid as loose faces, as most IGES files do, with few digits. Unless they lie
 * in one plane, it is read again and sewn. */
static const char SEW[] =
    "klmgSolids() = Volume{:}; klmgFaces() = Surface{:}; klmgSize = 0; klmgThinnest = 0;\n"
    "If (#klmgSolids() == 0 && #klmgFaces() > 0)\n"
    "  klmgBox() = BoundingBox Surface{klmgFaces()}; klmgThinnest = 1e300;\n"
    "  For klmgAxis In {0:2}\n"
    "    klmgSize = Max(klmgSize, klmgBox(klmgAxis + 3) - klmgBox(klmgAxis));\n"
    "    klmgThinnest = Min(klmgThinnest, klmgBox(klmgAxis + 3) - klmgBox(klmgAxis));\n"
    "  EndFor\n"
    "EndIf\n"
    "If (klmgThinnest > 1e-5 * klmgSize + 1e-6)\n"
    "  Geometry.Tolerance = 1e-5 * klmgSize; Geometry.OCCSewFaces = 1; Geometry.OCCMakeSolids = "
    "1;\n"
    "  Delete All; SetFactory(\"OpenCASCADE\");\n";

/* Gmsh's fragments keep the numbers of all that they leave whole. */
static const char JOIN[] =
    "klmgSolids() = Volume{:}; klmgFaces() = Surface{:};\n"
    "If (#klmgSolids() > 1) BooleanFragments{Volume{:}; Delete;}{} EndIf\n"
    "If (#klmgSolids() == 0 && #klmgFaces() > 1) BooleanFragments{Surface{:}; Delete;}{} EndIf\n";

/* One thread, so that the mesh is the same every time. */
static const char SETTINGS[] =
    "General.NumThreads = 1; Mesh.MaxNumThreads1D = 1; Mesh.MaxNumThreads2D = 1;\n"
    "Mesh.MaxNumThreads3D = 1; General.Terminal = 1; General.Verbosity = 3;\n"
    "Mesh.ElementOrder = 1; Mesh.HighOrderOptimize = 0; Mesh.SecondOrderLinear = 0;\n"
    "Mesh.SecondOrderIncomplete = 0; Mesh.NbPartitions = 0; Mesh.SubdivisionAlgorithm = 0;\n"
    "Mesh.RecombineAll = 0; Mesh.MeshOnlyVisible = 0; Mesh.SaveParametric = 0;\n"
    "Mesh.SaveAll = 1; Mesh.Binary = 1; Mesh.MshFileVersion = 4.1; Mesh.Format = 1;\n";

/* A surface that closes on itself lists its seam twice. Gmsh would join a long seam's few nodes to
 * the far side by facets that wrap around, so the surface gets the spacing of its smallest circle.
 */
static const char ALONG_SEAMS[] =
    "klmgSolids() = Volume{:}; klmgFaces() = Surface{:};\n"
    "For klmgFace In {0:#klmgFaces() * (#klmgSolids() > 0) - 1}\n"
    "  klmgRim() = Abs(Boundary{Surface{klmgFaces(klmgFace)};}); klmgCurves() = "
    "Unique(klmgRim());\n"
    "  klmgSize = 1e22; klmgSeam = 0;\n"
    "  For klmgCurve In {0:#klmgCurves() * (#klmgCurves() < #klmgRim()) - 1}\n"
    "    klmgEnds() = Unique(Abs(Boundary{Curve{klmgCurves(klmgCurve)};}));\n"
    "    klmgBox() = BoundingBox Curve{klmgCurves(klmgCurve)};\n"
    "    klmgSpan = Hypot(Hypot(klmgBox(3) - klmgBox(0), klmgBox(4) - klmgBox(1)),\n"
    "                     klmgBox(5) - klmgBox(2));\n"
    "    If (#klmgEnds() == 2) klmgSeam = Max(klmgSeam, klmgSpan);\n"
    "    ElseIf (klmgSpan > 1e-5) klmgSize = Min(klmgSize, Pi / Sqrt(2) * klmgSpan / 7); EndIf\n"
    "  EndFor\n"
    "  If (klmgSize < Min(klmgSeam / 2, Mesh.MeshSizeMax))\n"
    "    MeshSize{PointsOf{Surface{klmgFaces(klmgFace)};}} = klmgSize;\n"
    "    MeshSizeFromBoundary Surface{klmgFaces(klmgFace)} = 1;\n"
    "    Mesh.MeshSizeMin = Min(Mesh.MeshSizeMin, klmgSize);\n"
    "  EndIf\n"
    "EndFor\n";

/* What is hidden gets no nodes but its corners. OpenCASCADE widens a box by 1e-7 on each side, so
 * one of that thickness holds a flat face. */
static const char HIDE_STRAIGHT[] =
    "klmgSolids() = Volume{:}; klmgFaces() = Surface{:}; Mesh.MeshOnlyVisible = 1; Show \"*\";\n"
    "If (#klmgSolids() > 0) Hide{Volume{:};} Else Hide{Surface{:};} EndIf\n"
    "For klmgFace In {0:#klmgFaces() * (#klmgSolids() > 0) - 1}\n"
    "  klmgBox() = BoundingBox Surface{klmgFaces(klmgFace)};\n"
    "  For klmgAxis In {0:2}\n"
    "    If (Abs(klmgBox(klmgAxis + 3) - klmgBox(klmgAxis) - 2e-7) < 1e-12)\n"
    "      Hide{Surface{klmgFaces(klmgFace)};}\n"
    "    EndIf\n"
    "  EndFor\n"
    "EndFor\n";

static const char MESHING_MARK[] = "klmg: meshing";

static const geometry_format *format_of(const char *path)
{
    const char *ending = strrchr(path, '.');
    for (int f = 0; f < LENGTH(FORMATS) && ending; f++)
        if (strcasecmp(ending, FORMATS[f].ending) == 0)
            return &FORMATS[f];
    return NULL;
}

bool is_geometry_file(const char *path)
{
    return format_of(path) != NULL;
}

static status print_script(FILE *file, const void *content)
{
    const meshing_request *request = content;
    const geometry_format *format = format_of(request->path);
    if (format->link)
        fprintf(file,
                "SetFactory(\"OpenCASCADE\");\nMerge \"%s\";\n"
                "%s  Merge \"%s\"; Geometry.Tolerance = 1e-8;\nEndIf\n%s",
                format->link, SEW, format->link, JOIN);
    fputs(SETTINGS, file);
    if (request->largest > 0)
        fprintf(file,
                "Mesh.MeshSizeMax = %.17g / (Mesh.ScalingFactor * Mesh.MeshSizeFactor);\n"
                "If (Mesh.MeshSizeMin > Mesh.MeshSizeMax) Mesh.MeshSizeMin = Mesh.MeshSizeMax; "
                "EndIf\n",
                request->largest);
    /* Gmsh's own kernel takes curvature from differences, whose noise a finer integral never
     * settles. */
    if (request->edges_of_circle)
        fprintf(file,
                "If (Mesh.MeshSizeFromCurvature < %d) Mesh.MeshSizeFromCurvature = %d; EndIf\n"
                "Mesh.MeshSizeMin = 0; Mesh.LcIntegrationPrecision = 1e-3;\n",
                request->edges_of_circle, request->edges_of_circle);
    else
        fputs(ALONG_SEAMS, file);
    fprintf(file, "Printf(\"%s\");\nMesh 1;\nMesh 3;\n%sSetOrder %d;\nSave \"macro.msh\";\n",
            MESHING_MARK, HIDE_STRAIGHT, MODEL_ORDER);
    return OK;
}

typedef struct {
    pool memory;
    char *folder; /* NULL until it exists */
    bool began_meshing;
    int error_count;
    char first_error[MESSAGE_SIZE / 4];
} gmsh_call;

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    return remove(path);
}

static void release_call(gmsh_call *call)
{
    if (call->folder)
        nftw(call->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    pool_release(&call->memory);
}

static status system_failure(status code, const char *doing)
{
    char cause[200];
    return FAIL(code, "%s%s", doing, strerror_r(errno, cause, sizeof cause));
}

static status make_folder(gmsh_call *call)
{
    const char *parent = getenv("TMPDIR");
    char *name;
    TRY(pool_print(&call->memory, &name, "%s/klmg-XXXXXX",
                   parent && *parent == '/' ? parent : "/tmp"));
    if (!mkdtemp(name))
        return system_failure(FAILED, "cannot make a folder for Gmsh in TMPDIR: ");
    call->folder = name;
    return OK;
}

/* Later errors follow from the first, and after some Gmsh never ends. */
static bool note_line(void *context, const char *line)
{
    gmsh_call *call = context;
    const char *error = strstr(line, "Error   : ");
    call->began_meshing |= strstr(line, MESHING_MARK) && !call->error_count;
    if (!error || call->error_count++)
        return !call->error_count;
    /* Our folder will be gone, and means nothing to the user. */
    const char *text = strchr(error, ':') + 2, *folder = strstr(text, call->folder);
    const char *rest = folder ? folder + strlen(call->folder) : "";
    snprintf(call->first_error, sizeof call->first_error, "%.*s%s",
             (int)(folder ? (size_t)(folder - text) : strlen(text)), text, rest + (*rest == '/'));
    return false;
}

static status call_gmsh(gmsh_call *call, const meshing_request *request, char *source)
{
    const geometry_format *format = format_of(request->path);
    const char *named = getenv("KLMG_GMSH");
    char *program, *script, *home, *link;
    TRY(pool_print(&call->memory, &program, "%s", named && *named ? named : "gmsh"));
    TRY(pool_print(&call->memory, &script, "%s/macro.geo", call->folder));
    TRY(pool_print(&call->memory, &home, "GMSH_HOME=%s", call->folder));
    TRY(pool_print(&call->memory, &link, "%s/%s", call->folder, format->link ? format->link : ""));
    if (format->link && symlink(source, link) != 0)
        return system_failure(FAILED, "cannot make a link for Gmsh in TMPDIR: ");
    TRY(write_file(script, print_script, request, false));
    char *words[] = {program, "-parse_and_exit", format->link ? script : source,
                     format->link ? NULL : script, NULL};
    command_ending ending;
    const status outcome =
        run_command(&(command_call){words, home, request->limits, note_line, call}, &ending);
    call->began_meshing &= ending == COMMAND_ENDED;
    if (ending == COMMAND_NOT_STARTED)
        return FAIL(BAD_INPUT,
                    "a geometry needs Gmsh, and klmg %s. Install it (apt install gmsh, or pip "
                    "install gmsh), name it in KLMG_GMSH, or give a mesh instead",
                    failure_message());
    if (ending == COMMAND_TIMED_OUT)
        return FAIL(BAD_INPUT, "%s; --mesh-timeout gives it longer", failure_message());
    if (outcome == INTERRUPTED)
        return outcome;
    if (call->error_count)
        return FAIL(BAD_INPUT, "Gmsh could not %s it: %s", call->began_meshing ? "mesh" : "read",
                    call->first_error);
    return outcome == OK ? OK : BAD_INPUT;
}

/* A .geo file finds what it includes from its own name, so links in that stay. */
static status absolute_path(const char *path, pool *memory, char **whole)
{
    char folder[PATH_MAX] = "";
    if (*path != '/' && !getcwd(folder, sizeof folder))
        return system_failure(FAILED, "cannot find the working directory: ");
    return pool_print(memory, whole, "%s%s%s", folder, *folder ? "/" : "", path);
}

status mesh_geometry(const meshing_request *request, macro_mesh *mesh, gmsh_omissions *omitted,
                     bool *finer_may_help)
{
    SCOPED(release_call) gmsh_call call = {0};
    char *source, *saved;
    file_bytes bytes;
    *finer_may_help = false;
    TRY(absolute_path(request->path, &call.memory, &source));
    TRY(make_folder(&call));
    const status outcome = call_gmsh(&call, request, source);
    *finer_may_help = call.began_meshing;
    TRY(outcome);
    TRY(pool_print(&call.memory, &saved, "%s/macro.msh", call.folder));
    if (read_file(saved, LARGEST_MESH, &call.memory, &bytes) != OK)
        return FAIL(BAD_INPUT, "Gmsh ended without a mesh%s",
                    call.began_meshing ? "" : "; a .geo file must not Exit or Abort");
    return gmsh_parse_with_model(bytes, request->may_wrap, mesh, omitted, finer_may_help);
}
