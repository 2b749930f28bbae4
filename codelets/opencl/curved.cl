/* The weights of curved elements, made anew for each pass. A node makes those of the edges that
 * start at it, so no two items write to one place. */

typedef struct {
    int n, form;
    __global const element_operator *element;
    __global const double *geometry, *kappa, *reaction;
} curved_element;

INLINE double3 mapped_node(int dim, curved_element e, int4 node)
{
    const double3 at = convert_double3(node.xyz) / e.n;
    double place[3] = {0, 0, 0};
    for (int axis = 0; axis < dim; axis++)
        place[axis] = polynomial_at(e.geometry + GEOMETRY_MAP + axis, dim, dim, e.element->order,
                                    at.x, at.y, at.z);
    return vload3(0, place);
}

INLINE double star_cell_mean(int dim, int n, __global const double *values, int4 node, int cell)
{
    double sum = values[index_of(n, node)];
    for (int c = 0; c < dim; c++) {
        const int d = star_step(dim, cell, c);
        sum += values[index_of(n, node + (int4)(STEP[d][0], STEP[d][1], STEP[d][2], 0))];
    }
    return sum / (dim + 1);
}

INLINE double radial_weight_at(curved_element e, double3 at)
{
    __global const double *radial_weight = e.geometry + GEOMETRY_RADIAL_WEIGHT;
    return is_revolved(e.geometry) ? radial_weight[0] + radial_weight[1] * at.x + radial_weight[2] * at.y : 1;
}

__attribute__((noinline)) void exact_weights(int dim, curved_element e, int4 node, double *weight)
{
    const cell_form form = cell_form_of(dim, e.form);
    const double per_determinant = dim == 2 ? 1.0 / 2 : 1.0 / 6;
    const double least =
        LEAST_CELL * e.geometry[GEOMETRY_VOLUME] / per_determinant / pown((double)e.n, dim);
    const double3 own = mapped_node(dim, e, node);
    double3 to[DIRECTIONS];
    for (int d = 0; d < direction_count(dim); d++) {
        to[d] = mapped_node(dim, e, node + (int4)(STEP[d][0], STEP[d][1], STEP[d][2], 0)) - own;
        weight[d] = 0;
    }
    for (int cell = 0; cell < star_size(dim); cell++) {
        if (!star_cell_is_inside(dim, cell, node.w))
            continue;
        const double3 a = to[star_step(dim, cell, 0)], b = to[star_step(dim, cell, 1)],
                      c = dim == 2 ? (double3)(0, 0, 1) : to[star_step(dim, cell, 2)];
        const double3 normal[3] = {cross(b, c), cross(c, a), dim == 2 ? (double3)0 : cross(a, b)};
        const double determinant = fmax(fabs(dot(a, normal[0])), least);
        const double kappa = !form.is_stiff ? 0
                             : e.element->varies & KAPPA_VARIES
                                 ? star_cell_mean(dim, e.n, e.kappa, node, cell)
                                 : e.element->kappa;
        const double reaction = !form.is_stiff ? 1
                                : e.element->varies & REACTION_VARIES
                                    ? star_cell_mean(dim, e.n, e.reaction, node, cell)
                                    : e.element->reaction;
        const double mass = per_determinant * reaction * determinant,
                     stiffness =
                         per_determinant * e.geometry[GEOMETRY_TENSOR_MEAN] * kappa / determinant;
        const double here = radial_weight_at(e, own),
                     all = here + radial_weight_at(e, own + a) + radial_weight_at(e, own + b);
        weight[ROW_SUM] += form.to_row_sum * mass * (all + here) / 4;
        for (int corner = 0; corner < dim; corner++) {
            const int d = star_step(dim, cell, corner);
            weight[d] +=
                form.to_edge * mass * (all + here + radial_weight_at(e, own + to[d])) / 5 -
                stiffness * all / 3 * dot(normal[0] + normal[1] + normal[2], normal[corner]);
        }
    }
}

INLINE double fitted_weight(curved_element e, int4 node, int array)
{
    const int order = e.element->order;
    for (int wall = 0; wall < 4; wall++)
        for (int a = 0; a < FACE_ARRAYS; a++)
            if (node.w >> wall & 1 && FACE_ARRAY[wall][a] == array)
                return e.geometry[faces_offset(order) +
                                  face_place(e.n, wall, node.x, node.y, node.z) + a];
    return polynomial_at(e.geometry + weights_offset(3, order) + array, WEIGHT_ARRAYS, 3,
                         (int)e.geometry[GEOMETRY_DEGREE], fit_variable(e.n, node.x),
                         fit_variable(e.n, node.y), fit_variable(e.n, node.z));
}

PASS_STAGE(make_weights)
{
    if (item >= p.size || !(OPERATOR->varies & CURVED))
        return;
    const curved_element e = {p.n,
                              p.form,
                              OPERATOR,
                              geometry + p.offset[ROLE_GEOMETRY] + CURVE * p.geometry_stride,
                              OWN(kappa, ROLE_KAPPA, p.stride),
                              OWN(reaction, ROLE_REACTION, p.stride)};
    const int4 node = node_at(p.dim, p.n, item);
    const bool stored = p.form == FORM_OPERATOR && stores_weights(p.dim, p.n),
               fitted = p.form == FORM_OPERATOR && e.geometry[GEOMETRY_DEGREE] > 0;
    double weight[DIRECTIONS];
    if (!stored && !fitted)
        exact_weights(p.dim, e, node, weight);
    for (int a = 0; a < weight_array_count(p.dim); a++)
        CURVED_WEIGHTS[(long)a * p.stride + item] =
            p.scale * (stored   ? e.geometry[weights_offset(p.dim, e.element->order) +
                                           a * stored_stride(p.dim, p.n) + item]
                       : fitted ? fitted_weight(e, node, a)
                                : weight[max(2 * a - 1, 0)]);
}
