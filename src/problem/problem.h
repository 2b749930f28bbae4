/* The continuous problem: the input mesh, and the equation's data on each of its labels. */
#ifndef KLMG_PROBLEM_H
#define KLMG_PROBLEM_H

#include "base/index_list.h"
#include "codelets/cpu/data/field.h"
#include "mesh/input/gmsh/gmsh.h"
#include "mesh/mesh.h"
#include "mesh/topology.h"
#include "src/options/monitor.h"
#include "src/options/options.h"
#include "tasks/ranks/communicator.h"

#include <stdatomic.h>

typedef struct {
    const scalar_field *source, *kappa, *reaction;
    const scalar_field *exact_slope; /* as in element_fields, if the norm needs it */
} material;

typedef struct {
    option_id kind;                    /* OPTION_DIRICHLET, OPTION_NEUMANN or OPTION_ROBIN */
    const scalar_field *value, *alpha; /* the second is NULL unless there is a film */

    int precedence; /* where two Dirichlet conditions meet, the higher holds */
} condition;

/* What lies on a facet. Each may be NULL. */
typedef struct {
    const scalar_field *contact, *sheet;
} surface_layer;

/* A power, or the flux of a floating group. */
typedef struct {
    const char *origin, *name;
    index_list labels;
    double total;
} group_total;

typedef struct {
    const char *name;
    klmg_function function;
    void *context;
} named_function;

typedef struct {
    const char *name;
    struct lookup_table *table;
} named_table;

typedef struct {
    const char *name, *origin;
    int kind, probe; /* the second is a place among probe_points */
    /* Of all but a probe. Without groups, a mean or an extreme is over the whole mesh. */
    index_list groups, labels;
} solver_goal;

static inline bool is_extreme(const solver_goal *goal)
{
    return goal->kind == GOAL_MAX || goal->kind == GOAL_MIN;
}

typedef struct {
    int count;
    point *at;
    int *probe; /* by point: its place among probe_points, or -1 outside the mesh */
} profile_line;

/* One run of Gmsh, and our curving after it. It made no elements if it failed. */
typedef struct {
    int macros, order, mended;
    double seconds;
} meshing_call;

/* Where the mesh comes from. */
typedef struct {
    macro_mesh given; /* in the caller's arrays, if any; the other ranks have its counts */
    uint64_t source;  /* on rank 0, a hash of that or of the file */
    uint64_t key;     /* of the options that the mesh was made with, or 0 if there is none */
    bool is_new;      /* the mesh has been made since the solver last took it */
    bool is_pinned;   /* by a checkpoint, so that no vertex may move */
    gmsh_omissions omitted;
    int edges_of_circle, call_count; /* the first as Gmsh was last asked */
    meshing_call call[16];
} mesh_input;

/* All zero before problem_read_mesh, but for a mesh and functions that the caller gave. */
typedef struct {
    pool memory;     /* of all that is read from the options */
    macro_mesh mesh; /* with its bends and moves on rank 0 alone */
    const char *mesh_name;
    mesh_input input;
    pool function_memory;
    int function_count;
    named_function *function;
    int table_count;
    named_table *table;
    uint64_t table_hash;       /* of their names and numbers; 0 without any */
    material *material;        /* by label of an element */
    condition **condition;     /* by label; NULL where no group names one */
    condition *elsewhere;      /* on the rest of the boundary */
    const scalar_field *exact; /* or NULL */
    surface_layer *layer;      /* by label */
    int power_count, floating_count;
    group_total *power, *floating;
    int *floats_in; /* by label: one more than its place among the floating groups, or 0 */

    double idealisation; /* the relative error of taking Robin conditions as Dirichlet ones */
    int unlocking_level; /* the least on which the flat elements do no harm */
    double outline_uncertainty; /* the share by which the outline may falsify an integral */
    double outline_turn;        /* as in mesh/outline/outline.h */
    int goal_count;
    solver_goal *goal;
    bool shows_first_column; /* of the matrix, since all data would be zero */
    int terminal_count;
    solver_goal *terminal; /* the flux through each of the matrix's groups */
    point *probe_offset;   /* on rank 0: from each of probe_points to where the user put it */
    int line_count;
    profile_line *line;
} elliptic_problem;

typedef struct {
    const solver_options *options;
    run_monitor *monitor;
    const atomic_int *stop;
    int edges_of_circle;      /* as in meshing_request */
    const macro_mesh *stored; /* on rank 0, one that was made before and is taken as it is */
} mesh_request;

/* Collective. The other ranks get only the counts. A mesh that is up to date stays. */
status problem_read_mesh(elliptic_problem *problem, const mesh_request *request,
                         const communicator *ranks);
/* After that: its work on rank 0, and the telling of the others what Gmsh did. */
status make_input_mesh(elliptic_problem *problem, const mesh_request *request, macro_mesh *mesh);
void share_meshing(elliptic_problem *problem, const communicator *ranks);
/* Whether klmg meshes it. */
bool has_geometry(const elliptic_problem *problem);

/* Collective, and before the next. */
status read_tables(elliptic_problem *problem, const solver_options *options,
                   const communicator *ranks, run_monitor *monitor);
status problem_read_data(elliptic_problem *problem, const solver_options *options,
                         run_monitor *monitor);
status read_goals(elliptic_problem *problem, const solver_options *options);
/* Of an input element, at its centre. The same on every machine. */
status central_kappa(const elliptic_problem *problem, int element, double *kappa);
/* Collective. Turns Robin conditions into Dirichlet ones where that is nearer the truth than
 * round-off lets them come. */
status fix_stiff_robins(elliptic_problem *problem, const communicator *ranks, run_monitor *monitor);
/* For rank 0, as is the next. */
status check_signs(const elliptic_problem *problem);
status find_unlocking_level(elliptic_problem *problem);
void problem_release(elliptic_problem *problem);

/* Of all that an operator takes from the problem, but for the domain. It is 0 if that includes a
 * callback, which may give other values at any time. */
uint64_t operator_key(const elliptic_problem *problem);
/* Of what a domain takes besides the mesh: the tensors, and where contacts cut it. */
uint64_t domain_key(const elliptic_problem *problem);

/* The model problem that the options name or imply, or ABSENT. */
int model_problem(const elliptic_problem *problem, const solver_options *options);

status mesh_from_arrays(const klmg_mesh *arrays, int order, macro_mesh *mesh);

/* Collective. All get rank 0's mesh. */
status mesh_to_arrays(const macro_mesh *mesh, const communicator *ranks, pool *memory,
                      klmg_mesh *arrays);
/* The tag of one of an element's groups, or 0. */
int material_tag(const macro_mesh *mesh, int element);

/* Checks that the options go together, and fills in the defaults that depend on others. */
status settle_options(solver_options *options, const elliptic_problem *problem);

/* Collective. The points of the option "probe", then those of the goals; it fails on one outside
 * the mesh. Then those of the lines that are inside. Sets the problem's lines. */
status probe_points(const solver_options *options, elliptic_problem *problem,
                    const communicator *ranks, pool *memory, point **at, int *count);

/* The floating group that has this label, or NULL. */
static inline const group_total *floating_group(const elliptic_problem *problem, int label)
{
    return problem->floats_in[label] ? &problem->floating[problem->floats_in[label] - 1] : NULL;
}

/* The condition on an element's facet. Unless an option names it, NULL inside, on a floating
 * surface and on the axis. */
const condition *facet_condition(const elliptic_problem *problem, const macro_mesh *mesh,
                                 const mesh_topology *topology, int element, int opposite_corner);
/* The Dirichlet condition on it, or else that of a fixed part beyond it, or NULL. Gives the label
 * that its flux belongs to. */
const condition *fixing_condition(const elliptic_problem *problem, const macro_mesh *mesh,
                                  const mesh_topology *topology, int element, int opposite_corner,
                                  int *label);

#endif
