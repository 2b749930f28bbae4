/* No text of the user's enters a script: a .geo file is an argument of its own, and a CAD file is
 * reached through a link with a name of ours. All that Gmsh writes goes to a private folder. */
#include "mesh/input/gmsh/geometry.h"

#include "base/helpers.h"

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
    private_folder folder;
    const char *path, *link; /* the second as in geometry_format */
    file_writer print_script;
    const void *script;
    command_limits limits;
    bool began_meshing;
    int error_count;
    char first_error[MESSAGE_SIZE / 4];
} gmsh_call;

static void release_call(gmsh_call *call)
{
    remove_folder(&call->folder);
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
    const char *text = strchr(error, ':') + 2, *folder = strstr(text, call->folder.path);
    const char *rest = folder ? folder + strlen(call->folder.path) : "";
    snprintf(call->first_error, sizeof call->first_error, "%.*s%s",
             (int)(folder ? (size_t)(folder - text) : strlen(text)), text, rest + (*rest == '/'));
    return false;
}

static status call_gmsh(gmsh_call *call)
{
    const char *named = getenv("KLMG_GMSH");
    pool *memory = &call->folder.memory;
    char *source, *program, *script, *home, *link;
    TRY(absolute_path(call->path, memory, &source));
    TRY(make_folder(&call->folder));
    TRY(pool_print(memory, &program, "%s", named && *named ? named : "gmsh"));
    TRY(pool_print(memory, &script, "%s/macro.geo", call->folder.path));
    TRY(pool_print(memory, &home, "GMSH_HOME=%s", call->folder.path));
    TRY(pool_print(memory, &link, "%s/%s", call->folder.path, call->link ? call->link : ""));
    if (call->link && symlink(source, link) != 0)
        return system_failure("cannot make a link for Gmsh in TMPDIR");
    TRY(write_file(script, call->print_script, call->script, false));
    char *words[] = {program, "-parse_and_exit", call->link ? script : source,
                     call->link ? NULL : script, NULL};
    const bool is_geometry = call->print_script == print_script;
    command_ending ending;
    const status outcome =
        run_command(&(command_call){words, home, call->limits, note_line, call}, &ending);
    call->began_meshing &= ending == COMMAND_ENDED;
    if (ending == COMMAND_NOT_STARTED)
        return FAIL(BAD_INPUT,
                    "%s needs Gmsh, and klmg %s. Install it (apt install gmsh, or pip "
                    "install gmsh), name it in KLMG_GMSH, or give a mesh%s instead",
                    is_geometry ? "a geometry" : "this format", failure_message(),
                    is_geometry ? "" : " of format 2.2 or 4.1");
    if (ending == COMMAND_TIMED_OUT)
        return FAIL(BAD_INPUT, "%s; --mesh-timeout gives it longer", failure_message());
    if (outcome == INTERRUPTED)
        return outcome;
    if (call->error_count)
        return FAIL(BAD_INPUT, "Gmsh could not %s it: %s", call->began_meshing ? "mesh" : "read",
                    call->first_error);
    return outcome == OK ? OK : BAD_INPUT;
}

static status read_saved(gmsh_call *call, file_bytes *bytes)
{
    char *saved;
    TRY(pool_print(&call->folder.memory, &saved, "%s/macro.msh", call->folder.path));
    if (read_file(saved, LARGEST_MESH, &call->folder.memory, bytes) == OK)
        return OK;
    return FAIL(BAD_INPUT, "Gmsh ended without a mesh%s",
                call->began_meshing || call->link ? "" : "; a .geo file must not Exit or Abort");
}

status mesh_geometry(const meshing_request *request, macro_mesh *mesh, gmsh_omissions *omitted,
                     bool *finer_may_help)
{
    SCOPED(release_call)
    gmsh_call call = {.path = request->path,
                      .link = format_of(request->path)->link,
                      .print_script = print_script,
                      .script = request,
                      .limits = request->limits};
    file_bytes bytes;
    const status outcome = call_gmsh(&call);
    *finer_may_help = call.began_meshing;
    TRY(outcome);
    TRY(read_saved(&call, &bytes));
    return gmsh_parse_with_model(bytes, request->may_wrap, mesh, omitted, finer_may_help);
}

static status print_saving(FILE *file, const void *content)
{
    fprintf(file, "Merge \"old.msh\";\n%sSave \"macro.msh\";\n", SETTINGS);
    return OK;
}

status read_through_gmsh(const char *path, command_limits limits, macro_mesh *mesh,
                         gmsh_omissions *omitted)
{
    SCOPED(release_call)
    gmsh_call call = {
        .path = path, .link = "old.msh", .print_script = print_saving, .limits = limits};
    file_bytes bytes;
    TRY(call_gmsh(&call));
    TRY(read_saved(&call, &bytes));
    return gmsh_parse(bytes, mesh, omitted);
}
