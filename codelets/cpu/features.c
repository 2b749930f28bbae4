#include "codelets/cpu/features.h"

#include "codelets/interval.h"

/* A feature counts if it is this high, as a share of the range of the samples, and of their size.
 */
static const double OF_RANGE = 0.5, OF_SIZE = 1e-3;
/* The search ends this far below a cell's width. */
static const double NARROWEST = 1e-5;
/* Bounds that a search may take. Those of a jump often lead into a dead end, so it may turn back.
 */
enum { MOST_BOUNDS = 400, MOST_DEPTH = 160, SAMPLE_CELLS = 2, CALLBACK_SAMPLES = 512 };

/* In the direction of `sign`: values and bounds are multiplied by it. */
typedef struct {
    const kernel_set *kernels;
    const scalar_field *field;
    const element_map *map;
    simplex whole;
    int n;
    double reach, sign;
    double seen, notable; /* the highest sample, and what a feature must reach */
} feature_search;

static interval range_on(const scalar_field *field, const element_map *map, const simplex *piece,
                         double margin)
{
    interval box[3] = {{INFINITY, -INFINITY}, {INFINITY, -INFINITY}, {INFINITY, -INFINITY}};
    for (int v = 0; v <= piece->dim; v++) {
        const point corner = map_moved(map, piece->corner[v]);
        for (int axis = 0; axis < 3; axis++)
            box[axis] = (interval){LESSER(box[axis].low, corner.x[axis] - margin),
                                   GREATER(box[axis].high, corner.x[axis] + margin)};
    }
    return program_range(&field->code, box);
}

bool may_be_singular(const scalar_field *field, const element_map *map, int n)
{
    if (field->callback || field->smooth || field_is_constant(field))
        return field->callback != NULL;
    const double margin = map_reach(map) + simplex_longest_edge(&map->shape) * fmin(4.0 / n, 0.25);
    return !is_bounded(range_on(field, map, &map->shape, margin));
}

static double bound_on(const feature_search *search, const simplex *piece)
{
    const double share =
        search->reach > 0 ? simplex_longest_edge(piece) / simplex_longest_edge(&search->whole) : 0;
    const interval range =
        range_on(search->field, search->map, piece, search->reach * share * share);
    return search->sign > 0 ? range.high : -range.low;
}

static status value_at(const feature_search *search, point straight, double *value)
{
    TRY(field_value(search->kernels, search->field, map_moved(search->map, straight), value));
    *value *= search->sign;
    return OK;
}

/* Of the nodes around a point. Those outside the element count, since a neighbour sees a feature of
 * which the element has only a sliver; but a callback need not be defined there. */
static status highest_node(const feature_search *search, point at, double *highest)
{
    const int dim = search->whole.dim, n = search->n;
    double barycentric[4], value[64 + BATCH];
    if (dim > 1)
        simplex_barycentric(&search->whole, at, barycentric);
    else
        barycentric[1] = point_length(point_minus(at, search->whole.corner[0])) /
                         simplex_measure(&search->whole);
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = value, .map = search->map};
    for (int c = 0; c < 1 << 2 * dim; c++) {
        int node[3] = {0};
        for (int axis = 0; axis < dim; axis++)
            node[axis] = (int)floor(n * barycentric[axis + 1]) - 1 + (c >> 2 * axis & 3);
        if (!search->field->callback ||
            (LESSER(LESSER(node[0], node[1]), node[2]) >= 0 && node[0] + node[1] + node[2] <= n))
            sample_point(&sampler, lattice_point(&search->whole, n, node));
    }
    TRY(sample_finish(&sampler));
    *highest = -INFINITY;
    for (const double *own = value; own < sampler.out; own++)
        *highest = fmax(*highest, search->sign * *own);
    return OK;
}

static status weigh_witness(const feature_search *search, point at, double value,
                            hidden_feature *found)
{
    double highest;
    TRY(highest_node(search, at, &highest));
    const double height = value - highest;
    if (height > fmax((value - search->seen) / 2, search->notable - search->seen))
        found->height = fmax(found->height, height);
    return OK;
}

typedef struct {
    simplex shape;
    double bound;
} search_piece;

/* The more promising half comes last. Returns the length of the edge that was cut. */
static double halve(const feature_search *search, simplex piece, search_piece half[2])
{
    int a = 0, b = 0;
    double longest = 0;
    for (int edge = 0; edge < piece.dim * (piece.dim + 1) / 2; edge++) {
        const double length = point_length(
            point_minus(piece.corner[EDGE_ENDS[edge][0]], piece.corner[EDGE_ENDS[edge][1]]));
        if (length > longest)
            longest = length, a = EDGE_ENDS[edge][0], b = EDGE_ENDS[edge][1];
    }
    for (int h = 0; h < 2; h++) {
        half[h].shape = piece;
        half[h].shape.corner[h ? a : b] =
            point_scaled(0.5, point_step(piece.corner[a], 1, piece.corner[b]));
        half[h].bound = bound_on(search, &half[h].shape);
    }
    if (half[0].bound > half[1].bound) {
        const search_piece better = half[0];
        half[0] = half[1];
        half[1] = better;
    }
    return longest;
}

/* Follows the highest bound down to a point that comes near it. A singularity has no top, and is
 * left to the estimate. */
static status dive(const feature_search *search, hidden_feature *found)
{
    search_piece stack[MOST_DEPTH + 2] = {{search->whole, bound_on(search, &search->whole)}};
    const double narrowest = NARROWEST * simplex_longest_edge(&search->whole) / search->n;
    for (int top = 0, bounds = 0; top >= 0 && top < MOST_DEPTH && bounds < MOST_BOUNDS;) {
        const search_piece piece = stack[top];
        const point centre = simplex_centre(&piece.shape);
        double value;
        if (!(piece.bound > search->notable) || isinf(piece.bound)) {
            top = search->field->jumps ? top - 1 : -1;
            continue;
        }
        TRY(value_at(search, centre, &value));
        if (value > search->notable && value - search->seen >= (piece.bound - search->seen) / 2)
            return weigh_witness(search, centre, value, found);
        top += halve(search, piece.shape, stack + top) > narrowest ? 1 : -1;
        bounds += 2;
    }
    return OK;
}

/* Points that no lattice has, spread evenly by Roberts' sequence. */
static status scatter(const feature_search *search, hidden_feature *found)
{
    static const double stride[3] = {0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    const int dim = search->whole.dim,
              count = LESSER(CALLBACK_SAMPLES, lattice_size(GREATER(dim, 2), search->n));
    double value[CALLBACK_SAMPLES + BATCH];
    point at[CALLBACK_SAMPLES];
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = value, .map = search->map};
    for (int s = 0; s < count; s++) {
        ranked cut[3];
        double barycentric[4] = {0};
        for (int axis = 0; axis < dim; axis++)
            cut[axis] = (ranked){fmod(0.5 + (s + 1) * stride[axis], 1), axis};
        sort_ranked(cut, dim);
        for (int v = 1; v <= dim; v++)
            barycentric[v] = (v < dim ? cut[v].key : 1) - cut[v - 1].key;
        sample_point(&sampler, at[s] = simplex_point(&search->whole, barycentric));
    }
    TRY(sample_finish(&sampler));
    int best = 0;
    for (int s = 1; s < count; s++)
        best = search->sign * value[s] > search->sign * value[best] ? s : best;
    return search->sign * value[best] > search->notable
               ? weigh_witness(search, at[best], search->sign * value[best], found)
               : OK;
}

/* From just inside, so that a jump along the boundary does not count. */
static status sample_range(const feature_search *search, interval *range)
{
    const int dim = search->whole.dim;
    const point centre = simplex_centre(&search->whole);
    double value[BATCH];
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = value, .map = search->map};
    for (int k = 0; k <= (dim > 2) * SAMPLE_CELLS; k++) {
        for (int j = 0; j <= (dim > 1) * (SAMPLE_CELLS - k); j++) {
            for (int i = 0; i <= SAMPLE_CELLS - k - j; i++) {
                const point at = lattice_point(&search->whole, SAMPLE_CELLS, (int[]){i, j, k});
                sample_point(&sampler, point_step(at, 1e-6, point_minus(centre, at)));
            }
        }
    }
    TRY(sample_finish(&sampler));
    *range = (interval){INFINITY, -INFINITY};
    for (const double *own = value; own < sampler.out; own++)
        *range = (interval){fmin(range->low, *own), fmax(range->high, *own)};
    return OK;
}

status find_hidden_feature(const kernel_set *kernels, const scalar_field *field,
                           const element_map *map, int part, int n, hidden_feature *found)
{
    *found = (hidden_feature){.size = fabs(field->constant)};
    if (field_is_constant(field))
        return OK;
    feature_search search = {kernels, field,         map, simplex_part(&map->shape, part),
                             n,       map_reach(map)};
    interval seen;
    TRY(sample_range(&search, &seen));
    if (!is_bounded(seen))
        return OK;
    found->size = fmax(-seen.low, seen.high);
    for (int sign = -1; sign <= 1; sign += 2) {
        search.sign = sign;
        search.seen = sign > 0 ? seen.high : -seen.low;
        search.notable = search.seen + OF_RANGE * (seen.high - seen.low) + OF_SIZE * found->size;
        TRY((field->callback ? scatter : dive)(&search, found));
    }
    return OK;
}
