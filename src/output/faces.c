#include "src/output/faces.h"

#include "mesh/element/quadrature.h"
#include "mesh/features.h"
#include "mesh/input/entities.h"
#include "mesh/labels.h"

typedef struct {
    double measure;
    point moment;
    int label; /* the one that all its parts have, or -1 */
} entity_extent;

/* Weights on a part's corners, as a point of its element. */
static barycentric_point in_element(int part, const double *weight)
{
    barycentric_point own = {{0}};
    for (int v = 0; v < 4; v++)
        own.at[v] = part >> v & 1 ? *weight++ : 0;
    return own;
}

static point centre_of(const element_map *map, int part)
{
    enum { GAUSS_POINTS = 3 };
    quadrature_point rule[GAUSS_POINTS * GAUSS_POINTS * GAUSS_POINTS];
    const simplex straight = simplex_part(&map->shape, part);
    point sum = {{0}};
    double total = 0;
    if (!map->bend || straight.dim == 0)
        return simplex_centre(&straight);
    for (int q = collapsed_gauss_rule(straight.dim, GAUSS_POINTS, rule); q-- > 0;) {
        const barycentric_point own = in_element(part, rule[q].barycentric);
        const simplex tangent = map_tangent(map, own.at), piece = simplex_part(&tangent, part);
        const double weight = rule[q].weight * simplex_measure(&piece);
        sum = point_step(sum, weight, map_point(map, own.at));
        total += weight;
    }
    return point_scaled(1 / total, sum);
}

static json_t *entity_json(const macro_mesh *mesh, geometric_entity own, entity_extent extent)
{
    json_t *groups = json_array();
    point centre = point_scaled(1 / extent.measure, extent.moment);
    /* Else the middle of a symmetric part shows as some small number. */
    const double size = own.dim ? pow(extent.measure, 1.0 / own.dim) : 0;
    for (int axis = 0; axis < 3; axis++)
        centre.x[axis] = fabs(centre.x[axis]) > 1e-4 * size ? centre.x[axis] : 0;
    for (int label = extent.label; label > 0; label = mesh->label[label].rest)
        json_array_insert_new(groups, 0, json_text(mesh->group[mesh->label[label].group].name));
    return json_pack("{ss si so so so}", "kind", ENTITY_KINDS[own.dim], "number", own.tag,
                     "measure", json_measure(extent.measure), "centre", json_measures(centre.x, 3),
                     "groups", groups);
}

status describe_entities(const macro_mesh *mesh, const mesh_topology *topology,
                         const double *measures, json_t **list)
{
    SCOPED_POOL(scratch);
    entity_list entities;
    entity_extent *extent;
    TRY(list_entities(mesh, &scratch, &entities));
    NEW(&scratch, extent, entities.count);
    for (int n = 0; n < part_count(mesh, topology) && entities.count; n++) {
        const incidence own = numbered_part(mesh, topology, n);
        const int place = entity_of_part(&entities, mesh, own),
                  label = mesh->element[own.element].label[own.part];
        if (place < 0)
            continue;
        const element_map map = mesh_map(mesh, own.element);
        const double measure = measures[n];
        const entity_extent old = extent[place];
        extent[place] = (entity_extent){old.measure + measure,
                                        point_step(old.moment, measure, centre_of(&map, own.part)),
                                        old.measure == 0 || old.label == label ? label : -1};
    }
    *list = json_array();
    for (int i = 0; i < entities.count; i++)
        json_array_append_new(*list, entity_json(mesh, entities.entity[i], extent[i]));
    return *list ? OK : OUT_OF_MEMORY;
}

static void add_corner(const element_map *map, int part, int n, int i, int j, json_t *corners)
{
    const double weight[4] = {(double)(n - i - j) / n, (double)i / n, (double)j / n};
    const point at = map_point(map, in_element(part, weight).at);
    for (int axis = 0; axis < 3; axis++)
        json_array_append_new(corners, json_real(at.x[axis]));
}

/* As straight lines or triangles. */
static void add_cells(const element_map *map, int part, json_t *corners)
{
    const int n = map->bend ? 4 : 1;
    for (int i = 0; i < 2 * n && part_dim(part) == 1; i++)
        add_corner(map, part, n, (i + 1) / 2, 0, corners);
    for (cell_run run = {0}; part_dim(part) == 2 && next_cell_run(2, n, &run);)
        for (int i = 0; i < 3 * run.count; i++)
            add_corner(map, part, n, run.node[i % 3][0] + i / 3, run.node[i % 3][1], corners);
}

static json_t *new_piece(const macro_mesh *mesh, int dim, int entity, int label)
{
    const char *name = label ? mesh->group[mesh->label[label].group].name : "";
    return json_pack("{si so so s[]}", "dim", dim, "number",
                     entity ? json_integer(entity) : json_null(), "group", json_text(name),
                     "corners");
}

status describe_faces(const macro_mesh *mesh, json_t **faces)
{
    SCOPED_POOL(scratch);
    SCOPED_MAP(index);
    mesh_topology topology;
    bool *is_feature;
    json_auto_t *pieces = json_array();
    TRY(topology_build(mesh, &scratch, &topology));
    TRY(mark_features(mesh, &topology, BY_GROUPS_AND_ENTITIES, &scratch, &is_feature));
    for (int n = 0; n < part_count(mesh, &topology); n++) {
        const incidence own = numbered_part(mesh, &topology, n);
        const int dim = part_dim(own.part), entity = mesh_entity(mesh, own.element, own.part),
                  label = mesh->element[own.element].label[own.part];
        if (mesh->dim == 3 ? dim != 2 || topology_valence(&topology, n) > 1
                           : dim == 0 || (dim == 1 && !is_feature[n]))
            continue;
        int place = (int)json_array_size(pieces);
        TRY(key_map_intern(&index, (map_key){{dim, entity, label}}, &place));
        if (place == (int)json_array_size(pieces))
            json_array_append_new(pieces, new_piece(mesh, dim, entity, label));
        const element_map map = mesh_map(mesh, own.element);
        add_cells(&map, own.part,
                  json_object_get(json_array_get(pieces, (size_t)place), "corners"));
    }
    *faces = json_pack("{si sO}", "dim", mesh->dim, "pieces", pieces);
    return *faces ? OK : OUT_OF_MEMORY;
}
