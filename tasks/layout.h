/* The inside of a grid, for this layer alone.
 *
 * A level cuts the rank's list of elements into blocks, one handle and one task each, and joins
 * blocks into patches. Blocks write their skins; a patch's gather reads the skins around it and
 * writes `shared`, which its blocks read next. Both sizes are powers of two and grow towards the
 * coarse levels, so a block lies within one block of the level below. */
#ifndef KLMG_LAYOUT_H
#define KLMG_LAYOUT_H

#include "codelets/cpu/coarse/coarse.h"
#include "codelets/cpu/cycle/lines.h"
#include "codelets/cpu/operator/fit.h"
#include "mesh/bundles.h"
#include "tasks/grid.h"
#include "tasks/runtime/messages.h"

/* A gather with its buffers. */
typedef struct {
    gather_plan plan;
    int input_count;
    data_access *access; /* the inputs, and room for the rest */
    double **input;
    double values_read;
    data_buffer out, tables, line_tables;
} gather;

/* A primitive's squares count for the first element around it. */
typedef struct {
    int element, entry;
    double scale;
} owned_squares;

/* An exchange of bundles has only the sums. */
typedef struct {
    struct hybrid_grid *grid;
    int level;
    gather sums;
    int *primitive; /* by entry */
    bool has_fixed;
    data_buffer inverse_diagonal, squares;
    owned_squares *owned; /* by element and part */
    int owned_count;
} patch;

/* A piece for each neighbour whose last skin is in one block, so it leaves when that is done. */
typedef struct {
    gather pack; /* its output is the buffer that is sent */
    planned_message message;
} outgoing_halo;

/* Each neighbour gets one message and sends one. Those that are ready together or needed together
 * share a buffer and its tasks: on a low level that is all of them, and on a fine one messages
 * overlap with the work on other blocks. */
typedef struct {
    int outgoing_count, incoming_count;
    outgoing_halo *outgoing;
    planned_message *incoming; /* from the neighbours that one patch is the first to need */
} halo_messages;

typedef struct {
    int (*slot)[PART_COUNT]; /* by element and part, within its patch */
    data_buffer slots;       /* those for a device */
    patch *patch;
    halo_messages halo;
    element_exchange kind;
    const mesh_topology *topology;
    const line_bundles *bundles; /* if it gathers whole ones, and nothing else */
    bool *has_block;             /* then, by block: whether it has a node in one */
} skin_exchange;

/* Memory with one lifetime. */
typedef struct {
    pool memory;
    arena pages;
} storage;

/* One level of a vector. */
typedef struct {
    data_buffer *block;
    bool is_taken;
} stored_lattices;

struct grid_vector {
    hybrid_grid *grid;
    data_buffer *block[MAX_LEVELS]; /* NULL on the levels that it lacks */
};

typedef struct {
    lattice shape;
    const batch_layout *batch;
    int block_size, block_count, patch_size, patch_count;
    int lattices_count;
    stored_lattices *lattices;

    /* The rest is the operator's. */
    data_buffer *skin, *sums, *geometry, *facets; /* by block */
    bool *awaited;                                /* by block: another rank needs its skin */

    skin_exchange points, of_bundles[EXCHANGE_COUNT];
    const grid_vector *relaxed_u, *relaxed_b; /* whose increments `shared` holds, if any */
    data_buffer tables, device_scratch;
    int geometry_stride;
    fit_basis *fit;
} grid_level;

struct hybrid_grid {
    storage of_vectors, of_operator;
    task_runtime *runtime;
    grid_plan plan;
    int count;        /* of this rank's elements */
    const int *index; /* theirs in the plan's mesh */
    element_operator *operators;
    data_buffer operator_buffer;
    int varies;
    grid_vector *kappa, *reaction;        /* where they vary */
    bool any_thin, any_jumps;             /* on any rank */
    bool *thin;                           /* by index in the plan's mesh */
    line_bundles bundles[EXCHANGE_COUNT]; /* without a `first` where there is no such exchange */
    bool only_lines;                      /* every element is thin */
    stencil_basis basis;
    prolongation_rule *prolongation_rules; /* by half their degree */
    grid_level level[MAX_LEVELS];
    pass_request pending; /* waits for what it can fuse with */
    double (*sums)[SUMS];
    struct coarse_exchange *coarse;
    struct polynomial_operator *polynomials; /* on rank 0 */
    int first_tag;
};

static inline int pieces(int count, int size)
{
    return (count + size - 1) / size;
}

static inline int block_length(const hybrid_grid *grid, int level, int block)
{
    const int size = grid->level[level].block_size;
    return LESSER(size, grid->count - block * size);
}

static inline int curved_in_block(const hybrid_grid *grid, int level, int block)
{
    const int first = block * grid->level[level].block_size;
    return grid->operators[first + block_length(grid, level, block)].curve -
           grid->operators[first].curve;
}

static inline bool has_exchange(const hybrid_grid *grid, element_exchange kind)
{
    return grid->bundles[kind].first != NULL;
}

static inline int facets_in_block(const hybrid_grid *grid, int level, int block)
{
    const int first = block * grid->level[level].block_size;
    return grid->operators[first + block_length(grid, level, block)].first_facet -
           grid->operators[first].first_facet;
}

static inline double squared_scale(row_scale scale, int n)
{
    const double factor = scale.by_kappa / fmax(1, scale.biot / n);
    return factor * factor;
}

/* Coarse levels are on the critical path, and so is what others wait for. */
static inline int task_priority(const hybrid_grid *grid, int level, bool awaited)
{
    return 2 * (grid->plan.finest - level) + awaited;
}

/* Each exchange of each level has a tag, and the coarse solve the last. */
enum { TAGS_OF_A_GRID = MAX_LEVELS * EXCHANGE_COUNT + 1 };

void flush_pending(hybrid_grid *grid);

status create_by_block(hybrid_grid *grid, int level, int per_element, storage *owner,
                       data_buffer **buffers);
void destroy_by_block(const grid_level *level, data_buffer **buffers);
/* Of the buffers that a level has just made. */
void touch_pages(hybrid_grid *grid, int level, storage *owner);
/* Makes room for one more vector on a level. */
status add_spare_lattices(hybrid_grid *grid, int level);

/* From the plan; the first is collective. */
status set_up_operator(hybrid_grid *grid);
void destroy_operator(hybrid_grid *grid);

status plan_exchange(hybrid_grid *grid, int level);
void destroy_exchange(grid_level *level);
/* Gathers the skins of all ranks into each patch's `shared` or, to invert, its diagonals. */
void submit_exchange(hybrid_grid *grid, int level, gather_mode mode);
/* Puts the Dirichlet values into each patch's `shared`. */
void submit_dirichlet_values(hybrid_grid *grid, int level, const scalar_field *const *values);

bool has_thin_elements(const grid_plan *plan);
status find_bundles(hybrid_grid *grid);
/* For a patch whose gather has these bundles, with each primitive at its `offset`. */
status plan_lines(hybrid_grid *grid, const skin_exchange *exchange, const int *bundle,
                  int bundle_count, const int *offset, patch *own);
/* Gathers the skins into each patch's bundles and, if they are lines, solves those. */
void submit_bundle_exchange(hybrid_grid *grid, int level, element_exchange kind);

/* Once the level's exchanges are planned. */
status plan_device_buffers(hybrid_grid *grid, int level);

status plan_tile_transfers(hybrid_grid *grid);

coarse_problem coarse_problem_of(const hybrid_grid *grid);
status plan_coarse_solve(hybrid_grid *grid);
void submit_coarse_setup(hybrid_grid *grid);
void destroy_coarse_solve(hybrid_grid *grid);

/* Collective. */
status set_up_polynomials(hybrid_grid *grid);
void destroy_polynomials(hybrid_grid *grid);

#endif
