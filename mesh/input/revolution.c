#include "mesh/input/revolution.h"

#include "mesh/box_tree.h"

/* Of the mesh's extent. */
static const double ON_THE_AXIS = 1e-11;

static status negative_radius(point at)
{
    return FAIL(BAD_INPUT,
                "the mesh has a negative radius at (%g, %g); x is the radius and y the axis, so "
                "mesh only the half with x >= 0",
                at.x[0], at.x[1]);
}

status mesh_revolve(macro_mesh *mesh)
{
    if (mesh->dim != 2)
        return FAIL(BAD_INPUT, "it needs a 2D mesh of the body's section, but the mesh is 3D");
    if (mesh_is_tilted(mesh))
        return FAIL(BAD_INPUT, "the mesh must lie in the plane of x and y");
    const bounding_box box = box_around(mesh->vertex, mesh->vertex_count, 0);
    const double noise = ON_THE_AXIS * point_length(point_minus(box.high, box.low));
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
            if (map_point(&map, node[n].at).x[0] < -1e3 * noise)
                return negative_radius(map_point(&map, node[n].at));
    }
    mesh->revolved = true;
    return OK;
}
