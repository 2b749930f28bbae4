/* A whole pass in one launch, for small lattices. One work-group takes each element, and barriers
 * stand between the stages. A stage that is not wanted has no items, so every barrier is met. */

#define RUN_STAGE(name, wanted, count)                                                             \
    for (int item = ITEM, end = (wanted) ? (count) : 0; item < end; item += GROUP_SIZE)            \
        name##_item(PASS_ARGUMENTS, item);                                                         \
    barrier(CLK_GLOBAL_MEM_FENCE)

__kernel void whole_pass(PASS_PARAMETERS)
{
    __local double4 room[GROUP_SIZE];
    const int coarse_size = lattice_size(p.dim, p.n / 2), turns = p.sweeps << p.dim;
    RUN_STAGE(make_stencils, p.form != FORM_NONE, 16 * WEIGHTS);
    RUN_STAGE(make_weights, p.offset[ROLE_GEOMETRY] >= 0, p.size);
    RUN_STAGE(fill, p.stages & STAGES_FILLING, node_items(p.size));
    RUN_STAGE(take_shared, p.stages & (STAGE_IMPOSE | STAGE_UPDATE), p.skin_size);
    for (int turn = 0; turn < turns; turn++) {
        p.sweep = turn >> p.dim;
        p.colour = turn & ((1 << p.dim) - 1);
        RUN_STAGE(relax_colour, true, coarse_size);
    }
    RUN_STAGE(residual, HAS_RESIDUAL && p.form != FORM_NONE, node_items(p.size));
    RUN_STAGE(give_skin, p.stages & STAGE_SKIN, p.skin_size);
    RUN_STAGE(restrict_residual, p.stages & STAGE_RESTRICT, coarse_size);
    const double4 total =
        sum_over_group(p.stages & STAGES_SUMMING ? sums_of_item(PASS_ARGUMENTS) : (double4)0, room);
    if (ITEM == 0 && p.stages & STAGES_SUMMING)
        vstore4(total, 0, OWN(sums, ROLE_SUMS, SUMS));
}

/* The same for a twin of an element function. */
__kernel void whole_twin(PASS_PARAMETERS)
{
    const bool condensing = p.stages & STAGE_CONDENSE_LINES,
               expanding = p.stages & STAGE_EXPAND_LINES;
    RUN_STAGE(make_stencils, condensing, 16 * WEIGHTS);
    RUN_STAGE(make_weights, condensing && p.offset[ROLE_GEOMETRY] >= 0, p.size);
    RUN_STAGE(residual, condensing && HAS_RESIDUAL, node_items(p.size));
    RUN_STAGE(take_increments, expanding, p.skin_size);
    RUN_STAGE(make_pivots, condensing || expanding, 1);
    RUN_STAGE(solve_rows, condensing || expanding, row_count(p.dim, p.n));
    RUN_STAGE(give_skin, condensing, p.skin_size);
    RUN_STAGE(pass_traces, !condensing && !expanding, p.skin_size);
}
