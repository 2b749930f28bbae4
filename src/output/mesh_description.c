#include "src/output/mesh_description.h"

#include "mesh/labels.h"
#include "src/output/faces.h"

typedef struct {
    double count, measure;
} extent;

/* By part_number, of the elements and of all that is in a group or an entity. */
static void measure_parts(const macro_mesh *mesh, const mesh_topology *topology, double *measure)
{
    for (int n = 0; n < part_count(mesh, topology); n++) {
        const incidence own = numbered_part(mesh, topology, n);
        if (part_dim(own.part) < mesh->dim && !mesh->element[own.element].label[own.part] &&
            !mesh_entity(mesh, own.element, own.part))
            continue;
        const element_map map = mesh_map(mesh, own.element);
        measure[n] = map_measure(&map, own.part);
    }
}

/* By group; then the boundary's count, and the whole mesh's measure. */
static void measure_groups(const macro_mesh *mesh, const mesh_topology *topology,
                           const double *measure, extent *group)
{
    for (int n = 0; n < part_count(mesh, topology); n++) {
        const incidence own = numbered_part(mesh, topology, n);
        for (int label = mesh->element[own.element].label[own.part]; label;
             label = mesh->label[label].rest) {
            group[mesh->label[label].group].count++;
            group[mesh->label[label].group].measure += measure[n];
        }
        if (part_dim(own.part) == mesh->dim)
            group[mesh->group_count].measure += measure[n];
        else if (part_dim(own.part) == mesh->dim - 1 && topology_valence(topology, n) == 1)
            group[mesh->group_count].count++;
    }
}

static json_t *shapes_json(const macro_mesh *mesh, double volume)
{
    double widest = 0, worst = INFINITY, mean = 0, shortest = INFINITY, longest = 0;
    point low = mesh->vertex[0], high = low;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        worst = fmin(worst, simplex_quality(&shape));
        mean += simplex_quality(&shape) / mesh->element_count;
        widest = fmax(widest, simplex_widest_angle(&shape));
        shortest = fmin(shortest, simplex_longest_edge(&shape));
        longest = fmax(longest, simplex_longest_edge(&shape));
    }
    for (int v = 0; v < mesh->vertex_count; v++) {
        for (int axis = 0; axis < 3; axis++) {
            low.x[axis] = fmin(low.x[axis], mesh->vertex[v].x[axis]);
            high.x[axis] = fmax(high.x[axis], mesh->vertex[v].x[axis]);
        }
    }
    return json_pack("{so so s{so so} s{so so} s{so so}}", "widest_angle", json_measure(widest),
                     "measure", json_measure(volume), "quality", "min", json_measure(worst), "mean",
                     json_measure(mean), "size", "min", json_measure(shortest), "max",
                     json_measure(longest), "box", "min", json_measures(low.x, 3), "max",
                     json_measures(high.x, 3));
}

static json_t *finding_json(finding found)
{
    return json_pack("{si so}", "count", found.count, "at",
                     found.count ? json_measures(found.at.x, 3) : json_null());
}

status describe_mesh(const macro_mesh *mesh, json_t **description)
{
    SCOPED_POOL(scratch);
    mesh_topology topology;
    extent *group;
    int *component, components;
    TRY(topology_build(mesh, &scratch, &topology));
    NEW(&scratch, group, mesh->group_count + 1);
    NEW(&scratch, component, mesh->element_count);
    TRY(mesh_components(mesh, component, &components));
    double *measure;
    NEW(&scratch, measure, part_count(mesh, &topology));
    measure_parts(mesh, &topology, measure);
    measure_groups(mesh, &topology, measure, group);
    json_t *groups = json_array();
    for (int g = 0; g < mesh->group_count; g++)
        json_array_append_new(
            groups, json_pack("{so si si so so si}", "name", json_text(mesh->group[g].name), "tag",
                              mesh->group[g].tag, "dim", mesh->group[g].dim, "count",
                              json_count(group[g].count), "measure", json_measure(group[g].measure),
                              "off_mesh", mesh->group[g].stray.count));
    *description = json_pack(
        "{si si si si si so si so s{so so so}}", "dim", mesh->dim, "order", GREATER(mesh->order, 1),
        "curved", mesh->curved_count, "vertices", mesh->vertex_count, "elements",
        mesh->element_count, "boundary_facets", json_count(group[mesh->group_count].count), "parts",
        components, "groups", groups, "faults", "touching", finding_json(mesh->faults.touching),
        "hanging", finding_json(mesh->faults.hanging), "flat", finding_json(mesh->faults.flat));
    json_t *entities;
    TRY(describe_entities(mesh, &topology, measure, &entities));
    return json_object_update_new(*description, json_pack("{so si}", "entities", entities, "mended",
                                                          mesh->faults.mended)) == 0 &&
                   json_object_update_new(*description,
                                          shapes_json(mesh, group[mesh->group_count].measure)) == 0
               ? OK
               : OUT_OF_MEMORY;
}
