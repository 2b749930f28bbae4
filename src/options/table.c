/* The one table of options. Flags, case-file keys, the library's setter, the help, the manual page
 * and the shell completion all come from it. */
#include "src/options/table.h"
#include "codelets/task_log.h"

#define AT(member) offsetof(solver_options, member)
#define MESH "The part and its mesh"
#define PROBLEM "The problem, -div(kappa grad u) + c u = f"
#define ADAPTING "Adapting"
#define MULTIGRID "Multigrid"
#define RESULTS "Results"
#define RUNNING "Tasks and devices"
#define BATCH_JOBS "Batch jobs"

enum { MANY = 1000000000 };

/* clang-format off */
static const option_row ROWS[OPTION_COUNT] = {
    [OPTION_MESH] = {{"mesh", "FILE|square:N|cube:N|lshape|fichera", MESH,
        "A geometry for Gmsh to mesh (.geo, .step, .brep, .iges), a mesh file of Gmsh's or another program's, or a built-in one."},
        STATES_PROBLEM, read_path, AT(mesh)},
    [OPTION_GEOMETRY] = {{"geometry", "curved|straight", MESH,
        "Take elements of order 2 to 5 as curved (default), or by their corners."},
        SHAPES_RESULT, read_choice, AT(geometry)},
    [OPTION_MESH_SIZE] = {{"mesh-size", "H", MESH,
        "The size of a geometry's largest macro elements; by default as the file or its shape has it."},
        SHAPES_RESULT, read_positive, AT(mesh_size)},
    [OPTION_SCALE] = {{"scale", "FACTOR", MESH,
        "Multiply the file's coordinates, as 1e-3 turns mm into m. All else is in the scaled units."},
        STATES_PROBLEM, read_positive, AT(scale)},
    [OPTION_GROUP] = {{"group", "NAME=KIND:LIST", MESH,
        "Name some points, curves, surfaces or volumes by their numbers, as in hot=surface:3,7-9, "
        "or as 'hot=surface where EXPR'. Repeatable."}, STATES_PROBLEM, read_group},
    [OPTION_MESH_TIMEOUT] = {{"mesh-timeout", "SECONDS", MESH,
        "Give up on a call of Gmsh, or on reading another program's mesh, after this long; default 120."},
        INCIDENTAL, read_positive, AT(mesh_timeout)},

    [OPTION_PROBLEM] = {{"problem", "waves|lshape", PROBLEM,
        "A model problem, with its mesh and exact solution."}, STATES_PROBLEM, read_choice, AT(problem)},
    [OPTION_DIM] = {{"dim", "2|3", PROBLEM,
        "The dimension of waves; default 2."}, STATES_PROBLEM, read_choice, AT(dim), 2},
    [OPTION_PARAM] = {{"param", "NAME=NUMBER", PROBLEM,
        "A constant for expressions; waves has omega (16*pi) and alpha (10). Repeatable."},
        STATES_PROBLEM, read_constant},
    [OPTION_TABLE] = {{"table", "NAME=FILE.csv", PROBLEM,
        "A function for expressions, from columns of one to three arguments and a value. Repeatable."},
        STATES_PROBLEM, read_table_name},
    [OPTION_EXACT] = {{"exact", "EXPR", PROBLEM,
        "A known solution. It supplies f and the boundary values that are not given."},
        STATES_PROBLEM, read_formula},
    [OPTION_SOURCE] = {{"source", "[GROUP:]EXPR", PROBLEM,
        "f; default 0. Repeatable, like all below that take a group."}, STATES_PROBLEM, read_grouped},
    [OPTION_COEFFICIENT] = {{"coefficient", "[GROUP:]EXPR", PROBLEM,
        "kappa > 0; default 1."}, STATES_PROBLEM, read_grouped},
    [OPTION_REACTION] = {{"reaction", "[GROUP:]EXPR", PROBLEM,
        "c >= 0; default 0."}, STATES_PROBLEM, read_grouped},
    [OPTION_DIRICHLET] = {{"dirichlet", "[GROUP:]EXPR", PROBLEM,
        "u = EXPR, on the boundary or on an inner group; or a constant on a whole part."}, STATES_PROBLEM, read_grouped},
    [OPTION_NEUMANN] = {{"neumann", "[GROUP:]EXPR", PROBLEM,
        "kappa du/dn = EXPR, with n pointing outward."}, STATES_PROBLEM, read_grouped},
    [OPTION_ROBIN] = {{"robin", "[GROUP:]ALPHA,EXPR", PROBLEM,
        "kappa du/dn + ALPHA u = EXPR, with an expression ALPHA >= 0."}, STATES_PROBLEM, read_pair},
    [OPTION_CONVECTION] = {{"convection", "[GROUP:]H,AMBIENT", PROBLEM,
        "kappa du/dn = H (AMBIENT - u), with expressions H >= 0 and AMBIENT."}, STATES_PROBLEM, read_pair},
    [OPTION_CONTACT] = {{"contact", "GROUP:H", PROBLEM,
        "u may jump across this inner surface, and H times the jump flows through it."}, STATES_PROBLEM, read_named},
    [OPTION_SHEET] = {{"sheet", "GROUP:CONDUCTANCE", PROBLEM,
        "A layer too thin to mesh, which conducts along a surface with its kappa times its thickness."},
        STATES_PROBLEM, read_named},
    [OPTION_FLOATING] = {{"floating", "GROUP:TOTAL", PROBLEM,
        "u is one unknown constant on this surface or part, and its flux is TOTAL."}, STATES_PROBLEM, read_named},
    [OPTION_POWER] = {{"power", "GROUP:TOTAL", PROBLEM,
        "A further source of this total, spread evenly over a group of any dimension."}, STATES_PROBLEM, read_named},
    [OPTION_ANISOTROPY] = {{"anisotropy", "[GROUP:]XX,YY[,XY]", PROBLEM,
        "A constant, positive definite tensor that multiplies kappa. In 3D, XX,YY,ZZ[,XY,YZ,XZ]."},
        STATES_PROBLEM, read_grouped},
    [OPTION_AXISYMMETRIC] = {{"axisymmetric", NULL, PROBLEM,
        "The 2D mesh is the section of a body of revolution, with the radius x and the axis y."},
        STATES_PROBLEM, read_flag, AT(axisymmetric)},
    [OPTION_MATRIX] = {{"matrix", "GROUP,GROUP,...", PROBLEM,
        "The conductance or capacitance matrix: entry i, j is the flux through i with j at 1, and all "
        "other data zero. A tolerance applies to it."}, STATES_PROBLEM, read_formula},

    [OPTION_LEVELS] = {{"levels", "L", ADAPTING,
        "Uniform refinements inside each macro element; by default chosen and announced."},
        SHAPES_RESULT, read_whole, AT(levels), 0, 99},
    [OPTION_STEPS] = {{"steps", "K", ADAPTING,
        "Refinements of the macro mesh; default 0. With a tolerance a limit, by default none."},
        ENDS_RUN, read_whole, AT(steps), 0, MANY},
    [OPTION_TOLERANCE] = {{"tolerance", "E", ADAPTING,
        "Adapt until the error is at most E."}, ENDS_RUN, read_positive, AT(tolerance)},
    [OPTION_RELATIVE_TOLERANCE] = {{"relative-tolerance", "E", ADAPTING,
        "Adapt until the error is at most E times the solution's norm."},
        ENDS_RUN, read_positive, AT(relative_tolerance)},
    [OPTION_GOAL] = {{"goal", "flux:GROUP|probe:X,Y[,Z]|mean[:GROUP]|max[:GROUP]|min[:GROUP]", ADAPTING,
        "Apply the tolerance to this number, not to the norm. Repeatable: all must be met."},
        SHAPES_RESULT, read_goal},
    [OPTION_MAX_MACROS] = {{"max-macros", "N", ADAPTING,
        "A budget of macro elements. At the budget, merging pays for refining."},
        ENDS_RUN, read_whole, AT(max_macros), 1, MANY},
    [OPTION_SCHEME] = {{"scheme", "kl|k+l|uniform", ADAPTING,
        "Adapt by solves on level L (default), by the true error on level 0, or not at all."},
        SHAPES_RESULT, read_choice, AT(scheme)},
    [OPTION_MARK] = {{"mark", "fraction:P|bulk:P|auto", ADAPTING,
        "Refine the share P of the elements, or of the squared error. Default fraction:0.1, or auto "
        "with a tolerance."}, SHAPES_RESULT, read_mark, AT(mark)},
    [OPTION_INDICATOR] = {{"indicator", "auto|unscaled:J|scaled:J|exact", ADAPTING,
        "What marking ranks by: our estimate (default), one from level L-J, or the true error."},
        SHAPES_RESULT, read_indicator, AT(indicator), 1, MAX_LEVELS - 1},
    [OPTION_NORM] = {{"norm", "l2|lumped|energy", ADAPTING,
        "The norm of estimates, indicators and the true error; default l2."},
        SHAPES_RESULT, read_choice, AT(norm)},
    [OPTION_EXTRAPOLATE] = {{"extrapolate", "auto|on|off", ADAPTING,
        "Results of higher order, from the last two levels. Default auto: on with a tolerance and "
        "no --levels."}, SHAPES_RESULT, read_choice, AT(extrapolate)},
    [OPTION_DEGREE] = {{"degree", "auto|1", ADAPTING,
        "Of the elements. Default auto: goals are solved with degrees 2 to 4 where that is faster."},
        SHAPES_RESULT, read_choice, AT(degree)},

    [OPTION_CYCLES] = {{"cycles", "NU", MULTIGRID,
        "V-cycles on each level of full multigrid; by default as many as it needs."},
        SHAPES_RESULT, read_whole, AT(cycles), 1, 100},
    [OPTION_SMOOTH] = {{"smooth", "PRE,POST", MULTIGRID,
        "Sweeps before and after the coarse correction; by default each element's shape decides."},
        SHAPES_RESULT, read_sweeps, AT(smooth), 0, 100},
    [OPTION_POLISH] = {{"polish", "auto|off|full", MULTIGRID,
        "More cycles on the finest level: to a tenth of the discretisation error (default), none, "
        "or to round-off."}, SHAPES_RESULT, read_choice, AT(polish)},
    [OPTION_RESIDUAL] = {{"residual", "R", MULTIGRID,
        "Polish instead until the residual is R times that of a zero guess."},
        SHAPES_RESULT, read_share, AT(residual)},

    [OPTION_ERROR] = {{"error", "on|off", RESULTS,
        "Integrate the true error if the solution is known; default on."},
        INCIDENTAL, read_choice, AT(error)},
    [OPTION_PROBE] = {{"probe", "X,Y[,Z]", RESULTS,
        "Report u at a point. Repeatable."}, INCIDENTAL, read_point},
    [OPTION_LINE] = {{"line", "X,Y[,Z]:X,Y[,Z]:N", RESULTS,
        "Report u and its gradient at N evenly spaced points. Repeatable."}, INCIDENTAL, read_line},
    [OPTION_LINE_OUTPUT] = {{"line-output", "FILE.csv", RESULTS,
        "Write those lines as a table."}, INCIDENTAL, read_path, AT(line_output)},
    [OPTION_REPORT] = {{"report", "FILE.json", RESULTS,
        "Write the report after every step."}, INCIDENTAL, read_path, AT(report)},
    [OPTION_OUTPUT] = {{"output", "FILE.vtu", RESULTS,
        "Write the final solution. Several ranks write FILE.pvtu and its pieces."},
        INCIDENTAL, read_path, AT(output)},
    [OPTION_OUTPUT_LEVEL] = {{"output-level", "N", RESULTS,
        "The level of that file; by default the finest with at most two million cells."},
        INCIDENTAL, read_whole, AT(output_level), 0, MAX_LEVELS - 1},
    [OPTION_PICTURE] = {{"picture", "FILE.png", RESULTS,
        "Draw the final solution and its lines, with klmg-plot. Also .svg or .pdf."}, INCIDENTAL, read_path, AT(picture)},
    [OPTION_QUANTITY] = {{"quantity", "NAME", RESULTS,
        "What the picture calls u, such as Temperature."}, INCIDENTAL, read_formula},
    [OPTION_UNIT] = {{"unit", "TEXT", RESULTS,
        "The unit that the picture gives it."}, INCIDENTAL, read_formula},
    [OPTION_MESH_OUT] = {{"mesh-out", "FILE.msh", RESULTS,
        "Write the final macro mesh with its groups."}, INCIDENTAL, read_path, AT(mesh_out)},
    [OPTION_TRACE] = {{"trace", "FILE.json", RESULTS,
        "Write an event for each task, for Perfetto or klmg-plot."},
        INCIDENTAL, read_path, AT(trace)},

    [OPTION_SCHED] = {{"sched", "NAME", RUNNING,
        "StarPU's scheduling policy; default STARPU_SCHED, or lws; with devices, dmdas."},
        INCIDENTAL, read_policy, AT(sched)},
    [OPTION_WORKERS] = {{"workers", "N", RUNNING,
        "CPU workers on each rank; default STARPU_NCPU, or one for each core."},
        INCIDENTAL, read_whole, AT(workers), 1, 4096},
    [OPTION_GRAIN] = {{"grain", "auto|N", RUNNING,
        "The least unknowns in a task; 0 gives every macro element its own tasks."},
        INCIDENTAL, read_grain, AT(grain), 0, 2 * MANY},
    [OPTION_SIMD] = {{"simd", "auto|avx512|avx2|portable", RUNNING,
        "The vector path; default auto, the widest that all ranks have."},
        SHAPES_RESULT, read_choice, AT(simd)},
    [OPTION_DEVICES] = {{"devices", "auto|cpu|opencl|all", RUNNING,
        "Where tasks may run. auto takes GPUs for large solves, once --calibrate has found them faster."},
        INCIDENTAL, read_choice, AT(devices)},
    [OPTION_CALIBRATE] = {{"calibrate", NULL, RUNNING,
        "Go on refining the performance models, under any policy, and try whether devices pay."},
        INCIDENTAL, read_flag, AT(calibrate)},

    [OPTION_CHECKPOINT] = {{"checkpoint", "FILE", BATCH_JOBS,
        "Save the run after each step."}, INCIDENTAL, read_path, AT(checkpoint)},
    [OPTION_RESTART] = {{"restart", "FILE", BATCH_JOBS,
        "Resume a saved run. If it is the --checkpoint file and missing, start afresh."},
        INCIDENTAL, read_path, AT(restart)},
    [OPTION_MAX_MEMORY] = {{"max-memory", "SIZE", BATCH_JOBS,
        "The memory of each rank, such as 4G; by default its share of the cgroup or node."},
        INCIDENTAL, read_size, AT(max_memory)},
    [OPTION_MAX_TIME] = {{"max-time", "SECONDS", BATCH_JOBS,
        "End in about this time, with the best result so far and status 3."},
        INCIDENTAL, read_positive, AT(max_time)},
    [OPTION_DRY_RUN] = {{"dry-run", NULL, BATCH_JOBS,
        "Print unknowns, memory and the partition, and solve nothing."},
        INCIDENTAL, read_flag, AT(dry_run)},
    [OPTION_RANKS] = {{"ranks", "N", BATCH_JOBS,
        "The number of ranks that --dry-run plans for; by default those launched."},
        INCIDENTAL, read_whole, AT(ranks), 1, 10000000},
};
/* clang-format on */

solver_options default_options(void)
{
    return (solver_options){.problem = ABSENT,
                            .dim = ABSENT,
                            .levels = ABSENT,
                            .steps = ABSENT,
                            .max_macros = ABSENT,
                            .cycles = ABSENT,
                            .smooth = {ABSENT, ABSENT},
                            .output_level = ABSENT,
                            .grain = ABSENT,
                            .ranks = ABSENT,
                            .mesh_timeout = 120,
                            .mark = {ABSENT, 0}};
}

const option_row *option_row_of(option_id id)
{
    return &ROWS[id];
}

const klmg_option *option_description(option_id id)
{
    return &ROWS[id].about;
}

option_role role_of_option(option_id id)
{
    return ROWS[id].role;
}
