/* The plane of a 2D mesh. */
#include "mesh/input/checks.h"

/* As shares of the mesh's extent: what needs no mending, and what rounding can explain. */
static const double EXACTLY_FLAT = 1e-7, NEARLY_FLAT = 1e-3;

/* Of the vertices, the one farthest from a line, or from a point if the direction is zero. */
static point farthest_offset(const macro_mesh *mesh, point from, point direction)
{
    point best = {{0}};
    for (int v = 0; v < mesh->vertex_count; v++) {
        point offset = point_minus(mesh->vertex[v], from);
        offset = point_step(offset, -point_dot(offset, direction), direction);
        best = point_dot(offset, offset) > point_dot(best, best) ? offset : best;
    }
    return best;
}

static double height_over(const macro_mesh *mesh, point normal)
{
    double height = 0;
    for (int v = 0; v < mesh->vertex_count; v++)
        height =
            fmax(height, fabs(point_dot(point_minus(mesh->vertex[v], mesh->vertex[0]), normal)));
    return height;
}

static bool has_a_steep_triangle(const macro_mesh *mesh, point normal)
{
    bool steep = false;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        const point own = point_cross(point_minus(shape.corner[1], shape.corner[0]),
                                      point_minus(shape.corner[2], shape.corner[0]));
        steep |= fabs(point_dot(own, normal)) < 0.9 * point_length(own);
    }
    return steep;
}

status flatten_mesh(macro_mesh *mesh)
{
    const point origin = mesh->vertex[0], along = farthest_offset(mesh, origin, (point){{0}});
    const double extent = point_length(along);
    point axis[3];
    mesh_axes(mesh, axis);
    if (height_over(mesh, axis[2]) <= EXACTLY_FLAT * extent)
        return OK;
    /* Vertices far apart give the plane more digits than any one triangle does. */
    const point normal =
        point_unit(point_cross(along, farthest_offset(mesh, origin, point_unit(along))));
    if (!(height_over(mesh, normal) <= NEARLY_FLAT * extent) || has_a_steep_triangle(mesh, normal))
        return FAIL(BAD_INPUT,
                    "the triangles form a curved surface in 3D, or only the boundary of "
                    "a volume; mesh the volume (gmsh -3) and put it in a Physical Volume");
    for (point *at = mesh->vertex; at < mesh->vertex + mesh->vertex_count; at++)
        *at = point_step(*at, -point_dot(point_minus(*at, origin), normal), normal);
    return OK;
}
