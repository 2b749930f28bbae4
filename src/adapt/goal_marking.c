#include "src/adapt/goal_marking.h"

#include <float.h>

/* The share of its tolerance that a step aims to leave of a bar; and by how much it may multiply
 * the elements, since where they are best spent is known only roughly. */
static const double AIM = 0.8, MOST_GROWTH = 2;
/* Towards a corner in 2D, which costs few elements. In 3D the closure costs more than a step. */
enum { MOST_TIMES = 8 };

static void add_shares(const remainder_estimate *rest, double total, element_marking *marking)
{
    for (int e = 0; e < marking->count; e++) {
        const double own = total * (rest->doubt[e] / (rest->sum.doubt + DBL_MIN));
        marking->square[e] += own;
        /* At a singularity, halving an element gains half the orders that doubling its degree does.
         */
        marking->factor[e] += own * exp2(-rest->order[e] / 4);
    }
}

status mark_for_goals(const planner_input *input, pool *memory, element_marking *marking)
{
    const error_estimate *last = input->last;
    const macro_mesh *mesh = &input->domain->mesh;
    const int duals = last->best.solution->dual_count;
    element_focus *focus;
    double excess = 0, all = 0;
    int *times;
    NEW(memory, focus, last->count);
    NEW(memory, times, last->count);
    for (int g = 0; g < input->goal_count; g++) {
        const goal_result *goal = &input->goals[g];
        if (goal->state != GOAL_OPEN)
            continue;
        /* What its dual does not account for falls with the energy's error. */
        const double by_dual = g >= duals
                                   ? 1
                                   : fmin(last->remainder[g].sum.doubt /
                                              (goal->found.error - fmax(goal->found.geometry, 0)),
                                          1);
        add_shares(g < duals ? &last->remainder[g] : &input->columns[g - duals],
                   by_dual * goal->excess, marking);
        add_shares(&last->remainder[duals], (1 - by_dual) * goal->excess, marking);
        all += input->goals[g].excess;
        excess = fmax(excess, input->goals[g].excess);
    }
    for (int e = 0; e < last->count; e++) {
        marking->factor[e] = marking->square[e] > 0 ? marking->factor[e] / marking->square[e] : 0.5;
        for (int v = 0; v <= mesh->dim; v++)
            if (last->cause[e].focus >> v & 1)
                focus[e].vertex[focus[e].count++] = mesh->element[e].vertex[v];
        times[e] = focus[e].count == 1 && mesh->dim == 2 ? MOST_TIMES : 1;
    }
    marking->focus = focus;
    marking->most_times = times;
    /* Falling short costs a whole step, so the marking trusts only the root of its forecast. It
     * stops where the rest would vanish beside what no single step can remove. */
    const double gain = fmax(excess, 1) / AIM;
    marking->share_left = fmax(1 / (gain * gain), beyond_one_step(marking) / all / 4);
    /* On a graded mesh, errors fall at least as the square of the count grows. */
    marking->growth = fmin(sqrt(gain), MOST_GROWTH);
    return OK;
}
