/* A gather, with one work-group for each vertex, edge or face. */

#define ENTRIES ((__global const gather_entry *)(tables + g.tables))

/* Counted from 0 inside a primitive, odd indices are the lattice's even ones and go first. */
INLINE int colour_of(int i, int j)
{
    return 2 * (~j & 1) + (~i & 1);
}

INLINE void relax_colour(gather_entry entry, int n, int count, int colour, __global double *values)
{
    const int side = n - 1 - entry.dim;
    for (int at = ITEM; at < count; at += GROUP_SIZE) {
        const int4 node = node_at(2, side, at);
        if (colour_of(node.x, node.y) != colour)
            continue;
        for (int d = 1; d < (entry.dim == 1 ? 3 : 7); d++) {
            const int i = node.x + STEP[d][0], j = node.y + STEP[d][1];
            if (!(CROSSES[d] & node.w) && colour_of(i, j) < colour)
                values[at] -= entry.coupling[(d - 1) / 2] * values[row_offset(side, j) + i];
        }
    }
}

/* A kernel cannot take a list of buffers, so each launch adds the next few, and the last finishes.
 */
__kernel void gather(__global double *in0, __global double *in1, __global double *in2,
                     __global double *in3, __global double *in4, __global double *in5,
                     __global double *in6, __global double *in7, __global double *out,
                     __global double *inverse_diagonal, __global double *squares,
                     __global double *tables, const device_gather g)
{
    __local double4 room[GROUP_SIZE];
    __global const double *input[INPUTS_PER_LAUNCH] = {in0, in1, in2, in3, in4, in5, in6, in7};
    const gather_entry entry = ENTRIES[ELEMENT];
    __global const gather_source *source =
        (__global const gather_source *)(ENTRIES + g.entry_count) + entry.first_source;
    __global double *values = out + g.out + entry.offset;
    /* A fixed primitive has no diagonal. */
    const int summed =
        entry.source_count || g.mode != GATHER_INVERT ? primitive_size(entry.dim, g.n) : 0;
    for (int i = ITEM; i < summed; i += GROUP_SIZE) {
        double sum = g.first_input ? values[i] : 0;
        for (int s = 0; s < entry.source_count; s++) {
            const int which = source[s].buffer - g.first_input;
            if (which >= 0 && which < INPUTS_PER_LAUNCH)
                sum += input[which][g.input[which] + source[s].offset + i];
        }
        values[i] = sum;
    }
    const int count = entry.source_count && g.is_last && g.mode != GATHER_SUM
                          ? primitive_size(entry.dim, g.n)
                          : 0;
    const bool relaxing = g.is_last && g.mode == GATHER_RELAX;
    double square = 0;
    for (int i = ITEM; i < count; i += GROUP_SIZE) {
        square += values[i] * values[i];
        values[i] = relaxing ? values[i] * inverse_diagonal[g.inverse_diagonal + entry.offset + i]
                             : 1 / values[i];
    }
    square = sum_over_group(square, room).x;
    if (ITEM == 0 && relaxing)
        squares[g.squares + ELEMENT] = square;
    for (int colour = 1; colour < 4; colour++) {
        barrier(CLK_GLOBAL_MEM_FENCE);
        relax_colour(entry, g.n, relaxing && entry.dim ? count : 0, colour, values);
    }
}
