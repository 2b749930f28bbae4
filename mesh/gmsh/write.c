#include "mesh/gmsh/gmsh.h"
#include "mesh/topology.h"

static void write_cell(FILE *file, const macro_mesh *mesh, incidence cell, int number, int tag)
{
    static const int types[] = {15, 1, 2, 4};
    const int dim = part_dim(cell.part);
    int vertex[4] = {0};
    for (int v = 0, count = 0; v <= mesh->dim; v++)
        if (cell.part >> v & 1)
            vertex[count++] = mesh->element[cell.element].vertex[v] + 1;
    /* Other programs want positive elements; these swaps keep the lattice's inner diagonal. */
    const simplex shape = mesh_simplex(mesh, cell.element);
    if (dim == mesh->dim && !simplex_is_positive(&shape)) {
        const int first = vertex[0];
        vertex[0] = vertex[2];
        vertex[2] = first;
    }
    fprintf(file, "%d %d 2 %d %d", number, types[dim], tag, tag ? tag : 1);
    for (int v = 0; v <= dim; v++)
        fprintf(file, " %d", vertex[v]);
    fputc('\n', file);
}

/* Lists each cell once per group, lowest dimension first. Without a file it only counts. */
static int write_cells(FILE *file, const macro_mesh *mesh, const mesh_topology *topology)
{
    int count = 0;
    for (int dim = 0; dim <= mesh->dim; dim++) {
        const bool whole = dim == mesh->dim;
        for (int i = 0; i < (whole ? mesh->element_count : topology->primitive_count); i++) {
            const incidence cell =
                whole ? (incidence){i, whole_part(dim)} : *topology_around(topology, i);
            int label = mesh->element[cell.element].label[cell.part];
            if (part_dim(cell.part) != dim || (!label && !whole))
                continue;
            do {
                count++;
                if (file)
                    write_cell(file, mesh, cell, count,
                               label ? mesh->group[mesh->label[label].group].tag : 0);
                label = mesh->label[label].rest;
            } while (label);
        }
    }
    return count;
}

static status write_mesh(FILE *file, const void *content)
{
    const macro_mesh *mesh = content;
    SCOPED_POOL(scratch);
    mesh_topology topology;
    TRY(topology_build(mesh, &scratch, &topology));
    fputs("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", file);
    if (mesh->group_count) {
        fprintf(file, "$PhysicalNames\n%d\n", mesh->group_count);
        for (const mesh_group *group = mesh->group; group < mesh->group + mesh->group_count;
             group++)
            fprintf(file, "%d %d \"%s\"\n", group->dim, group->tag, group->name);
        fputs("$EndPhysicalNames\n", file);
    }
    fprintf(file, "$Nodes\n%d\n", mesh->vertex_count);
    for (int v = 0; v < mesh->vertex_count; v++) {
        const double *x = mesh->vertex[v].x;
        fprintf(file, "%d %.17g %.17g %.17g\n", v + 1, x[0], x[1], x[2]);
    }
    fprintf(file, "$EndNodes\n$Elements\n%d\n", write_cells(NULL, mesh, &topology));
    write_cells(file, mesh, &topology);
    fputs("$EndElements\n", file);
    return OK;
}

status gmsh_write(const char *path, const macro_mesh *mesh)
{
    return write_file(path, write_mesh, mesh, false);
}
