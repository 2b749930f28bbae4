#include "mesh/outline/curving/samples.h"

#include "mesh/element/jacobian.h"

void plan_samples(const bend_editor *editor, sample_plan *plan)
{
    const int dim = editor->mesh->dim;
    *plan = (sample_plan){editor};
    for (int degree = 1; degree <= LESSER(editor->order, MOVING_DEGREE); degree++) {
        plan->first_of_degree[degree] = plan->function_count;
        plan->function_count += list_functions(dim, degree, plan->function + plan->function_count);
    }
    plan->common_count =
        1 + (editor->order > 1 ? lattice_nodes(dim, SAMPLE_LATTICE, plan->node + 1) : 0);
    for (int f = 0; f < plan->function_count; f++)
        for (int s = plan->function[f].degree > 1; s < plan->common_count; s++)
            function_value(dim, plan->function[f], plan->node[s].at, plan->slope[f][s].x);
}

static deformation deformation_at(const sampled_element *own, const element_map *map,
                                  const double *barycentric)
{
    const simplex tangent = map_tangent(map, barycentric);
    deformation made;
    for (int axis = 0; axis < 3; axis++) {
        made.column[axis] = point_scaled(own->normal.x[axis], own->normal);
        for (int v = 1; v <= tangent.dim; v++)
            made.column[axis] =
                point_step(made.column[axis], own->gradient[v].x[axis], tangent.corner[v]);
    }
    return made;
}

/* A gradient, from the slopes by the barycentric coordinates. */
static point in_space(const sampled_element *own, int dim, point slope)
{
    point gradient = {{0}};
    for (int v = 1; v <= dim; v++)
        gradient = point_step(gradient, slope.x[v - 1], own->gradient[v]);
    return gradient;
}

moving_sample at_rest(const sampled_element *own, int sample)
{
    return sample_of(&own->sample[sample], own->sign, (point){{0}});
}

void sample_element(const sample_plan *plan, int e, bool is_folded, sampled_element *own)
{
    point terms[MAX_MAP_TERMS];
    const element_map map = editor_map(plan->editor, e, terms), straight = {map.shape, 1};
    const point *corner = map.shape.corner;
    own->element = e;
    own->sign = is_folded ? -1 : 1;
    own->normal = map.shape.dim == 3 ? (point){{0}}
                                     : point_unit(point_cross(point_minus(corner[1], corner[0]),
                                                              point_minus(corner[2], corner[0])));
    simplex_gradients(&map.shape, own->gradient);
    own->count = plan->common_count;
    for (int s = 0; s < own->count; s++)
        own->sample[s] = deformation_at(own, s ? &map : &straight, plan->node[s].at);
}

static deformation deformation_of_cell(const sampled_element *own, const element_map *map,
                                       extra_place *cell)
{
    simplex unit = {map->shape.dim};
    point slope[4];
    deformation made;
    for (int v = 0; v <= unit.dim; v++)
        COPY(unit.corner[v].x, cell->corner[v].at + 1, 3);
    simplex_gradients(&unit, slope);
    for (int axis = 0; axis < 3; axis++)
        made.column[axis] = point_scaled(own->normal.x[axis], own->normal);
    const point first = map_point(map, cell->corner[0].at);
    for (int v = 0; v <= unit.dim; v++) {
        const point at = point_minus(map_point(map, cell->corner[v].at), first);
        cell->hat[v] = in_space(own, unit.dim, slope[v]);
        for (int axis = 0; axis < 3; axis++)
            made.column[axis] = point_step(made.column[axis], cell->hat[v].x[axis], at);
    }
    return made;
}

/* Unless the others show as much. When there is no more room, it takes that of the least useful. */
static void add_sample(const sample_plan *plan, sampled_element *own, const element_map *map,
                       extra_place place)
{
    const deformation made = place.is_cell ? deformation_of_cell(own, map, &place)
                                           : deformation_at(own, map, place.corner[0].at);
    const double jacobian = sample_of(&made, own->sign, (point){{0}}).jacobian;
    int slot = plan->common_count;
    for (int s = 0; s < own->count; s++) {
        if (fabs(at_rest(own, s).jacobian - jacobian) <= 1e-9)
            return;
        slot = s > slot && at_rest(own, s).jacobian > at_rest(own, slot).jacobian ? s : slot;
    }
    slot = own->count < plan->common_count + MOST_EXTRA ? own->count++ : slot;
    own->extra[slot - plan->common_count] = place;
    own->sample[slot] = made;
}

void look_closer(const sample_plan *plan, double least, sampled_element *own)
{
    point terms[MAX_MAP_TERMS];
    const element_map map = editor_map(plan->editor, own->element, terms);
    least /= at_rest(own, 0).jacobian;
    extra_place place = {false}, cell = {true};
    if (!(least > 0) || !map.bend)
        return;
    if (least_jacobian(&map, least, place.corner) < least)
        add_sample(plan, own, &map, place);
    if (least_cell(&map, MOST_CELL_LEVEL, cell.corner) < least)
        add_sample(plan, own, &map, cell);
}

static point gradient_at(const sampled_element *own, int dim, part_function function,
                         const extra_place *place)
{
    point sum = {{0}};
    if (!place->is_cell) {
        function_value(dim, function, place->corner[0].at, sum.x);
        return in_space(own, dim, sum);
    }
    for (int v = 0; v <= dim; v++)
        sum = point_step(sum, function_value(dim, function, place->corner[v].at, NULL),
                         place->hat[v]);
    return sum;
}

void list_samples(const sample_plan *plan, const sampled_element *own, part_function function,
                  moving_sample *sample)
{
    const int *weight = function.weight, common = plan->common_count;
    const int dim = plan->editor->mesh->dim,
              place = lattice_index(function.degree, weight[1], weight[2], weight[3]);
    const point *slope = plan->slope[plan->first_of_degree[function.degree] + place];
    for (int s = 0; s < own->count; s++)
        sample[s] =
            sample_of(&own->sample[s], own->sign,
                      s < common ? in_space(own, dim, slope[s])
                                 : gradient_at(own, dim, function, &own->extra[s - common]));
}

void move_samples(sampled_element *own, const moving_sample *sample, point multiple)
{
    for (int s = 0; s < own->count; s++) {
        point *column = own->sample[s].column;
        for (int axis = 0; axis < 3; axis++)
            column[axis] = point_step(column[axis], sample[s].gradient.x[axis], multiple);
    }
}
