/* Turns a builder's lists into a macro mesh. */
#include "mesh/high_order.h"
#include "mesh/input/builder.h"
#include "mesh/input/checks.h"
#include "mesh/labels.h"
#include "mesh/outline/curving/curving.h"

/* Below this quality the stiffness matrix has no correct digits. */
static const double DEGENERATE_QUALITY = 1e-10;
/* An element of this quality has no angle over FLAT_ANGLE. */
static const double SURELY_NOT_FLAT = 0.1;

/* The distinct cells of a builder, each with the label of all its groups. */
typedef struct {
    pool memory;
    key_map index, label_index;
    int count;
    int *first_cell, *label;
    bool *is_used;        /* as a part of an element */
    unsigned char *dims;  /* by vertex of the builder: bit d if it is in a cell of that dimension */
    int *number_plus_one; /* in the mesh, of each vertex of the builder */
} distinct_cells;

static void release_distinct(distinct_cells *cells)
{
    pool_release(&cells->memory);
    key_map_release(&cells->index);
    key_map_release(&cells->label_index);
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
        for (int v = 0; v <= cell->dim; v++)
            cells->dims[cell->vertex[v]] |= (unsigned char)(1 << cell->dim);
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
                "element %lld near %s is degenerate: it has no %s; "
                "mesh that region again",
                (long long)tag, format_place(at).text, shape->dim == 2 ? "area" : "volume");
}

static simplex cell_simplex(const mesh_builder *builder, const listed_cell *cell)
{
    simplex shape = {.dim = cell->dim};
    for (int v = 0; v <= cell->dim; v++)
        shape.corner[v] = builder->vertex[cell->vertex[v]];
    return shape;
}

/* The cell that a part is, or -1. Its vertices spare most parts the search. */
static int find_part(const distinct_cells *cells, const macro_element *element, int part)
{
    for (int v = 0; v < 4; v++)
        if (part >> v & 1 && !(cells->dims[element->vertex[v]] >> part_dim(part) & 1))
            return -1;
    return key_map_find(&cells->index, simplex_key(element->vertex, part));
}

/* Makes an element that still has the builder's vertex numbers. */
static status make_element(const mesh_builder *builder, const distinct_cells *cells, int own_id,
                           macro_element *element, mesh_faults *faults)
{
    const listed_cell *cell = &builder->cell[cells->first_cell[own_id]];
    const simplex shape = cell_simplex(builder, cell);
    TRY(check_shape(&shape, cell->tag, faults));
    int order[4];
    simplex_lattice_order(&shape, order);
    for (int v = 0; v <= cell->dim; v++)
        element->vertex[v] = cell->vertex[order[v]];
    for (int part = 1; part <= whole_part(cell->dim); part++) {
        const int id = part == whole_part(cell->dim) ? own_id : find_part(cells, element, part);
        element->label[part] = id < 0 ? 0 : cells->label[id];
        if (id >= 0)
            cells->is_used[id] = true;
    }
    return OK;
}

static status keep_used_vertices(const mesh_builder *builder, int *number_plus_one,
                                 macro_mesh *mesh)
{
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

static status connect_cells(const mesh_builder *builder, distinct_cells *cells, macro_mesh *mesh)
{
    for (int c = 0; c < builder->cell_count; c++)
        mesh->dim = GREATER(mesh->dim, builder->cell[c].dim);
    if (mesh->dim < 2)
        return FAIL(
            BAD_INPUT,
            "there are no elements of two or three dimensions%s; mesh the domain (gmsh -2 or "
            "-3) and put it in a Physical Surface or Volume",
            builder->cell_count ? ", only the boundary" : "");
    NEW(&cells->memory, cells->number_plus_one, builder->vertex_count);
    NEW(&cells->memory, cells->dims, builder->vertex_count);
    NEW(&cells->memory, cells->first_cell, builder->cell_count);
    NEW(&cells->memory, cells->label, builder->cell_count);
    NEW(&cells->memory, cells->is_used, builder->cell_count);
    TRY(merge_cells(builder, mesh, cells));
    NEW(&mesh->memory, mesh->element, mesh->element_count);
    for (int id = 0, e = 0; id < cells->count; id++) {
        const listed_cell *cell = &builder->cell[cells->first_cell[id]];
        if (cell->dim == mesh->dim)
            TRY(make_element(builder, cells, id, &mesh->element[e++], &mesh->faults));
    }
    TRY(keep_used_vertices(builder, cells->number_plus_one, mesh));
    mesh->group_count = builder->group_count;
    NEW(&mesh->memory, mesh->group, mesh->group_count);
    for (int g = 0; g < mesh->group_count; g++)
        mesh->group[g] = builder->group[g];
    count_members(builder, cells, mesh);
    return OK;
}

status builder_connect(const mesh_builder *builder, macro_mesh *mesh)
{
    SCOPED(release_distinct) distinct_cells cells = {0};
    return connect_cells(builder, &cells, mesh);
}

static status add_bend(const mesh_builder *builder, const listed_cell *cell, int e,
                       macro_mesh *mesh)
{
    const simplex shape = cell_simplex(builder, cell);
    listed_nodes nodes;
    point bend[MAX_MAP_TERMS], normal;
    int corner[4];
    nodes.dim = cell->dim;
    nodes.order = GREATER(cell->order, 1);
    nodes.count = cell->order > 1 ? cell->node_count : cell->dim + 1;
    for (int n = 0; n < nodes.count; n++)
        nodes.at[n] =
            n <= cell->dim ? shape.corner[n] : builder->vertex[builder->node[cell->first_node + n]];
    simplex_lattice_order(&shape, corner);
    bend_of_nodes(&nodes, corner, mesh->order, bend);
    /* A triangle bends within its plane. */
    const simplex own = mesh_simplex(mesh, e);
    normal = point_unit(point_cross(point_minus(own.corner[1], own.corner[0]),
                                    point_minus(own.corner[2], own.corner[0])));
    for (int n = 0; n < map_terms(2, mesh->order) && mesh->dim == 2; n++) {
        const double height = point_dot(bend[n], normal);
        if (fabs(height) > 0.01 * simplex_longest_edge(&own))
            return FAIL(
                BAD_INPUT,
                "element %lld bends out of its plane: the triangles form a curved surface in 3D",
                (long long)cell->tag);
        bend[n] = point_step(bend[n], -height, normal);
    }
    return mesh_add_bend(mesh, e, bend);
}

static status add_bends(const mesh_builder *builder, const distinct_cells *cells, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    int64_t *tag;
    for (int c = 0; c < builder->cell_count; c++)
        if (builder->cell[c].dim == mesh->dim)
            mesh->order = GREATER(mesh->order, builder->cell[c].order);
    if (mesh->order < 2)
        return OK;
    if (builder->has_model)
        return FAIL(BAD_INPUT,
                    "Gmsh raised the order of the elements, and not only of the outline");
    NEW(&scratch, tag, mesh->element_count);
    for (int id = 0, e = 0; id < cells->count; id++) {
        const listed_cell *cell = &builder->cell[cells->first_cell[id]];
        if (cell->dim != mesh->dim)
            continue;
        tag[e] = cell->tag;
        TRY(add_bend(builder, cell, e++, mesh));
    }
    find_inverted(mesh, tag);
    return OK;
}

/* A cell with the mesh's vertex numbers, which are -1 where it has dropped one. */
static listed_cell renumbered(const distinct_cells *cells, listed_cell cell)
{
    for (int v = 0; v <= cell.dim; v++)
        cell.vertex[v] = cells->number_plus_one[cell.vertex[v]] - 1;
    return cell;
}

static status keep_entities(const mesh_builder *builder, const distinct_cells *cells,
                            macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    mesh_origin *origin = &mesh->origin;
    int *listed_as;
    NEW(&scratch, listed_as, mesh->vertex_count);
    NEW(&mesh->memory, origin->inside, mesh->vertex_count);
    NEW(&mesh->memory, origin->entity, mesh->element_count);
    origin->evidence = builder->evidence;
    for (int v = 0; v < builder->vertex_count; v++) {
        if (!cells->number_plus_one[v])
            continue;
        listed_as[cells->number_plus_one[v] - 1] = v;
        origin->inside[cells->number_plus_one[v] - 1] = builder->entity[v];
    }
    for (int e = 0; e < mesh->element_count; e++) {
        macro_element listed = {0};
        for (int v = 0; v <= mesh->dim; v++)
            listed.vertex[v] = listed_as[mesh->element[e].vertex[v]];
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const int id = find_part(cells, &listed, part);
            origin->entity[e][part] =
                id < 0 ? 0 : GREATER(builder->cell[cells->first_cell[id]].entity, 0);
        }
    }
    return OK;
}

static status keep_origin(const mesh_builder *builder, const distinct_cells *cells,
                          macro_mesh *mesh)
{
    bool any = false;
    for (int c = 0; c < builder->cell_count; c++)
        any |= builder->cell[c].entity > 0;
    NEW(&mesh->memory, mesh->origin.loose, builder->loose_count);
    for (int p = 0; p < builder->loose_count; p++)
        mesh->origin.loose[mesh->origin.loose_count++] = builder->loose[p];
    return any ? keep_entities(builder, cells, mesh) : OK;
}

static status follow_model(const mesh_builder *builder, const distinct_cells *cells,
                           const mesh_topology *topology, macro_mesh *mesh)
{
    SCOPED_MODEL(model);
    for (int id = 0; id < cells->count; id++) {
        const listed_cell cell = renumbered(cells, builder->cell[cells->first_cell[id]]);
        listed_nodes nodes = {cell.dim, cell.order, cell.node_count};
        if (!cells->is_used[id] || cell.dim == mesh->dim || cell.order < 2)
            continue;
        if (cell.node_count != map_terms(cell.dim, cell.order))
            return FAIL(BAD_INPUT, "the outline's elements lack their inner nodes");
        for (int n = 0; n < cell.node_count; n++)
            nodes.at[n] = builder->vertex[builder->node[cell.first_node + n]];
        TRY(model_add(&model, &nodes, cell.vertex));
    }
    if (!builder->may_wrap && model_wraps(&model)) {
        mesh->faults.misfit = INFINITY;
        return OK;
    }
    return curve_to_model(mesh, topology, &model);
}

status builder_finish(const mesh_builder *builder, macro_mesh *mesh)
{
    SCOPED(release_distinct) distinct_cells cells = {0};
    mesh_topology topology;
    TRY(connect_cells(builder, &cells, mesh));
    if (mesh->dim == 2)
        TRY(flatten_mesh(mesh));
    TRY(topology_build(mesh, &cells.memory, &topology));
    TRY(check_manifold(mesh, &topology));
    TRY(keep_origin(builder, &cells, mesh));
    TRY(add_bends(builder, &cells, mesh));
    TRY(check_bends_agree(mesh, &topology));
    TRY(unfold_mesh(mesh, &topology));
    TRY(check_overlaps(mesh, &topology));
    return builder->has_model ? follow_model(builder, &cells, &topology, mesh) : OK;
}
