/* The stages of a pass, but for its sweeps. */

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

INLINE double prolonged(__global const double *coarse, int n, int4 node, bool cubic)
{
    int first[2], second[2];
    parent_rows(node.y, node.z, first, second);
    const int4 from = (int4)((node.x + 1) / 2, first[0], first[1], 0),
               to = (int4)(node.x / 2, second[0], second[1], 0);
    return cubic ? cubic_between(coarse, n / 2, from, to)
                 : 0.5 * (coarse[index_of(n / 2, from)] + coarse[index_of(n / 2, to)]);
}

PASS_STAGE(fill)
{
    FOR_NODES_OF_ITEM(walk) {
        __global double *own = OWN(u, ROLE_U, p.stride) + walk.at;
        if (p.stages & STAGE_ZERO)
            *own = 0;
        if (p.stages & STAGE_COMBINE)
            *own = (p.keep == 0 ? 0 : p.keep * *own) + p.scale * OWN(b, ROLE_B, p.stride)[walk.at];
        if (!(p.stages & STAGES_PROLONGING))
            continue;
        const double value = prolonged(OWN(coarse_u, ROLE_COARSE_U, p.coarse_stride), p.n,
                                       walk.node, p.stages & STAGE_CUBIC);
        if (p.stages & STAGE_DIFFERENCE)
            SCRATCH(p.difference)[walk.at] = *own - value;
        else
            *own = p.stages & STAGE_CORRECT ? *own + value : value;
    }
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
    __global double *own = OWN(u, ROLE_U, p.stride) + index_of(p.n, node);
    const double value =
        shared[p.offset[ROLE_SHARED] + SLOTS[part] + item - TABLES->part_offset[part]];
    *own = imposing ? value : *own + p.skin_weight * value;
}

PASS_STAGE(give_skin)
{
    if (item >= p.skin_size)
        return;
    int4 node;
    if (OPERATOR->fixed >> skin_node_at(TABLES, OPERATOR, p.dim, p.skin_size, item, &node) & 1)
        return;
    OWN(skin, ROLE_SKIN, p.skin_size)
    [item] = p.form == FORM_NONE || HAS_RESIDUAL ? SEEN_R[index_of(p.n, node)]
                                                 : residual_at(p.dim, EQUATION, node).x;
}

PASS_STAGE(residual)
{
    if (!HAS_RESIDUAL)
        return;
    const equation e = EQUATION;
    FOR_NODES_OF_ITEM(walk) {
        SEEN_R[walk.at] = walk.node.w || e.form->varies ? residual_at(p.dim, e, walk.node).x
                          : p.dim == 2 ? plain_residual_in(2, e, walk.node, walk.at)
                                       : plain_residual_in(3, e, walk.node, walk.at);
    }
}

INLINE double restricted_in(int dim, int n, __global const double *values, int4 node)
{
    double around[DIRECTIONS];
    read_around(dim, n, values + index_of(n, node), node, around);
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

double4 sums_of_item(PASS_PARAMETERS)
{
    const equation e = EQUATION;
    __global const double *r = SEEN_R;
    double sum[SUMS] = {0, 0, 0, 0};
    for (int item = ITEM; item < node_items(p.size); item += p.groups * GROUP_SIZE) {
        FOR_NODES_OF_ITEM(walk) {
            const int i = walk.at;
            if (p.stages & STAGE_SQUARES) {
                const double diagonal = e.form->varies ? residual_at(p.dim, e, walk.node).y
                                                       : e.form->weight[0][DIAGONAL];
                sum[SUM_SQUARES] += walk.node.w ? 0 : r[i] * r[i];
                sum[SUM_MAGNITUDE] += diagonal * diagonal * e.u[i] * e.u[i];
            } else {
                const double load = e.b ? e.b[i] : 0;
                sum[SUM_FORM] += e.u[i] * (r[i] - load);
                sum[SUM_CROSS] += e.u[i] * load;
            }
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
