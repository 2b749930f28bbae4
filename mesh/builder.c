#include "mesh/builder.h"

#include "mesh/topology.h"

#include <stdio.h>
#include <string.h>

/* Below this quality the stiffness matrix has no correct digits. */
static const double DEGENERATE_QUALITY = 1e-10;
/* Fourth powers of lengths must stay within the range of a double. */
static const double LARGEST_LENGTH = 1e40, SMALLEST_LENGTH = 1e-40;
enum { MAX_GROUPS_OF_A_CELL = 1000 };

void builder_release(mesh_builder *builder)
{
    key_map_release(&builder->group_index);
    pool_release(&builder->memory);
}

status builder_add_vertex(mesh_builder *builder, point at)
{
    for (int axis = 0; axis < 3; axis++)
        if (!(fabs(at.x[axis]) <= LARGEST_LENGTH))
            return FAIL(BAD_INPUT,
                        "the node at (%g, %g, %g) has a coordinate that is not finite "
                        "or is over %g; mend the geometry and mesh it again",
                        at.x[0], at.x[1], at.x[2], LARGEST_LENGTH);
    if (builder->vertex_count >= 4 * MAX_ELEMENTS)
        return FAIL(BAD_INPUT, "more than %d nodes; use a coarser mesh", 4 * MAX_ELEMENTS);
    GROW(&builder->memory, builder->vertex, builder->vertex_count);
    builder->vertex[builder->vertex_count++] = at;
    return OK;
}

status builder_add_cell(mesh_builder *builder, listed_cell cell)
{
    if (builder->cell_count >= MAX_ELEMENTS)
        return FAIL(BAD_INPUT, "more than %d elements; use a coarser mesh and more levels",
                    MAX_ELEMENTS);
    GROW(&builder->memory, builder->cell, builder->cell_count);
    builder->cell[builder->cell_count++] = cell;
    return OK;
}

status builder_group(mesh_builder *builder, int dim, int tag, const char *name, int *group)
{
    *group = builder->group_count;
    TRY(key_map_intern(&builder->group_index, (map_key){{dim, tag}}, group));
    if (*group == builder->group_count) {
        if (builder->group_count >= MAX_GROUPS)
            return FAIL(BAD_INPUT, "more than %d physical groups", MAX_GROUPS);
        GROW(&builder->memory, builder->group, builder->group_count);
        builder->group[builder->group_count++] = (mesh_group){.dim = dim, .tag = tag};
        snprintf(builder->group[*group].name, GROUP_NAME_SIZE, "%d", tag);
    }
    if (name && *name)
        snprintf(builder->group[*group].name, GROUP_NAME_SIZE, "%s", name);
    return OK;
}

/* The distinct cells of a builder, each with the label of all its groups. */
typedef struct {
    key_map index, label_index;
    int count;
    int *first_cell, *label;
} distinct_cells;

static void release_distinct(distinct_cells *cells)
{
    key_map_release(&cells->index);
    key_map_release(&cells->label_index);
}

static status add_to_label(macro_mesh *mesh, key_map *index, int group, int *label)
{
    int depth = 0;
    for (int l = *label; l; l = mesh->label[l].rest, depth++)
        if (mesh->label[l].group == group)
            return OK;
    if (depth >= MAX_GROUPS_OF_A_CELL)
        return FAIL(BAD_INPUT, "an element is in more than %d groups", MAX_GROUPS_OF_A_CELL);
    const mesh_label longer = {group, *label};
    *label = mesh->label_count;
    TRY(key_map_intern(index, (map_key){{longer.group, longer.rest}}, label));
    if (*label == mesh->label_count) {
        GROW(&mesh->memory, mesh->label, mesh->label_count);
        mesh->label[mesh->label_count++] = longer;
    }
    return OK;
}

static status merge_cells(const mesh_builder *builder, macro_mesh *mesh, distinct_cells *cells)
{
    GROW(&mesh->memory, mesh->label, mesh->label_count);
    mesh->label[mesh->label_count++] = (mesh_label){-1, 0};
    for (int c = 0; c < builder->cell_count; c++) {
        const listed_cell *cell = &builder->cell[c];
        int id = cells->count;
        TRY(key_map_intern(&cells->index, simplex_key(cell->vertex, whole_part(cell->dim)), &id));
        if (id == cells->count) {
            cells->first_cell[cells->count++] = c;
            mesh->element_count += cell->dim == mesh->dim;
        }
        if (cell->group >= 0)
            TRY(add_to_label(mesh, &cells->label_index, cell->group, &cells->label[id]));
    }
    return OK;
}

static status check_shape(const simplex *shape, int64_t tag)
{
    if (simplex_longest_edge(shape) >= SMALLEST_LENGTH &&
        simplex_quality(shape) > DEGENERATE_QUALITY)
        return OK;
    const point at = simplex_centre(shape);
    return FAIL(BAD_INPUT,
                "element %lld near (%g, %g, %g) is degenerate: it has no %s; "
                "mesh that region again",
                (long long)tag, at.x[0], at.x[1], at.x[2], shape->dim == 2 ? "area" : "volume");
}

/* Makes an element that still has the builder's vertex numbers. */
static status make_element(const mesh_builder *builder, const distinct_cells *cells,
                           const listed_cell *cell, macro_element *element)
{
    simplex shape = {.dim = cell->dim};
    for (int v = 0; v <= cell->dim; v++)
        shape.corner[v] = builder->vertex[cell->vertex[v]];
    TRY(check_shape(&shape, cell->tag));
    int order[4];
    simplex_lattice_order(&shape, order);
    for (int v = 0; v <= cell->dim; v++)
        element->vertex[v] = cell->vertex[order[v]];
    for (int part = 1; part <= whole_part(cell->dim); part++) {
        const int id = key_map_find(&cells->index, simplex_key(element->vertex, part));
        element->label[part] = id < 0 ? 0 : cells->label[id];
    }
    return OK;
}

static status keep_used_vertices(const mesh_builder *builder, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    int *number_plus_one;
    NEW(&scratch, number_plus_one, builder->vertex_count);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            int *vertex = &mesh->element[e].vertex[v];
            if (!number_plus_one[*vertex]) {
                GROW(&mesh->memory, mesh->vertex, mesh->vertex_count);
                mesh->vertex[mesh->vertex_count++] = builder->vertex[*vertex];
                number_plus_one[*vertex] = mesh->vertex_count;
            }
            *vertex = number_plus_one[*vertex] - 1;
        }
    }
    return OK;
}

static status check_flat(const macro_mesh *mesh)
{
    point tangent[3];
    mesh_axes(mesh, tangent);
    const point normal = point_cross(tangent[0], tangent[1]);
    double extent = 0, height = 0;
    for (int v = 0; v < mesh->vertex_count; v++) {
        const point offset = point_minus(mesh->vertex[v], mesh->vertex[0]);
        extent = fmax(extent, point_length(offset));
        height = fmax(height, fabs(point_dot(offset, normal)));
    }
    if (height > 1e-7 * extent)
        return FAIL(BAD_INPUT,
                    "the triangles form a curved surface in 3D, or only the boundary of "
                    "a volume; mesh the volume (gmsh -3) and put it in a Physical Volume");
    return OK;
}

/* Two elements that share a facet must lie on its two sides. */
static bool is_folded(const macro_mesh *mesh, const incidence *pair)
{
    const int whole = whole_part(mesh->dim);
    const simplex first = mesh_simplex(mesh, pair[0].element);
    const simplex second = mesh_simplex(mesh, pair[1].element);
    double barycentric[4];
    simplex_barycentric(&first, second.corner[__builtin_ctz((unsigned)(whole ^ pair[1].part))],
                        barycentric);
    return barycentric[__builtin_ctz((unsigned)(whole ^ pair[0].part))] > 0;
}

static status check_manifold(const macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    mesh_topology topology;
    TRY(topology_build(mesh, &scratch, &topology));
    for (int p = 0; p < topology.primitive_count; p++) {
        const incidence *around = topology_around(&topology, p);
        const int count = topology_valence(&topology, p);
        if (part_dim(around->part) != mesh->dim - 1 || count == 1 ||
            (count == 2 && !is_folded(mesh, around)))
            continue;
        const simplex shape = mesh_simplex(mesh, around->element);
        const simplex facet = simplex_part(&shape, around->part);
        const point at = simplex_centre(&facet);
        return FAIL(BAD_INPUT,
                    "the mesh is %s: %d elements overlap at the %s near (%g, %g, %g); "
                    "remove overlapping parts (BooleanFragments in Gmsh) and mesh again",
                    count > 2 ? "non-manifold" : "folded", count, mesh->dim == 2 ? "edge" : "face",
                    at.x[0], at.x[1], at.x[2]);
    }
    return OK;
}

status builder_finish(const mesh_builder *builder, macro_mesh *mesh)
{
    for (int c = 0; c < builder->cell_count; c++)
        mesh->dim = GREATER(mesh->dim, builder->cell[c].dim);
    if (mesh->dim < 2)
        return FAIL(BAD_INPUT,
                    "there are no triangles or tetrahedra%s; mesh the domain (gmsh -2 or "
                    "-3) and put it in a Physical Surface or Volume",
                    builder->cell_count ? ", only the boundary" : "");
    SCOPED_POOL(scratch);
    __attribute__((cleanup(release_distinct))) distinct_cells cells = {0};
    NEW(&scratch, cells.first_cell, builder->cell_count);
    NEW(&scratch, cells.label, builder->cell_count);
    TRY(merge_cells(builder, mesh, &cells));
    NEW(&mesh->memory, mesh->element, mesh->element_count);
    for (int id = 0, e = 0; id < cells.count; id++) {
        const listed_cell *cell = &builder->cell[cells.first_cell[id]];
        if (cell->dim == mesh->dim)
            TRY(make_element(builder, &cells, cell, &mesh->element[e++]));
    }
    TRY(keep_used_vertices(builder, mesh));
    mesh->group_count = builder->group_count;
    NEW(&mesh->memory, mesh->group, mesh->group_count);
    for (int g = 0; g < mesh->group_count; g++)
        mesh->group[g] = builder->group[g];
    if (mesh->dim == 2)
        TRY(check_flat(mesh));
    return check_manifold(mesh);
}
