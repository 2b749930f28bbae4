/* J is linear in the multiple and |S|^2 quadratic, so the sum is nearly convex, and a few Newton
 * steps in three unknowns find its least. */
#include "mesh/outline/curving/distortion.h"

static const double OF_A_ROTATION = 6;
enum { NEWTON_STEPS = 3, MOST_CUTS = 6 };

moving_sample sample_of(const deformation *own, double sign, point gradient)
{
    const point *column = own->column, first = point_cross(column[1], column[2]);
    const double *g = gradient.x;
    const point rest =
        point_cross(column[0], point_step(point_scaled(g[2], column[1]), -g[1], column[2]));
    return (moving_sample){
        gradient, sign * point_dot(column[0], first),
        point_dot(column[0], column[0]) + point_dot(column[1], column[1]) +
            point_dot(column[2], column[2]),
        point_scaled(sign, point_step(rest, g[0], first)),
        point_step(point_step(point_scaled(g[0], column[0]), g[1], column[1]), g[2], column[2])};
}

typedef struct {
    double jacobian, above, below, root;
} fraction;

INLINE fraction fraction_at(const moving_sample *sample, double softness, point move)
{
    const double jacobian = sample->jacobian + point_dot(sample->of_jacobian, move),
                 root = sqrt(jacobian * jacobian + softness * softness);
    const double square = sample->square + 2 * point_dot(sample->of_square, move) +
                          point_dot(sample->gradient, sample->gradient) * point_dot(move, move);
    return (fraction){
        jacobian, square + 1 + 2 * jacobian * jacobian,
        jacobian > 0 ? (jacobian + root) / 2 : softness * softness / (2 * (root - jacobian)), root};
}

double distortion(const moving_sample *sample, double softness)
{
    const fraction own = fraction_at(sample, softness, (point){{0}});
    return own.above / own.below - OF_A_ROTATION;
}

static double cost_of(const local_problem *local, point move)
{
    const point away = point_step(local->moved, 1, move);
    double sum = point_dot(away, form_times(&local->price, away));
    for (const moving_sample *sample = local->sample; sample < local->sample + local->count;
         sample++) {
        const fraction own = fraction_at(sample, local->softness, move);
        sum += own.above / own.below;
    }
    return sum;
}

/* By elimination, which stays accurate where one direction is rigid. */
static point solve_form(quadratic_form form, point right)
{
    for (int pivot = 0; pivot < 3; pivot++) {
        for (int axis = pivot + 1; axis < 3; axis++) {
            const double factor = form.row[axis].x[pivot] / form.row[pivot].x[pivot];
            form.row[axis] = point_step(form.row[axis], -factor, form.row[pivot]);
            right.x[axis] -= factor * right.x[pivot];
        }
    }
    point solution = {{0}};
    for (int axis = 2; axis >= 0; axis--)
        solution.x[axis] =
            (right.x[axis] - point_dot(form.row[axis], solution)) / form.row[axis].x[axis];
    return solution;
}

/* Half the slope, and a positive stand-in for half the curvature that leaves out the mixed terms.
 */
static point newton_step(const local_problem *local, point move)
{
    quadratic_form curvature = local->price;
    point slope = form_times(&local->price, point_step(local->moved, 1, move));
    double in_all_directions = 0;
    for (const moving_sample *sample = local->sample; sample < local->sample + local->count;
         sample++) {
        const fraction own = fraction_at(sample, local->softness, move);
        const double inverse = 1 / own.below, rate = 1 / own.root,
                     length = point_dot(sample->gradient, sample->gradient);
        slope = point_step(slope, inverse, point_step(sample->of_square, length, move));
        slope = point_step(slope, inverse * (2 * own.jacobian - own.above * rate / 2),
                           sample->of_jacobian);
        form_add_square(&curvature, inverse * own.above * rate * rate / (own.jacobian > 0 ? 1 : 2),
                        sample->of_jacobian);
        in_all_directions += inverse * length;
    }
    for (int axis = 0; axis < 3; axis++)
        curvature.row[axis].x[axis] += in_all_directions;
    return solve_form(curvature, point_scaled(-1, slope));
}

point best_move(const local_problem *local, double *gain)
{
    point move = {{0}};
    const double first = cost_of(local, move);
    double last = first;
    for (int steps = 0; steps < NEWTON_STEPS; steps++) {
        const point step = newton_step(local, move);
        const double before = last;
        for (int cuts = 0; cuts < MOST_CUTS && last == before; cuts++) {
            const point next = point_step(move, ldexp(1, -cuts), step);
            const double own = cost_of(local, next);
            move = own < last ? next : move;
            last = own < last ? own : last;
        }
        if (last > 0.95 * before)
            break;
    }
    *gain = 1 - last / first;
    return move;
}
