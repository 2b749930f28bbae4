#include "base/key_map.h"
#include "mesh/high_order.h"
#include "mesh/input/gmsh/gmsh.h"
#include "mesh/input/gmsh/types.h"

/* Without a file, it numbers the nodes between the vertices and counts the cells. */
typedef struct {
    pool memory;
    FILE *file;
    const macro_mesh *mesh;
    mesh_topology topology;
    int order, cell_count, node_count;
    key_map node_index;
    point *node;
} mesh_writer;

/* A node is known by the part that it lies inside, and its weights there in shared order. */
static status node_number(mesh_writer *writer, int element, const int weight[4], int *number)
{
    const macro_mesh *mesh = writer->mesh;
    const int *vertex = mesh->element[element].vertex;
    int part = 0, corner[3] = {1, 2, 3}, index = writer->node_count;
    for (int v = 0; v < 4; v++)
        part |= (weight[v] > 0) << v;
    const bool inner = part == whole_part(mesh->dim);
    if (!inner)
        part_orientation(vertex, part, corner);
    if (part_dim(part) == 0) {
        *number = vertex[corner[0]] + 1;
        return OK;
    }
    const map_key key = {{inner ? -1 - element : writer->topology.primitive[element][part],
                          weight[corner[0]], weight[corner[1]], inner ? weight[0] : 0}};
    TRY(key_map_intern(&writer->node_index, key, &index));
    if (index == writer->node_count) {
        const element_map map = mesh_map(mesh, element);
        GROW(&writer->memory, writer->node, writer->node_count);
        writer->node[writer->node_count++] = map_node(&map, writer->order, weight + 1);
    }
    *number = mesh->vertex_count + index + 1;
    return OK;
}

static int type_of(int dim, int order)
{
    const element_type *type = SIMPLEX_TYPES;
    while (type->dim != dim || (dim > 0 && type->order != order))
        type++;
    return type->type;
}

static status write_cell(mesh_writer *writer, incidence cell, int tag)
{
    const int dim = part_dim(cell.part);
    const node_numbering nodes = number_nodes(dim, writer->order);
    int corner[4] = {0};
    for (int v = 0, count = 0; v <= writer->mesh->dim; v++)
        if (cell.part >> v & 1)
            corner[count++] = v;
    /* Other programs want positive elements; this swap keeps the lattice's inner diagonal. */
    const simplex shape = mesh_simplex(writer->mesh, cell.element);
    if (dim == shape.dim && !simplex_is_positive(&shape)) {
        corner[0] = 2;
        corner[2] = 0;
    }
    writer->cell_count++;
    if (writer->file)
        fprintf(writer->file, "%d %d 2 %d %d", writer->cell_count, type_of(dim, writer->order), tag,
                tag ? tag : 1);
    for (int n = 0, number; n < nodes.count; n++) {
        int weight[4] = {0};
        for (int c = 0; c <= dim; c++)
            weight[corner[c]] = nodes.weight[n][c];
        TRY(node_number(writer, cell.element, weight, &number));
        if (writer->file)
            fprintf(writer->file, " %d%s", number, n + 1 == nodes.count ? "\n" : "");
    }
    return OK;
}

/* Lists each cell once per group, lowest dimension first. */
static status write_cells(mesh_writer *writer)
{
    const macro_mesh *mesh = writer->mesh;
    writer->cell_count = 0;
    for (int dim = 0; dim <= mesh->dim; dim++) {
        const bool whole = dim == mesh->dim;
        for (int i = 0; i < (whole ? mesh->element_count : writer->topology.primitive_count); i++) {
            const incidence cell =
                whole ? (incidence){i, whole_part(dim)} : *topology_around(&writer->topology, i);
            int label = mesh->element[cell.element].label[cell.part];
            if (part_dim(cell.part) != dim || (!label && !whole))
                continue;
            do {
                TRY(write_cell(writer, cell,
                               label ? mesh->group[mesh->label[label].group].tag : 0));
                label = mesh->label[label].rest;
            } while (label);
        }
    }
    return OK;
}

static void release_writer(mesh_writer *writer)
{
    key_map_release(&writer->node_index);
    pool_release(&writer->memory);
}

static status write_mesh(FILE *file, const void *content)
{
    const macro_mesh *mesh = content;
    SCOPED(release_writer)
    mesh_writer writer = {.mesh = mesh, .order = mesh->curved_count ? mesh->order : 1};
    TRY(topology_build(mesh, &writer.memory, &writer.topology));
    TRY(write_cells(&writer));
    fputs("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", file);
    if (mesh->group_count) {
        fprintf(file, "$PhysicalNames\n%d\n", mesh->group_count);
        for (const mesh_group *group = mesh->group; group < mesh->group + mesh->group_count;
             group++)
            fprintf(file, "%d %d \"%s\"\n", group->dim, group->tag, group->name);
        fputs("$EndPhysicalNames\n", file);
    }
    fprintf(file, "$Nodes\n%d\n", mesh->vertex_count + writer.node_count);
    for (int v = 0; v < mesh->vertex_count + writer.node_count; v++) {
        const double *x =
            v < mesh->vertex_count ? mesh->vertex[v].x : writer.node[v - mesh->vertex_count].x;
        fprintf(file, "%d %.17g %.17g %.17g\n", v + 1, x[0], x[1], x[2]);
    }
    fprintf(file, "$EndNodes\n$Elements\n%d\n", writer.cell_count);
    writer.file = file;
    TRY(write_cells(&writer));
    fputs("$EndElements\n", file);
    return OK;
}

status gmsh_write(const char *path, const macro_mesh *mesh)
{
    return write_file(path, write_mesh, mesh, false);
}
