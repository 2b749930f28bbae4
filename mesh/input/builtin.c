/* The built-in meshes: boxes of cubes, cut into simplices, less one corner for some. */
#include "mesh/input/builder.h"
#include "mesh/topology.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    int dim, cubes; /* per side */
    bool notched;   /* (-1,1)^dim without one orthant, in place of (0,1)^dim */
} box;

static int vertex_at(const box *shape, const int at[3])
{
    return at[0] + (shape->cubes + 1) * (at[1] + (shape->cubes + 1) * at[2]);
}

static void split_index(int index, int side, int at[3])
{
    at[0] = index % side;
    at[1] = index / side % side;
    at[2] = index / side / side;
}

/* Adds the simplices along every monotone path from one corner of a cube to the opposite one. */
static status add_cube(mesh_builder *builder, const box *shape, const int low[3])
{
    static const int paths[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                    {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};
    const int half = shape->cubes / 2;
    const bool right = low[0] >= half, top = low[1] >= half, front = low[2] >= half;
    if (shape->notched && right && (shape->dim == 2 ? !top : top && front))
        return OK;
    /* The L-shape's cuts circle the origin. */
    const bool mirrored = shape->notched && shape->dim == 2 && right == top;
    for (int p = 0; p < (shape->dim == 2 ? 2 : 6); p++) {
        int at[3] = {low[0] + mirrored, low[1], low[2]};
        listed_cell cell = {.dim = shape->dim, .group = -1, .tag = builder->cell_count + 1};
        cell.vertex[0] = vertex_at(shape, at);
        for (int step = 0; step < shape->dim; step++) {
            at[paths[p][step]] += mirrored && paths[p][step] == 0 ? -1 : 1;
            cell.vertex[step + 1] = vertex_at(shape, at);
        }
        TRY(builder_add_cell(builder, cell));
    }
    return OK;
}

/* The group of a facet: two for each axis, then the notch; -1 inside the domain. */
static int side_of(const box *shape, const listed_cell *facet)
{
    int low[3] = {shape->cubes, shape->cubes, shape->cubes}, high[3] = {0, 0, 0};
    for (int v = 0; v <= facet->dim; v++) {
        int at[3];
        split_index(facet->vertex[v], shape->cubes + 1, at);
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = LESSER(low[axis], at[axis]);
            high[axis] = GREATER(high[axis], at[axis]);
        }
    }
    for (int axis = 0; axis < 3; axis++)
        if (axis < shape->dim && (high[axis] == 0 || low[axis] == shape->cubes))
            return 2 * axis + (high[axis] > 0);
    const int half = shape->cubes / 2;
    const bool in_notch =
        low[0] >= half && (shape->dim == 2 ? high[1] <= half : low[1] >= half && low[2] >= half);
    return shape->notched && in_notch ? 2 * shape->dim : -1;
}

static status add_sides(mesh_builder *builder, const box *shape)
{
    static const char *const names[] = {"left", "right", "bottom", "top", "back", "front"};
    for (int side = 0, group; side < 2 * shape->dim + shape->notched; side++)
        TRY(builder_group(builder, shape->dim - 1, side + 1,
                          side < 2 * shape->dim ? names[side] : "notch", &group));
    for (int c = 0, elements = builder->cell_count; c < elements; c++) {
        for (int v = 0; v <= shape->dim; v++) {
            listed_cell facet = {.dim = shape->dim - 1};
            const map_key key = simplex_key(builder->cell[c].vertex, facet_part(shape->dim, v));
            COPY(facet.vertex, key.word, 4);
            facet.group = side_of(shape, &facet);
            if (facet.group >= 0)
                TRY(builder_add_cell(builder, facet));
        }
    }
    return OK;
}

static status mesh_box(box shape, macro_mesh *mesh)
{
    SCOPED_BUILDER(builder);
    const int side = shape.cubes + 1;
    int at[3];
    for (int v = 0; v < side * side * (shape.dim == 3 ? side : 1); v++) {
        split_index(v, side, at);
        point vertex = {{0}};
        for (int axis = 0; axis < (shape.dim == 3 ? 3 : 2); axis++)
            vertex.x[axis] =
                (shape.notched ? 2.0 * at[axis] - shape.cubes : at[axis]) / shape.cubes;
        TRY(builder_add_vertex(&builder, vertex, (geometric_entity){0}));
    }
    for (int c = 0; c < shape.cubes * shape.cubes * (shape.dim == 3 ? shape.cubes : 1); c++) {
        split_index(c, shape.cubes, at);
        TRY(add_cube(&builder, &shape, at));
    }
    TRY(add_sides(&builder, &shape));
    return builder_connect(&builder, mesh);
}

bool mesh_is_builtin(const char *name)
{
    return strncmp(name, "square:", 7) == 0 || strncmp(name, "cube:", 5) == 0 ||
           strcmp(name, "lshape") == 0 || strcmp(name, "fichera") == 0;
}

static status read_name(const char *name, box *shape)
{
    const int dim = name[0] == 's' || name[0] == 'l' ? 2 : 3, most = dim == 2 ? 3000 : 140;
    *shape = (box){.dim = dim, .cubes = dim == 2 ? 4 : 2, .notched = !strchr(name, ':')};
    if (shape->notched)
        return OK;
    char *end;
    const long cubes = strtol(strchr(name, ':') + 1, &end, 10);
    if (*end || cubes < 1 || cubes > most)
        return FAIL(BAD_INPUT, "N must be a whole number from 1 to %d", most);
    shape->cubes = (int)cubes;
    return OK;
}

int mesh_builtin_size(const char *name, int *dim)
{
    box shape;
    if (read_name(name, &shape) != OK)
        return 0;
    *dim = shape.dim;
    const int whole = shape.cubes * shape.cubes * (shape.dim == 2 ? 2 : 6 * shape.cubes);
    return whole - (shape.notched ? whole >> shape.dim : 0);
}

status mesh_builtin(const char *name, macro_mesh *mesh)
{
    box shape;
    TRY(read_name(name, &shape));
    return mesh_box(shape, mesh);
}
