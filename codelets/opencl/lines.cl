/* The twins of cpu/cycle/lines.c. An item takes a row, and the residual's scratch is its work
 * space. */

/* The reciprocal pivots of the element's rows, and at n their coupling. */
#define PIVOTS SCRATCH(p.difference)

PASS_STAGE(make_pivots)
{
    if (item == 0 && OPERATOR->thin)
        PIVOTS[p.n] = factor_rows(&TABLES->basis, OPERATOR, p.dim, p.n, PIVOTS);
}

PASS_STAGE(take_increments)
{
    if (item >= p.skin_size)
        return;
    int4 node;
    const int part = skin_node_at(TABLES, OPERATOR, p.dim, p.skin_size, item, &node),
              at = index_of(p.n, node);
    const double increment = SLOTS[part] == NO_SLOT
                                 ? 0
                                 : p.skin_weight * shared[p.offset[ROLE_SHARED] + SLOTS[part] +
                                                          item - TABLES->part_offset[part]];
    SCRATCH(p.residual)[at] = increment;
    OWN(u, ROLE_U, p.stride)[at] += increment;
}

PASS_STAGE(solve_rows)
{
    if (item >= row_count(p.dim, p.n) || !OPERATOR->thin)
        return;
    const int4 place = node_at(2, p.n, item);
    const int count = p.n - place.x - place.y - 1, first = lattice_index(p.n, 0, place.x, place.y);
    if (place.x < 1 || (p.dim == 3 && place.y < 1) || count < 1)
        return;
    __global double *row = SCRATCH(p.residual) + first, *own = OWN(u, ROLE_U, p.stride) + first;
    if (p.stages & STAGE_CONDENSE_LINES)
        eliminate_row(PIVOTS[p.n], PIVOTS, count, row, p.skin_weight, own);
    else
        fill_row(PIVOTS[p.n], PIVOTS, count, row[0], row[count + 1], row, own);
}
