/* Gauss-Seidel inside an element, in the order of the eight colours: even planes before odd ones,
 * in a plane even rows before odd ones, and in a row even nodes before odd ones. */

/* Every `step`-th node of a row from `node` on, all of one colour. */
INLINE void relax_nodes_in(int dim, equation e, double relaxation, int4 node, int step)
{
    const int end = e.n - node.y - node.z, row = lattice_index(e.n, 0, node.y, node.z);
    __global double *u = (__global double *)e.u + row;
    if (e.form->varies) {
        for (; node.x < end; node.x += step) {
            const double2 found = residual_at(dim, e, node);
            u[node.x] += relaxation * found.x / found.y;
        }
        return;
    }
    const double scale = relaxation / e.form->weight[0][DIAGONAL];
    for (; node.x < end; node.x += step)
        u[node.x] += scale * plain_residual_in(dim, e, node, row + node.x);
}

void relax_nodes(PASS_PARAMETERS, int i, int j, int k, int step)
{
    if (j < 1 || (p.dim == 3 && k < 1) || i + j + k >= p.n ||
        p.sweep >= (p.by_shape ? OPERATOR->sweeps : 1))
        return;
    if (p.dim == 2)
        relax_nodes_in(2, EQUATION, OPERATOR->relaxation, (int4)(i, j, 0, 0), step);
    else
        relax_nodes_in(3, EQUATION, OPERATOR->relaxation, (int4)(i, j, k, 0), step);
}

/* For small lattices. The nodes of one colour form a shifted copy of the coarser lattice. */
void relax_colour_item(PASS_PARAMETERS, int item)
{
    const int4 node = 2 * node_at(p.dim, p.n / 2, item);
    relax_nodes(PASS_ARGUMENTS, node.x + 2 - (p.colour & 1), node.y + (p.colour >> 1 & 1),
                node.z + (p.colour >> 2), p.n);
}

/* For large ones. A work-group takes a strip of rows in one plane, and walks through it with all
 * four of the plane's colours, so that it fetches each row once. The odd row between two strips,
 * their seam, needs both and waits for a second launch. `p.colour` is the launch's first. */
__kernel void sweep(PASS_PARAMETERS)
{
    /* Planes come in bands that have the same number of strips. */
    const int band = p.dim == 2 ? 1 : p.strip / 2, group = get_group_id(0);
    const int4 strip = node_at(2, p.n / p.strip - 1, group / band);
    const int k = strip.y * p.strip + 2 * (group % band) + (p.colour >> 2),
              first = strip.x * p.strip;
    const bool is_seam = p.colour & 2;
    /* Where rows are short, several go side by side. */
    int rows = 1;
    while (!is_seam && 2 * rows < p.strip && rows * (p.n - k - first) <= GROUP_SIZE)
        rows *= 2;
    const int width = GROUP_SIZE / rows, row = get_local_id(0) / width,
              column = get_local_id(0) % width;
    const int turns = is_seam ? 2 : 4 * ((min(p.strip, p.n - k - first) - 1) / (2 * rows) + 1);
    for (int turn = 0; turn < turns; turn++) {
        const int colour = (turn + p.colour) & 3,
                  j = first + 2 * (turn / 4 * rows + row) - colour / 2;
        if (is_seam || j >= first)
            relax_nodes(PASS_ARGUMENTS, 2 * column + 2 - colour % 2, j, k, 2 * width);
        barrier(CLK_GLOBAL_MEM_FENCE);
    }
}
