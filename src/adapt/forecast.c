#include "src/adapt/forecast.h"

/* The time of a skin node, over that of one inside. */
static const double SKIN_COST = 6;
/* Of the tetrahedra. */
static const double THIN_SHARE = 0.2;

double element_cost(int dim, int level)
{
    lattice shape;
    lattice_build(dim, level, NULL, &shape);
    return shape.size + (SKIN_COST - 1) * shape.skin_size;
}

double closure_factor(int dim)
{
    return dim == 2 ? 1.5 : 3;
}

/* Flat elements lock, and their cycles are slow. */
double grading_overhead(int dim, bool thin)
{
    return thin ? 20 : dim == 2 ? 1.2 : 1.7;
}

bool is_best_left_alone(const macro_mesh *mesh)
{
    return mesh->dim == 3 && mesh_thin_share(mesh) > THIN_SHARE;
}

double ideal_count(const forecast *ahead, int level)
{
    const error_estimate *last = ahead->last;
    const double power = ahead->dim / (ahead->dim + 2.0 * ahead->order);
    double sum = 0, count = 0;
    for (int e = 0; e < last->count; e++)
        sum += pow(last->local[e].square, power);
    const double scale =
        pow(sum / pow(ldexp(ahead->error, ahead->order * (level - last->level)), 2),
            ahead->dim / (2.0 * ahead->order));
    for (int e = 0; e < last->count; e++)
        count += fmax(1, scale * pow(last->local[e].square, power));
    return count;
}

double likely_count(const forecast *ahead, int level)
{
    forecast step = *ahead;
    if (ahead->dim == 3)
        step.error = fmin(step.error, LEAST_STEP_IN_3D *
                                          predicted_error(ahead->last, level - ahead->last->level));
    const double count = ahead->last->count;
    return count + closure_factor(ahead->dim) * (ideal_count(&step, level) - count);
}

double uniform_cost(const forecast *ahead, int level)
{
    return ahead->last->count * element_cost(ahead->dim, level);
}

double graded_cost(const forecast *ahead, int level)
{
    return grading_overhead(ahead->dim, ahead->thin) * uniform_cost(ahead, level) *
           likely_count(ahead, level) / ahead->last->count;
}

/* An estimate that is not trusted yet says little about the rate, so it gets the benefit of the
 * doubt. */
static double error_on(const forecast *ahead, int level)
{
    const error_estimate *last = ahead->last;
    return last->asymptotic ? predicted_error(last, level - last->level)
                            : ldexp(last->error, ahead->order * (last->level - level));
}

int uniform_level(const forecast *ahead)
{
    int level = GREATER(ahead->last->level + 1, ahead->last->unlocking_level);
    while (level <= max_level(ahead->dim) && error_on(ahead, level) > ahead->error)
        level++;
    return level;
}
