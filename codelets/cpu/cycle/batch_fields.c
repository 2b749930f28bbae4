/* The weights of a batch of straight elements, from kappa and c at their nodes. */
#include "codelets/cpu/cycle/batch_state.h"

typedef struct {
    lanes star[STAR_CELLS][3], star_mass;
} lane_stars;

#define STAR_WEIGHTS lane_stars
#include "codelets/cpu/cycle/batch_weights.h"

/* A lattice is not set where its coefficient is constant. Returns whether any lane's varies. */
static bool fetch_field(const element_batch *batch, const double *values, int varies, lanes *to)
{
    const lattice_places *nodes = &batch->layout->fine;
    const lane_mask has_values = lanes_where(batch, varies);
    if (!any_lane(has_values))
        return false;
    fetch(batch, values, nodes, to);
    for (const int *at = nodes->place; at < nodes->place + nodes->size; at++)
        to[*at] = choose(has_values, to[*at], splat(0));
    return true;
}

static lanes share_of_kappa(const element_batch *batch, const lanes *kappa)
{
    const lattice_places *nodes = &batch->layout->fine;
    lanes sum = splat(0);
    for (int i = 0; i < nodes->size; i++)
        sum += kappa[nodes->place[i]];
    return choose(lanes_where(batch, KAPPA_VARIES), sum / (double)nodes->size / NUMBERS(kappa, 0),
                  splat(1));
}

INLINE void weigh_stars(const element_batch *batch, int dim, lane_stars *stars)
{
    const element_operator unit = {.volume = 1};
    const pass_plan *plan = batch->plan;
    const double scale = star_scale(dim, plan->shape->n, plan->scale);
    lanes edge[6];
    for (int e = 0; e < edge_count(dim); e++)
        edge[e] = scale * NUMBERS(edge, e);
    for (int cell = 0; cell < star_size(dim); cell++) {
        for (int c = 0; c < dim; c++) {
            lanes sum = splat(0);
            for (int e = 0; e < edge_count(dim); e++)
                sum += plan->basis->star[cell][c][e] * edge[e];
            stars->star[cell][c] = sum;
        }
    }
    stars->star_mass = star_mass(&unit, dim, plan->shape->n, plan->scale) * NUMBERS(volume, 0);
}

INLINE void weigh_nodes(const element_batch *batch, int dim, int walls, const lane_stars *stars,
                        const lanes *kappa, const lanes *reaction)
{
    const lattice_places *nodes = &batch->layout->fine;
    for (int i = nodes->first[walls]; i < nodes->first[walls + 1]; i++) {
        const int at = nodes->sorted[i];
        lanes weight[WEIGHTS], around[DIRECTIONS];
        node_weights(batch, dim, walls, weight);
        if (kappa) {
            look_around(dim, walls, kappa + at, around);
            add_varying_kappa(dim, walls, stars, around, weight);
        }
        if (reaction) {
            look_around(dim, walls, reaction + at, around);
            add_varying_reaction(dim, walls, stars, around, weight);
        }
        batch->of_node[at][0] = weight[ROW_SUM];
        UNROLLED
        for (int d = 1; d < direction_count(dim); d += 2)
            batch->of_node[at][(d + 1) / 2] = weight[d];
    }
}

INLINE void weigh_batch(element_batch *batch, int dim)
{
    const pass_data *block = batch->block;
    const lanes *kappa = fetch_field(batch, block->kappa, KAPPA_VARIES, batch->u) ? batch->u : NULL,
                *reaction = fetch_field(batch, block->reaction, REACTION_VARIES, batch->r)
                                ? batch->r
                                : NULL;
    lane_stars stars;
    batch->kappa_share = kappa ? share_of_kappa(batch, kappa) : splat(1);
    make_weights(batch, dim, ANY_VARIES);
    weigh_stars(batch, dim, &stars);
#define WEIGH_NODES(walls)                                                                         \
    if ((walls) < whole_part(dim))                                                                 \
        weigh_nodes(batch, dim, walls, &stars, kappa, reaction);
    EACH_WALLS(WEIGH_NODES)
}

void ON_PATH(weigh_by_fields)(element_batch *batch)
{
    batch->has_row_sums = true;
    batch->node_scale = 1;
    batch->plan->shape->dim == 2 ? weigh_batch(batch, 2) : weigh_batch(batch, 3);
}
