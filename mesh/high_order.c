#include "mesh/high_order.h"

#include "mesh/element/jacobian.h"

static const int GMSH_EDGES[6][2] = {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}};
static const int GMSH_FACES[4][4] = {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}};

static void add_node(node_numbering *nodes, const int base[4], int a, int of_a, int b, int of_b)
{
    int *weight = nodes->weight[nodes->count++];
    COPY(weight, base, 4);
    weight[a] += of_a;
    weight[b] += of_b;
}

/* The nodes inside a face or a cell are those of a smaller one, one step in from every side. */
static void add_simplex(node_numbering *nodes, int dim, const int corner[4], int order,
                        const int outer[4], int inset)
{
    int base[4];
    COPY(base, outer, 4);
    for (int v = 0; v <= dim; v++)
        base[corner[v]] += inset;
    for (int v = 0; order >= 0 && v <= (order ? dim : 0); v++)
        add_node(nodes, base, corner[v], order, 0, 0);
    for (int e = 0; e < dim * (dim + 1) / 2; e++)
        for (int t = 1; t < order; t++)
            add_node(nodes, base, corner[GMSH_EDGES[e][0]], order - t, corner[GMSH_EDGES[e][1]], t);
    for (int f = 0; f < 4 && dim == 3 && order >= 3; f++)
        add_simplex(nodes, 2, GMSH_FACES[f], order - 3, base, 1);
    if (dim >= 2 && order > dim)
        add_simplex(nodes, dim, corner, order - dim - 1, base, 1);
}

node_numbering number_nodes(int dim, int order)
{
    node_numbering nodes;
    nodes.count = 0;
    add_simplex(&nodes, dim, (int[]){0, 1, 2, 3}, order, (int[]){0, 0, 0, 0}, 0);
    return nodes;
}

/* For a node that is not listed: each edge's bend, fading towards the other corners. */
static point blend_edges(const element_map *edges, const int weight[4])
{
    point sum = {{0}};
    for (int e = 0; e < edge_count(edges->shape.dim); e++) {
        const int a = EDGE_ENDS[e][0], b = EDGE_ENDS[e][1];
        const double of_a = (double)weight[a] / edges->order,
                     of_b = (double)weight[b] / edges->order;
        double along[4] = {0};
        along[a] = (1 + of_a - of_b) / 2;
        along[b] = 1 - along[a];
        sum = point_step(sum, of_a * of_b / (along[a] * along[b]), map_bend(edges, along));
    }
    return sum;
}

void bend_of_nodes(const listed_nodes *cell, const int corner[4], int order, point *bend)
{
    const int dim = cell->dim, own = cell->order;
    const node_numbering nodes = number_nodes(dim, own);
    point values[MAX_MAP_TERMS], terms[MAX_MAP_TERMS];
    element_map listed = {.shape.dim = dim, .order = own, .bend = terms};
    CLEAR(values, nodes.count);
    for (int n = 0; n < nodes.count; n++) {
        const int *weight = nodes.weight[n];
        point *value = &values[lattice_index(own, weight[1], weight[2], weight[3])];
        if (n == cell->count) {
            COPY(terms, values, nodes.count);
            interpolate_nodes(dim, own, terms);
        }
        *value =
            n < cell->count ? point_minus(cell->at[n], cell->at[0]) : blend_edges(&listed, weight);
        for (int v = 1; v <= dim && n < cell->count; v++)
            *value =
                point_step(*value, -(double)weight[v] / own, point_minus(cell->at[v], cell->at[0]));
    }
    COPY(terms, values, nodes.count);
    interpolate_nodes(dim, own, terms);
    barycentric_point node[MAX_MAP_TERMS];
    for (int n = lattice_nodes(dim, order, node); n-- > 0;) {
        double as_listed[4] = {0};
        for (int v = 0; v <= dim; v++)
            as_listed[corner[v]] = node[n].at[v];
        bend[n] = map_bend(&listed, as_listed);
    }
}

void find_inverted(macro_mesh *mesh, const int64_t *tag)
{
    mesh_faults *faults = &mesh->faults;
    faults->inverted.count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        const element_map map = mesh_map(mesh, e);
        barycentric_point place = {{1}};
        if (least_jacobian(&map, 0, &place) >= INVERTED_BELOW)
            continue;
        const point at = map_point(&map, place.at);
        faults->inverted_tag = faults->inverted.count ? faults->inverted_tag : tag[e];
        note_finding(&faults->inverted, &at);
    }
}

/* At a point of a shared part that has no symmetry, so that every node's bend shows there. */
static point bend_of_part(const macro_mesh *mesh, incidence at)
{
    static const double weight[3][3] = {{1}, {0.38, 0.62}, {0.23, 0.31, 0.46}};
    const element_map map = mesh_map(mesh, at.element);
    double barycentric[4] = {0};
    int corner[3];
    part_orientation(mesh->element[at.element].vertex, at.part, corner);
    for (int c = 0; c <= part_dim(at.part); c++)
        barycentric[corner[c]] = weight[part_dim(at.part)][c];
    return map_bend(&map, barycentric);
}

status check_bends_agree(const macro_mesh *mesh, const mesh_topology *topology)
{
    for (int p = mesh->vertex_count; p < topology->primitive_count && mesh->curved_count; p++) {
        const incidence *around = topology_around(topology, p);
        const simplex shape = mesh_simplex(mesh, around->element),
                      part = simplex_part(&shape, around->part);
        const point first = bend_of_part(mesh, around[0]), at = simplex_centre(&part);
        const double slack = 1e-5 * (simplex_longest_edge(&shape) + point_length(at));
        for (int i = 1; i < topology_valence(topology, p); i++)
            if (point_length(point_minus(bend_of_part(mesh, around[i]), first)) > slack)
                return FAIL(BAD_INPUT,
                            "the elements near %s share corners but not the nodes "
                            "between them; mesh all parts together, with one order",
                            format_place(at).text);
    }
    return OK;
}
