#include "src/adapt/marking.h"

static int most_times(const element_marking *marking, int element)
{
    return marking->mark.kind != MARK_AUTO ? 1
           : marking->most_times           ? marking->most_times[element]
                                           : 3;
}

/* The squared error that an element's n-th refinement removes. */
static double gain(const element_marking *marking, int element, int times)
{
    const double kept = marking->factor[element] * marking->factor[element];
    return marking->square[element] * pow(kept, times - 1) * (1 - kept);
}

static double worth(const element_marking *marking, int element, int times)
{
    return gain(marking, element, times) /
           bare_growth(marking->dim, marking->focus ? &marking->focus[element] : NULL, times);
}

double beyond_one_step(const element_marking *marking)
{
    double left = 0;
    for (int e = 0; e < marking->count; e++)
        left += marking->square[e] * pow(marking->factor[e], 2 * most_times(marking, e));
    return left;
}

static bool has_enough(const element_marking *marking, int taken, double removed, double total)
{
    if (marking->mark.kind == MARK_FRACTION) /* 0.1 * 30 is a little over 3 */
        return taken >= marking->mark.amount * marking->count * (1 - 1e-12);
    return marking->mark.kind == MARK_BULK ? removed >= marking->mark.amount * total
                                           : total - removed <= marking->share_left * total;
}

status mark_elements(const element_marking *marking, pool *memory, refinement_request **requests,
                     int *count)
{
    const bool aiming = marking->mark.kind == MARK_AUTO;
    const int elements = marking->count;
    int candidates = 0, deepest = 0;
    for (int e = 0; e < elements; e++) {
        candidates += most_times(marking, e);
        deepest = GREATER(deepest, most_times(marking, e));
    }
    ranked *ranking;
    NEW(memory, ranking, candidates);
    NEW(memory, *requests, candidates);
    for (int times = 1, c = 0; times <= deepest; times++)
        for (int e = 0; e < elements; e++)
            if (times <= most_times(marking, e))
                ranking[c++] = (ranked){aiming ? -worth(marking, e, times) : -marking->square[e],
                                        (times - 1) * elements + e};
    sort_ranked(ranking, candidates);
    double total = 0, removed = 0;
    for (int c = 0; c < marking->count; c++)
        total += marking->square[aiming ? c : ranking[c].index];
    const double out_of_reach = aiming ? beyond_one_step(marking) : 0;
    for (*count = 0; *count < candidates &&
                     (*count == 0 || !has_enough(marking, *count, removed, total - out_of_reach));
         ++*count) {
        const int element = ranking[*count].index % marking->count,
                  times = 1 + ranking[*count].index / marking->count;
        (*requests)[*count] = (refinement_request){element, times, worth(marking, element, times)};
        removed += aiming ? gain(marking, element, times) : marking->square[element];
    }
    return OK;
}
