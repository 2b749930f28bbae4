/* Turns the options' expressions into fields. For this folder alone. */
#ifndef KLMG_READER_H
#define KLMG_READER_H

#include "src/expression/expression.h"
#include "src/problem/groups.h"
#include "src/problem/problem.h"

typedef struct {
    scalar_field field;
    int node; /* -1 for a caller's function */
} datum;

typedef struct {
    elliptic_problem *problem;
    const solver_options *options;
    run_monitor *monitor;
    pool scratch;
    group_index groups;
    point axis[3]; /* the mesh's, which take a pass over it to find */
    bool tilted;
    expression_graph graph;
    int name_count;
    binding *names;
    datum *exact, *zero, *one;
    bool harmonic; /* the exact solution is, and differentiating it would only add round-off */
    const datum *(*chosen)[3]; /* by label: f, kappa and c, or NULL */
    int *tensor_setting;       /* by label: one more than the place of its --anisotropy, or 0 */
    key_map derived;           /* the first label with this kappa, c and tensor */
} data_reader;

/* Puts the origin before a failure's message. */
status named(status outcome, const char *origin);

status compile_datum(data_reader *reader, int node, const char *name, datum **made);
status read_datum(data_reader *reader, const char *text, const char *name, datum **made);

/* Reads up to the next comma outside parentheses. Leaves *text after that, or NULL at the end. */
status read_listed(data_reader *reader, const char **text, const char *name, datum **made);

status multiply_data(data_reader *reader, const datum *a, const datum *b, datum **made);

/* ---- exact.c: what follows from a known solution ---- */

status read_exact(data_reader *reader);
status derive_source(data_reader *reader, const datum *kappa, const datum *reaction,
                     const anisotropy *tensor, const scalar_field **source);
status derive_slope(data_reader *reader, const anisotropy *tensor, const scalar_field **slope);

/* ---- conditions.c: all that is not a material's ---- */

/* `covered` has the labels of the setting's group, or else label 0. */
status apply_condition(data_reader *reader, const setting *given, index_list covered);
status apply_layer(data_reader *reader, const setting *given, index_list covered);
status apply_total(data_reader *reader, const setting *given, index_list covered);

/* Once all settings are applied. */
status settle_axis(data_reader *reader);
status settle_boundary(data_reader *reader);

/* ---- terminals.c ---- */

/* Before those two. Fixes the matrix's groups, unless they have a condition. */
status settle_terminals(data_reader *reader);

#endif
