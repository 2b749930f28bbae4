#include "mesh/outline/seams.h"

#include "mesh/outline/arcs.h"

/* Of the seams at a vertex, the sums of their directions away from it and of their lengths. */
typedef struct {
    int count;
    point away;
    double length;
} seam_joint;

static geometric_entity inside(const macro_mesh *mesh, int vertex)
{
    return mesh->origin.inside ? mesh->origin.inside[vertex] : (geometric_entity){0};
}

/* Zero at a corner. */
static point curvature_at(const macro_mesh *mesh, const seam_joint *joint, int vertex)
{
    const geometric_entity own = inside(mesh, vertex);
    const double kink = 2 * asin(fmin(point_length(joint[vertex].away) / 2, 1));
    const bool smooth = own.tag ? own.dim == 1 && (kink < MOST_UNKNOWN ||
                                                   mesh->origin.evidence == ENTITIES_WITH_BOUNDS)
                                : kink < MOST_UNKNOWN;
    return joint[vertex].count == 2 && smooth && kink > LEAST_KINK
               ? point_scaled(2 / joint[vertex].length, joint[vertex].away)
               : (point){{0}};
}

static point gap_of_chord(const macro_mesh *mesh, const seam_joint *joint, const int end[2])
{
    const point chord = point_minus(mesh->vertex[end[1]], mesh->vertex[end[0]]);
    const point first = curvature_at(mesh, joint, end[0]), last = curvature_at(mesh, joint, end[1]);
    const int known = (point_length(first) > 0) + (point_length(last) > 0);
    /* Without entities, one kink alone is a polygon's. */
    if (!known || (!inside(mesh, end[0]).tag && point_dot(first, last) <= 0))
        return (point){{0}};
    point sum = point_step(first, 1, last);
    sum = point_step(sum, -point_dot(sum, chord) / point_dot(chord, chord), chord);
    return point_scaled(-point_dot(chord, chord) / (12 * known), sum);
}

static int edge_of_part(int part)
{
    int edge = 0;
    while (edge_part(edge) != part)
        edge++;
    return edge;
}

status demand_seam_shifts(const macro_mesh *mesh, const mesh_topology *topology,
                          const bool *is_feature, move_fit *fit)
{
    SCOPED_POOL(scratch);
    seam_joint *joint;
    int count = 0;
    incidence *seam = NULL;
    NEW(&scratch, joint, mesh->vertex_count);
    for (int p = 0; p < topology->primitive_count && mesh->dim == 3; p++) {
        const incidence own = *topology_around(topology, p);
        if (!is_feature[p] || part_dim(own.part) != 1)
            continue;
        GROW(&scratch, seam, count);
        seam[count++] = own;
        const map_key ends = simplex_key(mesh->element[own.element].vertex, own.part);
        for (int v = 0; v < 2; v++) {
            seam_joint *at = &joint[ends.word[v]];
            const point away =
                point_minus(mesh->vertex[ends.word[1 - v]], mesh->vertex[ends.word[v]]);
            *at = (seam_joint){at->count + 1, point_step(at->away, 1, point_unit(away)),
                               at->length + point_length(away)};
        }
    }
    for (int s = 0; s < count; s++) {
        const element_map map = mesh_map(mesh, seam[s].element);
        const map_key ends = simplex_key(mesh->element[seam[s].element].vertex, seam[s].part);
        TRY(demand_shift(fit, ends,
                         mesh->curved_count ? gap_to_circle(&map, edge_of_part(seam[s].part))
                                            : gap_of_chord(mesh, joint, ends.word)));
    }
    return OK;
}
