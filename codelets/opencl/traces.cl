/* The twins of give_traces and take_traces in cpu/operator/jumps.c. */

PASS_STAGE(pass_traces)
{
    if (item >= p.skin_size)
        return;
    int4 node;
    const int part = skin_node_at(TABLES, OPERATOR, p.dim, p.skin_size, item, &node);
    const double own = OWN(u, ROLE_U, p.stride)[index_of(p.n, node)];
    if (p.stages & STAGE_GIVE_TRACES) {
        OWN(skin, ROLE_SKIN, p.skin_size)[item] = own;
        return;
    }
    for (int wall = 0; wall <= p.dim; wall++) {
        if (!((OPERATOR->jumps & node.w) >> wall & 1))
            continue;
        const int across = SLOTS[(wall + 1) * ELEMENT_SLOTS + part],
                  other = SLOTS[part] + across * primitive_size(popcount(part) - 1, p.n) + item -
                          TABLES->part_offset[part];
        __global double *facet = FACETS + facet_offset(p.dim, p.n, OPERATOR->stored, wall);
        facet[FACET_DOUBLES * wall_index(p.n, wall, node.x, node.y, node.z) + FACET_AMBIENT] =
            across ? shared[p.offset[ROLE_SHARED] + other] : own;
    }
}
