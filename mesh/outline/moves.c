#include "mesh/outline/moves.h"

/* Each facet around an edge asks for a normal component of its move. */
typedef struct move_equations {
    map_key ends;
    point row[3], wanted;
} move_equations;

/* A parabola's height over its mean, along a line and across a triangle. */
static const double PEAK_OVER_MEAN[3] = {0, 1.5, 3};

void fit_release(move_fit *fit)
{
    key_map_release(&fit->index);
    pool_release(&fit->memory);
}

static status equations_of(move_fit *fit, map_key ends, move_equations **found)
{
    int place = fit->count;
    TRY(key_map_intern(&fit->index, ends, &place));
    if (place == fit->count) {
        GROW(&fit->memory, fit->edge, fit->count);
        fit->edge[fit->count++] = (move_equations){ends};
    }
    *found = &fit->edge[place];
    return OK;
}

static void add_demand(move_equations *equations, point normal, double distance)
{
    for (int axis = 0; axis < 3; axis++)
        equations->row[axis] = point_step(equations->row[axis], normal.x[axis], normal);
    equations->wanted = point_step(equations->wanted, distance, normal);
}

/* The straight facets on a smooth surface meet at an angle, and by their normals a move along the
 * surface would pass for one across it. */
static point normal_at_edge(const element_map *map, int facet, int edge)
{
    double middle[4] = {0};
    middle[EDGE_ENDS[edge][0]] = middle[EDGE_ENDS[edge][1]] = 0.5;
    const simplex tangent = map->bend ? map_tangent(map, middle) : map->shape;
    return simplex_outward_normal(&tangent, __builtin_ctz(~(unsigned)facet));
}

/* Parabolas over the edges, in proportion to their squared lengths as on a sphere, fill the gap. */
status demand_gap(move_fit *fit, const macro_mesh *mesh, incidence facet, double gap)
{
    const element_map map = mesh_map(mesh, facet.element);
    const simplex shape = map.shape;
    double square[6] = {0}, sum = 0;
    for (int e = 0; e < edge_count(mesh->dim); e++) {
        const point along =
            point_minus(shape.corner[EDGE_ENDS[e][0]], shape.corner[EDGE_ENDS[e][1]]);
        sum += square[e] =
            (edge_part(e) & facet.part) == edge_part(e) ? point_dot(along, along) : 0;
    }
    for (int e = 0; e < edge_count(mesh->dim); e++) {
        move_equations *own;
        if (square[e] == 0)
            continue;
        TRY(equations_of(fit, simplex_key(mesh->element[facet.element].vertex, edge_part(e)),
                         &own));
        add_demand(own, normal_at_edge(&map, facet.part, e),
                   gap * PEAK_OVER_MEAN[mesh->dim - 1] * square[e] / sum);
    }
    return OK;
}

status demand_shift(move_fit *fit, map_key ends, point gap)
{
    move_equations *own;
    if (!(point_length(gap) > 0))
        return OK;
    TRY(equations_of(fit, ends, &own));
    const point along = point_unit(gap);
    double open = 1;
    for (int axis = 0; axis < 3; axis++)
        open -= along.x[axis] * point_dot(own->row[axis], along);
    const double weight = sqrt(fmax(open, 0));
    add_demand(own, point_scaled(weight, along), weight * PEAK_OVER_MEAN[1] * point_length(gap));
    return OK;
}

static point solve_move(move_equations equations)
{
    /* Keeps the move along the facets small, which nothing else determines. */
    const double damping = 0.02;
    const point *row = equations.row;
    for (int axis = 0; axis < 3; axis++)
        equations.row[axis].x[axis] += damping;
    point move = {{0}};
    for (int axis = 0; axis < 3; axis++)
        move = point_step(move, equations.wanted.x[axis],
                          point_cross(row[(axis + 1) % 3], row[(axis + 2) % 3]));
    return point_scaled(1 / point_dot(row[0], point_cross(row[1], row[2])), move);
}

status add_fitted_moves(const move_fit *fit, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    outline_move *move;
    int count = 0;
    NEW(&scratch, move, fit->count);
    for (const move_equations *edge = fit->edge; edge < fit->edge + fit->count; edge++)
        if (point_length(edge->wanted) > 0)
            move[count++] =
                (outline_move){{edge->ends.word[0], edge->ends.word[1]}, solve_move(*edge)};
    return add_moves(mesh, move, count);
}

status add_moves(macro_mesh *mesh, const outline_move *move, int count)
{
    SCOPED_MAP(index);
    outline_move *sum;
    const int old = mesh->move_count;
    int distinct = 0;
    NEW(&mesh->memory, sum, (int64_t)old + count);
    for (int m = 0; m < old + count; m++) {
        const outline_move own = m < old ? mesh->move[m] : move[m - old];
        int place = distinct;
        TRY(key_map_intern(&index, simplex_key(own.end, 3), &place));
        distinct += place == distinct;
        sum[place] = (outline_move){{own.end[0], own.end[1]}, point_step(sum[place].by, 1, own.by)};
    }
    mesh->move = sum;
    mesh->move_count = distinct;
    return OK;
}
