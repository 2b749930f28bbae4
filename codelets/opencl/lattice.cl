/* What the stages of a pass share: their arguments, and the equation at a node.
 *
 * A stage is a function of one item, and a kernel for large lattices. Its first dimension runs over
 * an element's items in the order of memory, and the second over the elements of the block.
 * whole_pass.cl has all stages in one launch. */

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
#define SLOTS ((__global const int *)(slots + p.offset[ROLE_SLOTS]) + ELEMENT * p.slot_stride)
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
/* Whether a stage has the residual at all of this element's nodes. */
#define HAS_RESIDUAL                                                                               \
    (p.stages & STAGES_OF_WHOLE_RESIDUAL || (p.stages & STAGE_CONDENSE_LINES && OPERATOR->thin))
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

/* An item's nodes are a work-group apart, so that the group reads a run of memory in each turn. */
typedef struct {
    int at, end;
    int4 node;
} node_walk;

INLINE node_walk first_node(int dim, int n, int item)
{
    const int size = lattice_size(dim, n),
              at = item / GROUP_SIZE * NODES_PER_ITEM * GROUP_SIZE + item % GROUP_SIZE;
    return (node_walk){at, min(at + NODES_PER_ITEM * GROUP_SIZE, size),
                       node_at(dim, n, min(at, size - 1))};
}

INLINE node_walk next_node(int dim, int n, node_walk walk)
{
    int i = walk.node.x + GROUP_SIZE, j = walk.node.y, k = walk.node.z;
    walk.at += GROUP_SIZE;
    while (walk.at < walk.end && i + j + k > n) {
        i -= n - j - k + 1;
        const bool ends_plane = j + k == n;
        j = ends_plane ? 0 : j + 1;
        k += ends_plane;
    }
    walk.node = (int4)(i, j, k, node_walls(dim, n, i, j, k));
    return walk;
}

#define FOR_NODES_OF_ITEM(walk)                                                                    \
    for (node_walk walk = first_node(p.dim, p.n, item); walk.at < walk.end;                        \
         walk = next_node(p.dim, p.n, walk))

INLINE int index_of(int n, int4 node)
{
    return lattice_index(n, node.x, node.y, node.z);
}

/* From a node's index to a neighbour's. It is the same all along a row. */
INLINE int step_offset(int n, int4 node, int d)
{
    const int side = n - node.z, length = side - node.y + 1, up = STEP[d][2];
    return STEP[d][0] +
           (STEP[d][1] > 0 ? length - up : STEP[d][1] < 0 ? up - length - 1 : 0) +
           (up > 0 ? plane_size(side) - node.y : up < 0 ? node.y - plane_size(side + 1) : 0);
}

/* `own` points at the node's value. */
INLINE void read_around(int dim, int n, __global const double *own, int4 node, double *around)
{
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        around[d] = own[CROSSES[d] & node.w ? 0 : step_offset(n, node, d)];
}

/* The residual at a node, and the matrix's diagonal. */
INLINE double2 residual_in(int dim, equation e, int4 node)
{
    const int at = index_of(e.n, node);
    double weight[WEIGHTS], around[DIRECTIONS];
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        weight[d] = e.form->weight[node.w][d];
    if (e.form->varies & CURVED) {
        /* An edge in an even direction is stored at its other end. */
        UNROLLED
        for (int d = 0; d < direction_count(dim); d++)
            weight[d] = CROSSES[d] & node.w ? 0
                                            : e.weights[(d + 1) / 2 * e.weight_stride + at +
                                                        (d % 2 ? 0 : step_offset(e.n, node, d))];
    }
    if ((e.form->varies & ~REACTION_VARIES) == KAPPA_VARIES) {
        read_around(dim, e.n, e.kappa + at, node, around);
        add_varying_kappa(dim, node.w, e.form, around, weight);
    }
    if ((e.form->varies & ~KAPPA_VARIES) == REACTION_VARIES) {
        read_around(dim, e.n, e.reaction + at, node, around);
        add_varying_reaction(dim, node.w, e.form, around, weight);
    }
    read_around(dim, e.n, e.u + at, node, around);
    double product = apply_weights(dim, 0, weight, around);
    for (int wall = 0; wall <= dim && e.facets; wall++)
        if ((e.stored & node.w) >> wall & 1)
            product += e.scale * facet_product(dim, e.n, wall,
                                               e.facets + facet_offset(dim, e.n, e.stored, wall),
                                               e.u, 0, node.x, node.y, node.z)
                                     .value;
    return (double2)((e.b ? e.b[at] : 0) - product, diagonal_of(dim, weight));
}

/* The same inside an element with constant coefficients, which is most of the work. */
INLINE double plain_residual_in(int dim, equation e, int4 node, int at)
{
    double weight[WEIGHTS], around[DIRECTIONS];
    UNROLLED
    for (int d = 0; d < direction_count(dim); d++)
        weight[d] = e.form->weight[0][d];
    read_around(dim, e.n, e.u + at, (int4)(node.xyz, 0), around);
    return (e.b ? e.b[at] : 0) - apply_symmetric_weights(dim, weight, around);
}

/* Several stages use it, and PoCL would take a minute to compile a copy in each. */
__attribute__((noinline)) double2 residual_at(int dim, equation e, int4 node)
{
    return dim == 2 ? residual_in(2, e, node) : residual_in(3, e, node);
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
