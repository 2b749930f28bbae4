#include "src/adapt/marking.h"

enum { MOST_TIMES = 3 };

/* The squared error that an element's n-th refinement removes. */
static double gain(const marking *m, int element, int times)
{
    const double kept = m->factor[element] * m->factor[element];
    return m->square[element] * pow(kept, times - 1) * (1 - kept);
}

static double worth(const marking *m, int element, int times)
{
    return ldexp(gain(m, element, times), -m->dim * (times - 1)) / ((1 << m->dim) - 1);
}

static bool has_enough(const marking *m, int taken, double removed, double total)
{
    if (m->mark.kind == MARK_FRACTION) /* 0.1 * 30 is a little over 3 */
        return taken >= m->mark.amount * m->count * (1 - 1e-12);
    return m->mark.kind == MARK_BULK ? removed >= m->mark.amount * total
                                     : total - removed <= m->share_left * total;
}

status mark_elements(const marking *m, pool *memory, wish **wishes, int *count)
{
    const bool aiming = m->mark.kind == MARK_AUTO;
    const int candidates = m->count * (aiming ? MOST_TIMES : 1);
    ranked *ranking;
    NEW(memory, ranking, candidates);
    NEW(memory, *wishes, candidates);
    for (int c = 0; c < candidates; c++)
        ranking[c] =
            (ranked){aiming ? -worth(m, c % m->count, 1 + c / m->count) : -m->square[c], c};
    sort_ranked(ranking, candidates);
    double total = 0, removed = 0;
    for (int c = 0; c < m->count; c++)
        total += m->square[aiming ? c : ranking[c].index];
    for (*count = 0; *count < candidates && (*count == 0 || !has_enough(m, *count, removed, total));
         ++*count) {
        const int element = ranking[*count].index % m->count,
                  times = 1 + ranking[*count].index / m->count;
        (*wishes)[*count] = (wish){element, times, worth(m, element, times)};
        removed += aiming ? gain(m, element, times) : m->square[element];
    }
    return OK;
}
