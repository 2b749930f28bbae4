/* The continuous problem: the input mesh, and the equation's data on each of its labels. */
#ifndef KLMG_PROBLEM_H
#define KLMG_PROBLEM_H

#include "codelets/cpu/field.h"
#include "mesh/mesh.h"
#include "src/options/monitor.h"
#include "src/options/options.h"
#include "tasks/ranks/communicator.h"

typedef struct {
    const field *source, *kappa, *reaction;
} material;

typedef struct {
    option_id kind; /* OPTION_DIRICHLET, OPTION_NEUMANN or OPTION_ROBIN */
    const field *value;
    double alpha;
    int precedence; /* where two Dirichlet conditions meet, the higher holds */
} condition;

typedef struct {
    const char *name;
    klmg_function function;
    void *context;
} named_function;

/* All zero before problem_read_mesh, but for a mesh and functions that the caller gave. */
typedef struct {
    pool memory;
    macro_mesh mesh;
    const char *mesh_name;
    int function_count;
    named_function *function;
    material *material;          /* by label of an element */
    const condition **condition; /* by label of any other part; NULL where no group names one */
    const condition *elsewhere;  /* on the rest of the boundary */
    const field *exact;          /* or NULL */
    field *gradient;             /* its three components, if the norm needs them */
} problem;

/* Collective. */
status problem_read_mesh(problem *p, const options *o, const team *ranks, const audience *to);
status problem_read_data(problem *p, const options *o, const audience *to);
void problem_release(problem *p);

/* The model problem that the options name or imply, or ABSENT. */
int model_problem(const problem *p, const options *o);

status mesh_from_arrays(const klmg_mesh *arrays, macro_mesh *mesh);
status mesh_to_arrays(const macro_mesh *mesh, pool *memory, klmg_mesh *arrays);
/* The tag of one of an element's groups, or 0. */
int material_tag(const macro_mesh *mesh, int element);

#endif
