#include "codelets/cpu/data/features.h"

#include "codelets/cpu/data/jumps.h"
#include "codelets/interval.h"

/* A feature counts if it is this high, as a share of the range of the samples, and of their size.
 */
static const double OF_RANGE = 0.5, OF_SIZE = 1e-3;
/* Of the whole element's bound: what a piece with a real peak keeps, and what is left of one that
 * was only an overestimate. */
static const double KEPT = 0.9, FADED = 1e-3;
/* A peak this many times its neighbours is a singularity in the node, which the load mends. */
static const double IN_THE_NODE = 1e3;
/* Beside one between the nodes, the first step down is at least this many times the second. */
static const double POLE = 1.4;
/* Bounds that a round of the search may take. A box reaches beyond its piece, so it may have to
 * turn back. */
enum { MOST_BOUNDS = 1200, ROUNDS = 6, MOST_DEPTH = 160, SAMPLE_CELLS = 2, CALLBACK_SAMPLES = 512 };

/* A coefficient's feature is resolved once so many rows of nodes come within this factor of it. */
enum { ROWS = 3, WINDOW = 2 * ROWS + 2, MOST_HALVINGS = 17 };
static const double NEAR_ENOUGH = 1.5;
/* The share by which a plateau may change from one such block to a larger one. */
static const double PLATEAU = 0.2;

/* In the direction of `sign`: values and bounds are multiplied by it. */
typedef struct {
    const kernel_set *kernels;
    const scalar_field *field;
    const element_map *map;
    simplex whole;
    int n;
    bool is_coefficient;
    double reach, sign;
    double bound;         /* on the whole */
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
    if (field->callback || field->smooth || !field->code.length)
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

/* The nodes around a point, `width` along each axis. Those outside the element count, since a
 * neighbour sees a feature of which the element has only a sliver. But a callback need not be
 * defined there, and has NaN. */
static status sample_window(const feature_search *search, int n, point at, int width, double *value)
{
    const int dim = search->whole.dim, count = (int)pow(width, dim);
    double barycentric[4], sampled[WINDOW * WINDOW * WINDOW + BATCH];
    if (dim > 1)
        simplex_barycentric(&search->whole, at, barycentric);
    else
        barycentric[1] = point_length(point_minus(at, search->whole.corner[0])) /
                         simplex_measure(&search->whole);
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = sampled, .map = search->map};
    for (int c = 0; c < count; c++) {
        int node[3] = {0};
        for (int axis = 0, rest = c; axis < dim; axis++, rest /= width)
            node[axis] = (int)floor(n * barycentric[axis + 1]) + 1 - width / 2 + rest % width;
        const bool is_inside =
            LESSER(LESSER(node[0], node[1]), node[2]) >= 0 && node[0] + node[1] + node[2] <= n;
        value[c] = is_inside || !search->field->callback ? 0 : NAN;
        if (value[c] == 0)
            sample_point(&sampler, lattice_point(&search->whole, n, node));
    }
    TRY(sample_finish(&sampler));
    for (int c = 0, s = 0; c < count; c++)
        value[c] = value[c] == 0 ? search->sign * sampled[s++] : NAN;
    return OK;
}

/* The highest value that a whole block of nodes near a point reaches, with `rows` to an edge. */
static status highest_block(const feature_search *search, int n, point at, int rows,
                            double *highest)
{
    const int dim = search->whole.dim, width = 2 * rows + 2, count = (int)pow(width, dim);
    double value[WINDOW * WINDOW * WINDOW];
    TRY(sample_window(search, n, at, width, value));
    for (int axis = 0, stride = 1; axis < dim; axis++, stride *= width) {
        for (int c = 0; c < count; c++) {
            const bool fits = c / stride % width + rows <= width;
            for (int r = 1; r < rows; r++)
                value[c] = fits ? fmin(value[c], value[c + r * stride]) : -INFINITY;
        }
    }
    *highest = -INFINITY;
    for (int c = 0; c < count; c++)
        *highest = fmax(*highest, value[c]);
    return OK;
}

/* Of the nodes around a point, on a lattice whose cells are about as wide as the feature. */
static status find_extent(const feature_search *search, int n, point at, double level, int *extent)
{
    const int dim = search->whole.dim;
    double value[WINDOW * WINDOW * WINDOW];
    int reached = 0;
    TRY(sample_window(search, n, at, WINDOW, value));
    for (int c = 0; c < (int)pow(WINDOW, dim); c++)
        reached += value[c] >= level;
    *extent = LESSER((reached >= WINDOW - 2) + (reached >= WINDOW * WINDOW / 2), dim - 1);
    return OK;
}

/* Notes a feature that the nodes miss by `height`, and how much finer they would have to be. */
static status note_feature(const feature_search *search, point at, double value, double height,
                           hidden_feature *found)
{
    const double level = value - height / 2;
    double block = -INFINITY;
    int halvings = 0;
    if (height <= found->height)
        return OK;
    while (block < level && halvings < MOST_HALVINGS)
        TRY(highest_block(search, search->n << ++halvings, at, ROWS, &block));
    found->height = height;
    found->halvings = GREATER(halvings - !search->is_coefficient, 1);
    found->extent = 0;
    if (block < level)
        return OK;
    return find_extent(search, GREATER((search->n << halvings) / 4, 1), at, level, &found->extent);
}

/* Cells average a coefficient, so a layer that a single row of nodes sees has hardly any effect. */
static status weigh_width(const feature_search *search, point at, double value,
                          hidden_feature *found)
{
    double block;
    TRY(highest_block(search, search->n, at, ROWS, &block));
    if (value > block &&
        fmax(fabs(value), fabs(block)) > NEAR_ENOUGH * fmin(fabs(value), fabs(block)) &&
        value - block > (search->notable - search->seen) / 2)
        return note_feature(search, at, value, value - block, found);
    return OK;
}

static status weigh_witness(const feature_search *search, point at, double value,
                            hidden_feature *found)
{
    const double least = fmax((value - search->seen) / 2, search->notable - search->seen);
    double highest, on_lower_level;
    TRY(highest_block(search, search->n, at, 1, &highest));
    TRY(highest_block(search, GREATER(search->n / 8, 1), at, 1, &on_lower_level));
    found->sharp |= value - on_lower_level > least;
    if (value - highest > least)
        return note_feature(search, at, value, value - highest, found);
    if (search->is_coefficient)
        return weigh_width(search, at, value, found);
    TRY(highest_block(search, search->n, at, 2, &highest));
    if (value - highest > fmax(least, fabs(value) / 2))
        found->narrow = fmax(found->narrow, value - highest);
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

static bool reaches(const feature_search *search, double value, double bound)
{
    return value > search->notable && value - search->seen >= (bound - search->seen) / 2;
}

static bool keeps(const feature_search *search, const search_piece *piece, double share)
{
    return piece->bound - search->seen > share * (search->bound - search->seen);
}

/* Of the piece on top. So is one that has only the foot of a peak that another may hold. */
static bool is_dead_end(const feature_search *search, const search_piece *stack, int top)
{
    const double bound = stack[top].bound;
    for (int below = 0; below < top; below++)
        if (keeps(search, &stack[below], KEPT) &&
            stack[below].bound - search->seen > 4 * (bound - search->seen))
            return true;
    return !(bound > search->notable) || !keeps(search, &stack[top], FADED);
}

/* Follows the highest bound down to a point that comes near it. A singularity has no top, and is
 * left to the estimate. */
static status dive(const feature_search *search, double narrowest, int *effort, bool *unfinished,
                   hidden_feature *found)
{
    search_piece stack[MOST_DEPTH + 2] = {{search->whole, search->bound}};
    *unfinished = false;
    for (int top = 0, bounds = 0;
         top >= 0 && top < MOST_DEPTH && bounds<MOST_BOUNDS && * effort> 0;) {
        const search_piece piece = stack[top];
        const point centre = simplex_centre(&piece.shape);
        double value;
        if (is_dead_end(search, stack, top)) {
            for (top--; top >= 0 && !keeps(search, &stack[top], KEPT) && !search->field->jumps;)
                top--;
            continue;
        }
        TRY(value_at(search, centre, &value));
        if (reaches(search, value, piece.bound)) {
            *unfinished = false;
            return weigh_witness(search, centre, value, found);
        }
        bounds += 2;
        *effort -= 2;
        if (halve(search, piece.shape, stack + top) <= narrowest) {
            *unfinished = true;
            top--;
            continue;
        }
        /* The higher half may only graze a jump from outside, however far it is followed. */
        if (search->field->jumps)
            TRY(value_at(search, simplex_centre(&stack[top].shape), &value));
        top += !(search->field->jumps && reaches(search, value, stack[top].bound));
    }
    return OK;
}

/* In rounds, so that no dead end along a jump is followed far below the feature's own width. */
static status dive_deeper(feature_search *search, int effort, hidden_feature *found)
{
    bool unfinished = true;
    search->bound = bound_on(search, &search->whole);
    for (int round = search->field->jumps ? 0 : ROUNDS - 1; round < ROUNDS && unfinished; round++)
        TRY(dive(search, ldexp(simplex_longest_edge(&search->whole) / search->n, -3 * (round + 1)),
                 &effort, &unfinished, found));
    return OK;
}

static status scatter(const feature_search *search, hidden_feature *found)
{
    const int dim = LESSER(search->whole.dim, 3),
              count = LESSER(CALLBACK_SAMPLES, lattice_size(GREATER(dim, 2), search->n));
    double value[CALLBACK_SAMPLES + BATCH] = {0};
    point at[CALLBACK_SAMPLES];
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = value, .map = search->map};
    for (int s = 0; s < count; s++)
        sample_point(&sampler, at[s] = scattered_point(&search->whole, s));
    TRY(sample_finish(&sampler));
    int best = 0;
    for (int s = 1; s < count; s++)
        best = search->sign * value[s] > search->sign * value[best] ? s : best;
    return search->sign * value[best] > search->notable
               ? weigh_witness(search, at[best], search->sign * value[best], found)
               : OK;
}

/* From just inside, so that a jump along the boundary does not count. Gives the places of the least
 * and the greatest too. */
static status sample_range(const feature_search *search, interval *range, point extreme[2])
{
    const int dim = search->whole.dim;
    const point centre = simplex_centre(&search->whole);
    point place[MAX_MAP_TERMS];
    int count = 0;
    double value[BATCH];
    field_sampler sampler = {
        .kernels = search->kernels, .field = search->field, .out = value, .map = search->map};
    for (int k = 0; k <= (dim > 2) * SAMPLE_CELLS; k++) {
        for (int j = 0; j <= (dim > 1) * (SAMPLE_CELLS - k); j++) {
            for (int i = 0; i <= SAMPLE_CELLS - k - j; i++) {
                const point at = lattice_point(&search->whole, SAMPLE_CELLS, (int[]){i, j, k});
                sample_point(&sampler,
                             place[count++] = point_step(at, 1e-6, point_minus(centre, at)));
            }
        }
    }
    TRY(sample_finish(&sampler));
    *range = (interval){INFINITY, -INFINITY};
    for (int s = 0; s < count; s++) {
        extreme[0] = value[s] < range->low ? place[s] : extreme[0];
        extreme[1] = value[s] > range->high ? place[s] : extreme[1];
        *range = (interval){fmin(range->low, value[s]), fmax(range->high, value[s])};
    }
    return OK;
}

/* The highest sample may have hit a layer. That stands out from a plateau, which a coefficient that
 * goes to zero or infinity with a power of the distance does not. */
static status weigh_sample(const feature_search *search, point at, hidden_feature *found)
{
    double near, far;
    if (!search->field->jumps) {
        TRY(highest_block(search, search->n, at, ROWS, &near));
        if (!(search->seen > near))
            return OK;
        TRY(highest_block(search, GREATER(search->n / 2, 1), at, ROWS, &far));
        if (!(fabs(near - far) < PLATEAU * fmin(fabs(search->seen - near), fabs(near))) ||
            isinf(search->bound))
            return OK;
    }
    return weigh_width(search, at, search->seen, found);
}

status find_hidden_feature(const kernel_set *kernels, const scalar_field *field,
                           const element_map *map, int part, feature_request request,
                           hidden_feature *found)
{
    *found = (hidden_feature){.size = fabs(field->constant)};
    if (field_is_constant(field) || field->vector)
        return OK;
    feature_search search = {kernels,       field,
                             map,           simplex_part(&map->shape, part),
                             request.n,     request.is_coefficient,
                             map_reach(map)};
    interval seen;
    point extreme[2] = {0};
    TRY(sample_range(&search, &seen, extreme));
    if (!is_bounded(seen))
        return OK;
    found->size = fmax(-seen.low, seen.high);
    for (int sign = -1; sign <= 1; sign += 2) {
        search.sign = sign;
        search.seen = sign > 0 ? seen.high : -seen.low;
        search.notable = search.seen + OF_RANGE * (seen.high - seen.low) + OF_SIZE * found->size;
        TRY(field->callback ? scatter(&search, found)
                            : dive_deeper(&search, request.effort, found));
        if (request.is_coefficient && seen.high > NEAR_ENOUGH * seen.low)
            TRY(weigh_sample(&search, extreme[sign > 0], found));
    }
    return OK;
}

status check_sign(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                  int part, bool zero_allowed)
{
    enum { DEPTH = 40, EFFORT = 120 };
    if (!field || !field->code.length)
        return OK;
    feature_search search = {
        kernels, field, map, simplex_part(&map->shape, part), .reach = map_reach(map), .sign = -1};
    search_piece stack[DEPTH + 2] = {{search.whole, bound_on(&search, &search.whole)}};
    interval seen;
    if (stack[0].bound <= 0)
        return OK;
    TRY(sample_range(&search, &seen, (point[2]){0}));
    /* A formula that is zero on the true outline may be a little under that on the mesh's. */
    const double notable = (map->bend ? 1e-3 : 1e-6) * fmax(seen.high, 0);
    for (int top = 0, tries = 0; top >= 0 && top < DEPTH && tries < EFFORT; top--) {
        const search_piece piece = stack[top];
        const point centre = simplex_centre(&piece.shape);
        double value;
        if (!(piece.bound > notable))
            continue;
        TRY(value_at(&search, centre, &value));
        if (value > notable)
            return check_coefficient(field, zero_allowed, -value, map_moved(map, centre));
        halve(&search, piece.shape, stack + top);
        top += 2;
        tries++;
    }
    return OK;
}

/* The greatest step down from a node that is far larger than the next, as it is beside a pole. */
static double excess_of_pole(const double *value, int dim, int n, const int node[3])
{
    double excess = 0;
    for (int d = 1; d < direction_count(dim); d++) {
        double along[3] = {0};
        bool is_inside = true;
        for (int s = 0; s < 3 && is_inside; s++) {
            const int i = node[0] + s * STEP[d][0], j = node[1] + s * STEP[d][1],
                      k = node[2] + s * STEP[d][2];
            is_inside = LESSER(LESSER(i, j), k) >= 0 && i + j + k <= n;
            along[s] = is_inside ? fabs(value[lattice_index(n, i, j, k)]) : 0;
        }
        if (is_inside && along[0] - along[1] > POLE * fabs(along[1] - along[2]))
            excess = fmax(excess, along[0] - along[1]);
    }
    return excess;
}

/* The lowest of the node's neighbours, or NaN unless it is as high as all. */
static double foot_of_peak(const double *value, int dim, int n, int i, int j, int k)
{
    const int walls = node_walls(dim, n, i, j, k);
    const double top = fabs(value[lattice_index(n, i, j, k)]);
    double foot = top;
    for (int d = 1; d < direction_count(dim); d++) {
        if (CROSSES[d] & walls)
            continue;
        const double beside =
            fabs(value[lattice_index(n, i + STEP[d][0], j + STEP[d][1], k + STEP[d][2])]);
        if (!(beside <= top))
            return NAN;
        foot = LESSER(foot, beside);
    }
    return foot;
}

status weigh_peak(const kernel_set *kernels, const scalar_field *field, const element_map *map,
                  int n, int fixed, bool singular, double *error)
{
    SCOPED_POOL(scratch);
    const int dim = map->shape.dim;
    const double node_volume =
        straight_measure(map, whole_part(dim)) * cell_kinds(dim) / pow(n, dim);
    plane_sampler planes = {.kernels = kernels, .field = field, .map = map};
    double *value;
    NEW(&scratch, value, lattice_size(dim, n) + LATTICE_SLACK);
    TRY(start_planes(&planes, n, &scratch));
    TRY(sample_planes(&planes, 0, last_plane(dim, n), value));
    *error = 0;
    for (int k = 0, at = 0; k <= last_plane(dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            for (int i = 0; i <= n - k - j; i++, at++) {
                const double top = fabs(value[at]);
                if (!(top * node_volume > *error) || (i > 0 && top < fabs(value[at - 1])) ||
                    fixed >> (whole_part(dim) ^ node_walls(dim, n, i, j, k)) & 1)
                    continue;
                const double foot = foot_of_peak(value, dim, n, i, j, k);
                if (isnan(foot))
                    continue;
                const double missed = !singular ? 20 * top * exp(-2 * M_PI * M_PI / log(top / foot))
                                      : top < IN_THE_NODE * foot
                                          ? excess_of_pole(value, dim, n, (int[]){i, j, k})
                                          : 0;
                *error = fmax(*error, node_volume * missed);
            }
        }
    }
    return OK;
}
