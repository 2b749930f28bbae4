#include "mesh/input/revolution.h"

/* Of the mesh's extent. */
static const double ROUND_OFF = 1e-11, CAD_TOLERANCE = 2e-6;
/* Of the shortest edge at a vertex. A mesh that is finer there means its radius. */
static const double UNRESOLVED = 1e-3;

static status negative_radius(point at)
{
    return FAIL(BAD_INPUT,
                "the mesh has a negative radius at %s; x is the radius and y the axis, so mesh "
                "only the half with x >= 0",
                format_place(at).text);
}

static status remove_cad_noise(macro_mesh *mesh, const bool *is_wire, double *moved)
{
    SCOPED_POOL(scratch);
    const double extent = mesh_extent(mesh);
    bool *stays;
    NEW(&scratch, stays, mesh->vertex_count);
    for (const macro_element *own = mesh->element; own < mesh->element + mesh->element_count;
         own++) {
        for (int edge = 0; edge < 3; edge++) {
            const int end[2] = {own->vertex[EDGE_ENDS[edge][0]], own->vertex[EDGE_ENDS[edge][1]]};
            const point a = mesh->vertex[end[0]], b = mesh->vertex[end[1]];
            const double noise =
                fmin(CAD_TOLERANCE * extent, UNRESOLVED * point_length(point_minus(a, b)));
            const bool is_meant = is_wire[own->label[edge_part(edge)]] &&
                                  fmin(a.x[0], b.x[0]) > 0 && fmax(a.x[0], b.x[0]) <= noise;
            for (int i = 0; i < 2; i++)
                stays[end[i]] |= is_meant || fabs(mesh->vertex[end[i]].x[0]) > noise;
        }
    }
    for (int v = 0; v < mesh->vertex_count; v++) {
        double *radius = &mesh->vertex[v].x[0];
        if (stays[v] || fabs(*radius) <= ROUND_OFF * extent)
            continue;
        *moved = fmax(*moved, fabs(*radius));
        *radius = 0;
    }
    return OK;
}

status mesh_revolve(macro_mesh *mesh, const bool *is_wire, double *moved)
{
    if (mesh->dim != 2)
        return FAIL(BAD_INPUT, "it needs a 2D mesh of the body's section, but the mesh is 3D");
    if (mesh_is_tilted(mesh))
        return FAIL(BAD_INPUT, "the mesh must lie in the plane of x and y");
    const double noise = ROUND_OFF * mesh_extent(mesh);
    if (is_wire)
        TRY(remove_cad_noise(mesh, is_wire, moved));
    for (point *at = mesh->vertex; at < mesh->vertex + mesh->vertex_count; at++) {
        if (at->x[0] < -noise)
            return negative_radius(*at);
        at->x[0] = at->x[0] > noise ? at->x[0] : 0;
    }
    barycentric_point node[MAX_MAP_TERMS];
    const int count = lattice_nodes(2, MAX_ORDER, node);
    for (int e = 0; e < mesh->element_count; e++) {
        const element_map map = mesh_map(mesh, e);
        for (int n = 0; n < count && map.bend; n++)
            if (map_point(&map, node[n].at).x[0] < -1e3 * noise - *moved)
                return negative_radius(map_point(&map, node[n].at));
    }
    mesh->revolved = true;
    return OK;
}
