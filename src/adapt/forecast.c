#include "src/adapt/forecast.h"

/* By dimension. Each element that grading asks for brings so many with it; and steering, and the
 * slower cycles on green elements, multiply the time by so much. */
static const double CLOSURE[2] = {1.5, 3}, OVERHEAD[2] = {1.2, 1.7};
/* Flat elements lock, and their cycles are slow. */
static const double THIN_OVERHEAD = 20;
/* The time of a skin node, over that of one inside. */
static const double SKIN_COST = 6;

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
    return count + CLOSURE[ahead->dim - 2] * (ideal_count(&step, level) - count);
}

double uniform_cost(const forecast *ahead, int level)
{
    lattice shape;
    lattice_build(ahead->dim, level, NULL, &shape);
    return ahead->last->count * (shape.size + (SKIN_COST - 1) * shape.skin_size);
}

double graded_cost(const forecast *ahead, int level)
{
    return (ahead->thin ? THIN_OVERHEAD : OVERHEAD[ahead->dim - 2]) * uniform_cost(ahead, level) *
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
