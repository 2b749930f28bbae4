#include "mesh/builder.h"

#include "mesh/checks.h"

#include <stdio.h>
#include <string.h>

/* Below this quality the stiffness matrix has no correct digits. */
static const double DEGENERATE_QUALITY = 1e-10;
/* An element of this quality has no angle over FLAT_ANGLE. */
static const double SURELY_NOT_FLAT = 0.1;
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
    bool *is_used; /* as a part of an element */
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

static void note_if_flat(const simplex *shape, int64_t tag, mesh_faults *faults)
{
    const double angle = simplex_widest_angle(shape);
    faults->flat.count += angle > FLAT_ANGLE;
    if (angle > fmax(FLAT_ANGLE, faults->widest_angle)) {
        faults->flat.at = simplex_centre(shape);
        faults->flattest_tag = tag;
        faults->widest_angle = angle;
    }
}

static status check_shape(const simplex *shape, int64_t tag, mesh_faults *faults)
{
    const double quality = simplex_quality(shape);
    if (simplex_longest_edge(shape) >= SMALLEST_LENGTH && quality > DEGENERATE_QUALITY) {
        if (quality < SURELY_NOT_FLAT)
            note_if_flat(shape, tag, faults);
        return OK;
    }
    const point at = simplex_centre(shape);
    return FAIL(BAD_INPUT,
                "element %lld near (%g, %g, %g) is degenerate: it has no %s; "
                "mesh that region again",
                (long long)tag, at.x[0], at.x[1], at.x[2], shape->dim == 2 ? "area" : "volume");
}

static simplex cell_simplex(const mesh_builder *builder, const listed_cell *cell)
{
    simplex shape = {.dim = cell->dim};
    for (int v = 0; v <= cell->dim; v++)
        shape.corner[v] = builder->vertex[cell->vertex[v]];
    return shape;
}

/* Makes an element that still has the builder's vertex numbers. */
static status make_element(const mesh_builder *builder, const distinct_cells *cells,
                           const listed_cell *cell, macro_element *element, mesh_faults *faults)
{
    const simplex shape = cell_simplex(builder, cell);
    TRY(check_shape(&shape, cell->tag, faults));
    int order[4];
    simplex_lattice_order(&shape, order);
    for (int v = 0; v <= cell->dim; v++)
        element->vertex[v] = cell->vertex[order[v]];
    for (int part = 1; part <= whole_part(cell->dim); part++) {
        const int id = key_map_find(&cells->index, simplex_key(element->vertex, part));
        element->label[part] = id < 0 ? 0 : cells->label[id];
        if (id >= 0)
            cells->is_used[id] = true;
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

static void count_members(const mesh_builder *builder, const distinct_cells *cells,
                          macro_mesh *mesh)
{
    for (int id = 0; id < cells->count; id++) {
        for (int label = cells->label[id]; label; label = mesh->label[label].rest) {
            mesh_group *group = &mesh->group[mesh->label[label].group];
            group->listed++;
            if (cells->is_used[id])
                continue;
            const simplex shape = cell_simplex(builder, &builder->cell[cells->first_cell[id]]);
            const point centre = simplex_centre(&shape);
            note_finding(&group->stray, &centre);
        }
    }
}

status builder_assemble(const mesh_builder *builder, macro_mesh *mesh)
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
    NEW(&scratch, cells.is_used, builder->cell_count);
    TRY(merge_cells(builder, mesh, &cells));
    NEW(&mesh->memory, mesh->element, mesh->element_count);
    for (int id = 0, e = 0; id < cells.count; id++) {
        const listed_cell *cell = &builder->cell[cells.first_cell[id]];
        if (cell->dim == mesh->dim)
            TRY(make_element(builder, &cells, cell, &mesh->element[e++], &mesh->faults));
    }
    TRY(keep_used_vertices(builder, mesh));
    mesh->group_count = builder->group_count;
    NEW(&mesh->memory, mesh->group, mesh->group_count);
    for (int g = 0; g < mesh->group_count; g++)
        mesh->group[g] = builder->group[g];
    count_members(builder, &cells, mesh);
    return OK;
}

status builder_finish(const mesh_builder *builder, macro_mesh *mesh)
{
    TRY(builder_assemble(builder, mesh));
    if (mesh->dim == 2)
        TRY(flatten_mesh(mesh));
    return check_contacts(mesh);
}
