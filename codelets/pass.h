/* One pass over a macro element's lattice: any useful run of the stages below, fused so that each
 * plane is fetched from memory once.
 *
 * Solutions are consistent: every element holds the whole value of a node that it shares. Loads and
 * residuals are additive: each element holds its own part. Restriction, prolongation and products
 * of one with the other then need nothing from neighbours. */
#ifndef KLMG_PASS_H
#define KLMG_PASS_H

#include "codelets/curved.h"

/* In the order in which they act. r is b - scale * form * u. */
enum {
    STAGE_ZERO = 1 << 0,        /* u = 0 */
    STAGE_COMBINE = 1 << 13,    /* u = keep * u + scale * b; stands alone */
    STAGE_INTERPOLATE = 1 << 1, /* u = P coarse_u */
    STAGE_CUBIC = 1 << 2,       /* makes that interpolation cubic along the lattice's lines */
    STAGE_CORRECT = 1 << 3,     /* u += P coarse_u */
    STAGE_DIFFERENCE =
        1 << 4,              /* later stages see u - P coarse_u, but not across contacts; u stays */
    STAGE_IMPOSE = 1 << 5,   /* Dirichlet nodes take their values from `shared` */
    STAGE_UPDATE = 1 << 6,   /* the other skin nodes add theirs */
    STAGE_SWEEP = 1 << 7,    /* over-relaxed Gauss-Seidel inside, coloured by parity */
    STAGE_SKIN = 1 << 8,     /* skin = r on the skin, in shared order */
    STAGE_RESTRICT = 1 << 9, /* coarse_b = R r */
    STAGE_STORE = 1 << 10,   /* out = r */
    STAGE_SQUARES = 1 << 11, /* SUM_SQUARES and SUM_MAGNITUDE */
    STAGE_PRODUCTS = 1 << 12, /* SUM_FORM and SUM_CROSS */

    /* Each of these is a device's twin of an element function, and stands alone. */
    STAGE_CONDENSE_LINES = 1 << 14,
    STAGE_EXPAND_LINES = 1 << 15,
    STAGE_GIVE_TRACES = 1 << 16,
    STAGE_TAKE_TRACES = 1 << 17,

    STAGES_PROLONGING = STAGE_INTERPOLATE | STAGE_CORRECT | STAGE_DIFFERENCE,
    STAGES_FILLING = STAGE_ZERO | STAGE_COMBINE | STAGES_PROLONGING,
    STAGES_WRITING_U = STAGE_ZERO | STAGE_COMBINE | STAGE_INTERPOLATE | STAGE_CORRECT |
                       STAGE_IMPOSE | STAGE_UPDATE | STAGE_SWEEP,
    STAGES_SUMMING = STAGE_SQUARES | STAGE_PRODUCTS,
    STAGES_OF_WHOLE_RESIDUAL = STAGE_RESTRICT | STAGE_STORE | STAGES_SUMMING
};

/* A macro element's numbers from one task. */
enum {
    SUM_SQUARES = 0,   /* r . r over the interior */
    SUM_MAGNITUDE = 1, /* about (diagonal * u) . (diagonal * u): the scale of r's round-off */
    SUM_FORM = 0,      /* u . (r - b) */
    SUM_CROSS = 1,     /* u . b */
    SUMS = 4
};

enum { MAX_SWEEPS = 8 };

/* A slot of a part that is on no line. */
enum { NO_SLOT = -1 };

#ifndef __OPENCL_VERSION__
#include "mesh/element/lattice.h"

typedef struct {
    const lattice *shape;
    const stencil_basis *basis;
    const struct batch_layout *batch; /* of a low level */
    int stages;
    bilinear_form form;
    double scale;
    bool by_shape; /* whether elements may sweep more than once */
    double keep;
    double skin_weight; /* of the increments that STAGE_UPDATE adds, or of those on lines */
} pass_plan;

/* What the stages do not use may be NULL. So may b, for zero, and u with FORM_NONE,
 * which goes with STAGE_SKIN, STAGE_RESTRICT and STAGE_PRODUCTS only. */
typedef struct {
    const element_operator *element;
    const int *slot; /* by part: where `shared` has its values */
    double *u, *out, *coarse_b, *skin, *sums;
    const double *b, *coarse_u, *shared, *kappa, *reaction;
    double *geometry;    /* of a curved element, which without it counts as straight */
    double *facets;      /* the stored ones */
    int geometry_stride; /* from one curved element of a block to the next */
} pass_data;

/* Doubles of scratch that a pass needs; sampling needs no more. A curved element's weights follow
 * at its end. */
static inline int64_t straight_scratch_size(const lattice *shape)
{
    return (shape->dim == 2 ? 2 : 6) * (int64_t)(plane_size(shape->n) + LATTICE_SLACK) +
           3 * (int64_t)(shape->skin_size + LATTICE_SLACK);
}

/* The planes of weights that a pass uses at one time. */
static inline int planes_in_flight(int dim, int sweeps)
{
    return dim == 2 ? 1 : 2 * sweeps + 3;
}

static inline int64_t weight_plane_size(const lattice *shape)
{
    return weight_array_count(shape->dim) * (int64_t)(plane_size(shape->n) + WEIGHT_SLACK);
}

static inline int64_t pass_scratch_size(const lattice *shape, bool curved)
{
    return straight_scratch_size(shape) + WEIGHT_SLACK +
           (curved ? planes_in_flight(shape->dim, MOST_SWEEPS) * weight_plane_size(shape) : 0);
}
#endif

#endif
