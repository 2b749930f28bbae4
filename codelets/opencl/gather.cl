/* A gather. The second dimension runs over its vertices, edges and faces, and the first over the
 * nodes of one. Those of a large one are spread over many work-groups, and each colour is then a
 * launch of its own. */

#define GATHER_PARAMETERS                                                                          \
    __global double *in0, __global double *in1, __global double *in2, __global double *in3,        \
        __global double *in4, __global double *in5, __global double *in6, __global double *in7,    \
        __global double *out, __global double *inverse_diagonal, __global double *squares,         \
        __global double *tables, __global double *lines, __global double *scratch,                 \
        const device_gather g
#define ENTRIES ((__global const gather_entry *)(tables + g.tables))

/* Counted from 0 inside a primitive, odd indices are the lattice's even ones and go first. */
INLINE int colour_of(int i, int j)
{
    return 2 * (~j & 1) + (~i & 1);
}

INLINE void relax_primitive(gather_entry entry, device_gather g, int colour,
                            __global double *values)
{
    const int side = g.n - 1 - entry.dim,
              count = entry.source_count && entry.dim && g.is_last && g.mode == GATHER_RELAX
                          ? primitive_size(entry.dim, g.n)
                          : 0;
    for (int at = ITEM; at < count; at += g.groups * GROUP_SIZE) {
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
__kernel void gather(GATHER_PARAMETERS)
{
    __local double4 room[GROUP_SIZE];
    __global const double *input[INPUTS_PER_LAUNCH] = {in0, in1, in2, in3, in4, in5, in6, in7};
    const gather_entry entry = ENTRIES[ELEMENT];
    __global const gather_source *source =
        (__global const gather_source *)(ENTRIES + g.entry_count) + entry.first_source;
    __global double *values = out + g.out + entry.offset;
    const bool relaxing = g.is_last && g.mode == GATHER_RELAX;
    /* A fixed primitive has no sources, and no diagonal. */
    const int count = entry.source_count ? primitive_size(entry.dim, g.n) : 0;
    double square = 0;
    for (int i = ITEM; i < count; i += g.groups * GROUP_SIZE) {
        double sum = g.first_input ? values[i] : 0;
        for (int s = 0; s < entry.source_count; s++) {
            const int which = source[s].buffer - g.first_input;
            if (which >= 0 && which < INPUTS_PER_LAUNCH)
                sum += input[which][g.input[which] + source[s].offset + i];
        }
        square += sum * sum;
        values[i] = relaxing ? sum * inverse_diagonal[g.inverse_diagonal + entry.offset + i]
                    : g.is_last && g.mode == GATHER_INVERT ? 1 / sum
                                                           : sum;
    }
    square = sum_over_group(square, room).x;
    if (get_local_id(0) == 0 && relaxing)
        *(g.groups == 1 ? squares + g.squares + ELEMENT
                        : scratch + ELEMENT * g.groups + get_group_id(0)) = square;
    for (int colour = 1; colour < (g.groups == 1 ? 4 : 0); colour++) {
        barrier(CLK_GLOBAL_MEM_FENCE);
        relax_primitive(entry, g, colour, values);
    }
}

__kernel void relax_gathered(GATHER_PARAMETERS)
{
    relax_primitive(ENTRIES[ELEMENT], g, g.colour, out + g.out + ENTRIES[ELEMENT].offset);
}

/* With one work-group for each entry. */
__kernel void sum_squares(GATHER_PARAMETERS)
{
    __local double4 room[GROUP_SIZE];
    double sum = 0;
    for (int group = ITEM; group < g.groups; group += GROUP_SIZE)
        sum += scratch[ELEMENT * g.groups + group];
    sum = sum_over_group(sum, room).x;
    if (ITEM == 0)
        squares[g.squares + ELEMENT] = sum;
}

/* With one item for each line. */
__kernel void solve_gathered(GATHER_PARAMETERS)
{
    __global const line_node *node = (__global const line_node *)(lines + g.lines);
    __global const int *first = (__global const int *)(node + g.line_node_count);
    if (ITEM < g.line_count)
        solve_lines(node + first[ITEM], first[ITEM + 1] - first[ITEM], out + g.out);
}
