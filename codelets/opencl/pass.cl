/* The stages of a pass. Each is a function of one item, and a kernel for large lattices: the first
 * dimension runs over an element's nodes in the order of memory, and the second over the elements
 * of the block. whole_pass.cl has all in one launch. */

#define PASS_PARAMETERS                                                                            \
    __global double *u, __global double *b, __global double *out, __global double *kappa,          \
        __global double *reaction, __global double *coarse_u, __global double *coarse_b,           \
        __global double *shared, __global double *skin, __global double *sums,                     \
        __global double *geometry, __global double *facets, __global double *operators,            \
        __global double *slots, __global double *tables, __global double *scratch, device_pass p
#define PASS_ARGUMENTS                                                                             \
    u, b, out, kappa, reaction, coarse_u, coarse_b, shared, skin, sums, geometry, facets,          \
        operators, slots, tables, scratch, p
#define PASS_STAGE(name)                                                                           \
    void name##_item(PASS_PARAMETERS, int item);                                                   \
    __kernel void name(PASS_PARAMETERS)                                                            \
    {                                                                                              \
        name##_item(PASS_ARGUMENTS, ITEM);                                                         \
    }                                                                                              \
    void name##_item(PASS_PARAMETERS, int item)

#define ITEM ((int)get_global_id(0))
#define ELEMENT ((long)get_global_id(1))
#define OWN(buffer, role, step)                                                                    \
    (p.offset[role] < 0 ? 0 : buffer + p.offset[role] + ELEMENT * (step))
#define OPERATOR                                                                                   \
    ((__global const element_operator *)(operators + p.offset[ROLE_OPERATORS]) + ELEMENT)
#define TABLES ((__global const device_tables *)(tables + p.offset[ROLE_TABLES]))
#define STENCIL ((__global stencil *)scratch + ELEMENT)
#define SCRATCH(start) (scratch + (start) + ELEMENT * p.stride)
#define CURVE ((long)(OPERATOR->curve - p.first_curve))
#define CURVED_WEIGHTS (scratch + p.weights + CURVE * weight_array_count(p.dim) * p.stride)

#define FACETS                                                                                     \
    (p.offset[ROLE_FACETS] < 0                                                                     \
         ? 0                                                                                       \
         : facets + p.offset[ROLE_FACETS] +                                                        \
               (long)(OPERATOR->first_facet - p.first_facet) * facet_stride(p.dim, p.n))
/* The vectors that the stages after prolongation see. */
#define SEEN_U (p.stages & STAGE_DIFFERENCE ? SCRATCH(p.difference) : OWN(u, ROLE_U, p.stride))
#define SEEN_R                                                                                     \
    (p.form == FORM_NONE      ? OWN(b, ROLE_B, p.stride)                                           \
     : p.stages & STAGE_STORE ? OWN(out, ROLE_OUT, p.stride)                                       \
                              : SCRATCH(p.residual))
#define EQUATION                                                                                   \
    ((equation){p.n, STENCIL, SEEN_U, OWN(b, ROLE_B, p.stride), OWN(kappa, ROLE_KAPPA, p.stride),  \
                OWN(reaction, ROLE_REACTION, p.stride), CURVED_WEIGHTS, p.stride, FACETS,          \
                OPERATOR->stored, p.scale})

typedef struct {
    int n;
    __global const stencil *form;
    __global const double *u, *b, *kappa, *reaction, *weights;
    long weight_stride;
    __global const double *facets;
    int stored;
    double scale;
} equation;

/* i, j and k of a node, then its walls. Counted from the end, planes and rows grow, so roots give
 * their sizes but for rounding. */
INLINE int4 node_at(int dim, int n, int index)
{
    int k = dim == 2 ? 0 : clamp(n + 1 - (int)cbrt(6.0f * (lattice_size(3, n) - index)), 0, n);
    while (k > 0 && plane_offset(n, k) > index)
        k--;
    while (dim == 3 && plane_offset(n, k + 1) <= index)
        k++;
    const int side = n - k, at = index - plane_offset(n, k);
    int j = clamp(side + 1 - (int)sqrt(2.0f * (plane_size(side) - at)), 0, side);
    while (row_offset(side, j) > at)
        j--;
    while (row_offset(side, j + 1) <= at)
        j++;
    const int i = at - row_offset(side, j);
    return (int4)(i, j, k, node_walls(dim, n, i, j, k));
}

INLINE int index_of(int n, int4 node)
{
    return lattice_index(n, node.x, node.y, node.z);
}

INLINE void read_around(int dim, int n, __global const double *values, int4 node, double *around)
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] = values[index_of(
            n, CROSSES[d] & node.w ? node : node + (int4)(STEP[d][0], STEP[d][1], STEP[d][2], 0))];
}

/* The residual at a node, and the matrix's diagonal. */
INLINE double2 residual_in(int dim, equation e, int4 node)
{
    double weight[WEIGHTS], around[DIRECTIONS];
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        weight[d] = e.form->weight[node.w][d];
    if (e.form->varies & CURVED) {
        /* An edge in an even direction is stored at its other end. */
        UNROLLED
        for (int d = 0; d < direction_count(dim); d++) {
            const int4 start = d % 2 ? node : node + (int4)(STEP[d][0], STEP[d][1], STEP[d][2], 0);
            weight[d] = CROSSES[d] & node.w
                            ? 0
                            : e.weights[(d + 1) / 2 * e.weight_stride + index_of(e.n, start)];
        }
    }
    if ((e.form->varies & ~REACTION_VARIES) == KAPPA_VARIES) {
        read_around(dim, e.n, e.kappa, node, around);
        add_varying_kappa(dim, node.w, e.form, around, weight);
    }
    if ((e.form->varies & ~KAPPA_VARIES) == REACTION_VARIES) {
        read_around(dim, e.n, e.reaction, node, around);
        add_varying_reaction(dim, node.w, e.form, around, weight);
    }
    read_around(dim, e.n, e.u, node, around);
    double product = apply_weights(dim, 0, weight, around);
    for (int wall = 0; wall <= dim && e.facets; wall++)
        if ((e.stored & node.w) >> wall & 1)
            product += e.scale * facet_product(dim, e.n, wall,
                                               e.facets + facet_offset(dim, e.n, e.stored, wall),
                                               e.u, 0, node.x, node.y, node.z)
                                     .value;
    return (double2)((e.b ? e.b[index_of(e.n, node)] : 0) - product, diagonal_of(dim, weight));
}

/* Several stages use it, and PoCL would take a minute to compile a copy in each. */
__attribute__((noinline)) double2 residual_at(int dim, equation e, int4 node)
{
    return dim == 2 ? residual_in(2, e, node) : residual_in(3, e, node);
}

PASS_STAGE(make_stencils)
{
    double factor[TERMS];
    const bool as_straight = OPERATOR->varies & CURVED && p.offset[ROLE_GEOMETRY] < 0;
    const int varies = form_terms(OPERATOR, p.dim, p.n, p.form, p.scale, as_straight, factor);
    const int walls = item / WEIGHTS, slot = item % WEIGHTS, cell = item / 3, corner = item % 3;
    double weight = 0;
    for (int t = 0; t < TERMS; t++)
        weight += factor[t] * TABLES->basis.term[t][walls][slot];
    STENCIL->weight[walls][slot] = weight;
    if (cell < STAR_CELLS)
        STENCIL->star[cell][corner] =
            star_weight(&TABLES->basis, OPERATOR, p.dim, p.n, p.scale, cell, corner);
    if (item == 0) {
        STENCIL->star_mass = star_mass(OPERATOR, p.dim, p.n, p.scale);
        STENCIL->varies = varies;
    }
}

/* Where the line through the edge ab leaves the element, the bend at the other end stands in. */
INLINE double cubic_between(__global const double *values, int n, int4 a, int4 b)
{
    const int4 beyond[2] = {2 * a - b, 2 * b - a};
    const double end[2] = {values[index_of(n, a)], values[index_of(n, b)]};
    double bend[2];
    bool has[2];
    for (int e = 0; e < 2; e++) {
        has[e] = all(beyond[e] >= 0) && beyond[e].x + beyond[e].y + beyond[e].z <= n;
        bend[e] = has[e] ? bend_at(end[e], end[1 - e], values[index_of(n, beyond[e])]) : 0;
    }
    return cubic_middle(end[0], end[1], bend[!has[0]], bend[has[1]]);
}

PASS_STAGE(fill)
{
    if (item >= p.size)
        return;
    __global double *own = OWN(u, ROLE_U, p.stride) + item;
    if (p.stages & STAGE_ZERO)
        *own = 0;
    if (p.stages & STAGE_COMBINE)
        *own = (p.keep == 0 ? 0 : p.keep * *own) + p.scale * OWN(b, ROLE_B, p.stride)[item];
    if (!(p.stages & STAGES_PROLONGING))
        return;
    const int4 node = node_at(p.dim, p.n, item);
    __global const double *coarse = OWN(coarse_u, ROLE_COARSE_U, p.coarse_stride);
    int first[2], second[2];
    parent_rows(node.y, node.z, first, second);
    const int4 from = (int4)((node.x + 1) / 2, first[0], first[1], 0),
               to = (int4)(node.x / 2, second[0], second[1], 0);
    const double value =
        p.stages & STAGE_CUBIC
            ? cubic_between(coarse, p.n / 2, from, to)
            : 0.5 * (coarse[index_of(p.n / 2, from)] + coarse[index_of(p.n / 2, to)]);
    if (p.stages & STAGE_DIFFERENCE)
        SCRATCH(p.difference)[item] = *own - value;
    else
        *own = p.stages & STAGE_CORRECT ? *own + value : value;
}

/* The part and the node at a position in the skin's shared order. */
INLINE int skin_node_at(__global const device_tables *tables,
                        __global const element_operator *element, int dim, int skin_size,
                        int position, int4 *node)
{
    int part = (2 << dim) - 2;
    while (tables->part_offset[part] > position)
        part--;
    *node = convert_int4(vload4(element->orientation[part] * (long)skin_size + position,
                                (__global const short *)(tables + 1)));
    return part;
}

PASS_STAGE(take_shared)
{
    if (item >= p.skin_size)
        return;
    int4 node;
    const int part = skin_node_at(TABLES, OPERATOR, p.dim, p.skin_size, item, &node);
    const bool imposing = p.stages & STAGE_IMPOSE;
    if (!((imposing ? dirichlet_parts(OPERATOR) : ~OPERATOR->fixed) >> part & 1))
        return;
    const int slot = ((__global const int *)(slots + p.offset[ROLE_SLOTS]))[16 * ELEMENT + part];
    __global double *own = OWN(u, ROLE_U, p.stride) + index_of(p.n, node);
    const double value = shared[p.offset[ROLE_SHARED] + slot + item - TABLES->part_offset[part]];
    *own = imposing ? value : *own + p.skin_weight * value;
}

/* The nodes of one colour form a shifted copy of the coarser lattice. */
PASS_STAGE(sweep)
{
    if (item >= lattice_size(p.dim, p.n / 2) || p.sweep >= (p.by_shape ? OPERATOR->sweeps : 1))
        return;
    int4 node = 2 * node_at(p.dim, p.n / 2, item) +
                (int4)(p.colour & 1, p.colour >> 1 & 1, p.colour >> 2, 0);
    node.w = 0;
    if (node.x + node.y + node.z > p.n || node_walls(p.dim, p.n, node.x, node.y, node.z))
        return;
    const double2 found = residual_at(p.dim, EQUATION, node);
    OWN(u, ROLE_U, p.stride)[index_of(p.n, node)] += OPERATOR->relaxation * found.x / found.y;
}

PASS_STAGE(give_skin)
{
    if (item >= p.skin_size)
        return;
    int4 node;
    if (OPERATOR->fixed >> skin_node_at(TABLES, OPERATOR, p.dim, p.skin_size, item, &node) & 1)
        return;
    OWN(skin, ROLE_SKIN, p.skin_size)
    [item] = p.form == FORM_NONE || p.stages & STAGES_OF_WHOLE_RESIDUAL
                 ? SEEN_R[index_of(p.n, node)]
                 : residual_at(p.dim, EQUATION, node).x;
}

PASS_STAGE(residual)
{
    if (item < p.size)
        SEEN_R[item] = residual_at(p.dim, EQUATION, node_at(p.dim, p.n, item)).x;
}

INLINE double restricted_in(int dim, int n, __global const double *values, int4 node)
{
    double around[DIRECTIONS];
    read_around(dim, n, values, node, around);
    return restricted_value(dim, node.w, around);
}

PASS_STAGE(restrict_residual)
{
    if (item >= lattice_size(p.dim, p.n / 2))
        return;
    const int4 node = node_at(p.dim, p.n / 2, item) * (int4)(2, 2, 2, 1);
    /* A constant dimension lets the loops unroll. Without it, PoCL 6's compiler aborts. */
    OWN(coarse_b, ROLE_COARSE_B, p.coarse_stride)
    [item] = p.dim == 2 ? restricted_in(2, p.n, SEEN_R, node) : restricted_in(3, p.n, SEEN_R, node);
}

/* Every item of the group must call it, and gets the sum. */
INLINE double4 sum_over_group(double4 own, __local double4 *room)
{
    room[get_local_id(0)] = own;
    for (int width = GROUP_SIZE / 2; width > 0; width /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (get_local_id(0) < width)
            room[get_local_id(0)] += room[get_local_id(0) + width];
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    return room[0];
}

double4 sums_of_item(PASS_PARAMETERS)
{
    const equation e = EQUATION;
    __global const double *r = SEEN_R;
    double sum[SUMS] = {0, 0, 0, 0};
    for (int i = ITEM; i < p.size; i += p.groups * GROUP_SIZE) {
        if (p.stages & STAGE_SQUARES) {
            const double diagonal = e.form->varies ? residual_at(p.dim, e, node_at(p.dim, p.n, i)).y
                                                   : e.form->weight[0][DIAGONAL];
            sum[SUM_SQUARES] += node_at(p.dim, p.n, i).w ? 0 : r[i] * r[i];
            sum[SUM_MAGNITUDE] += diagonal * diagonal * e.u[i] * e.u[i];
        } else {
            const double load = e.b ? e.b[i] : 0;
            sum[SUM_FORM] += e.u[i] * (r[i] - load);
            sum[SUM_CROSS] += e.u[i] * load;
        }
    }
    return vload4(0, sum);
}

__kernel void sum_in_groups(PASS_PARAMETERS)
{
    __local double4 room[GROUP_SIZE];
    const double4 total = sum_over_group(sums_of_item(PASS_ARGUMENTS), room);
    if (get_local_id(0) == 0)
        vstore4(total, ELEMENT * p.groups + get_group_id(0), scratch + p.partial_sums);
}

__kernel void sum_groups(PASS_PARAMETERS)
{
    __local double4 room[GROUP_SIZE];
    double4 sum = 0;
    for (int group = ITEM; group < p.groups; group += GROUP_SIZE)
        sum += vload4(ELEMENT * p.groups + group, scratch + p.partial_sums);
    sum = sum_over_group(sum, room);
    if (ITEM == 0)
        vstore4(sum, 0, OWN(sums, ROLE_SUMS, SUMS));
}
