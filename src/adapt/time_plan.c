#include "src/adapt/time_plan.h"

#include "src/adapt/forecast.h"

/* Seconds for a unit of work before any has been timed. It is hundreds of times the usual, since a
 * trial on a low level costs next to nothing. */
static const double FIRST_PACE = 5e-6;
/* Cycles and caches make a step slower than the last by up to about this. */
static const double MARGIN = 1.15;

/* A factorisation's work grows faster than its elements. */
static double power_of(const partitioned_mesh *domain)
{
    return !domain_is_polynomial(domain) ? 1 : domain->mesh.dim == 2 ? 1.15 : 1.4;
}

static double work_of(const partitioned_mesh *domain, int level)
{
    return domain_is_polynomial(domain) ? pow(domain->whole.element_count, power_of(domain))
                                        : element_cost(domain->mesh.dim, level) *
                                              domain->whole.element_count / domain->parts;
}

void note_timed_solve(time_plan *plan, const partitioned_mesh *domain, int level)
{
    plan->work = work_of(domain, level);
    plan->was_direct = domain_is_polynomial(domain);
}

/* The time that is left, over that of a step. Multigrid takes over from a factorisation where the
 * two take about as long. */
static double room_for(const time_plan *plan, const partitioned_mesh *domain, int level)
{
    const double now = wall_time(), last = now - plan->begun, work = work_of(domain, level);
    if (plan->deadline == 0)
        return INFINITY;
    const double seconds = plan->work == 0 ? FIRST_PACE * work
                           : plan->was_direct == domain_is_polynomial(domain)
                               ? last * work / plan->work
                               : last;
    return fmax(plan->deadline - now, 0) / (MARGIN * seconds);
}

bool fits_in_time(const time_plan *plan, const partitioned_mesh *domain, int level)
{
    return room_for(plan, domain, level) >= 1;
}

int level_in_time(const time_plan *plan, const partitioned_mesh *domain, int wanted)
{
    while (wanted > LEAST_TRUSTED_LEVEL && !fits_in_time(plan, domain, wanted))
        wanted--;
    return wanted;
}

double growth_in_time(const time_plan *plan, const partitioned_mesh *domain, int level)
{
    return pow(room_for(plan, domain, level) / (MARGIN * MARGIN), 1 / power_of(domain));
}

/* Half of what is left is kept for solving. */
double remeshing_in_time(const time_plan *plan)
{
    const double now = wall_time();
    return plan->deadline == 0 ? INFINITY : fmax(plan->deadline - now, 0) / 2 / (now - plan->begun);
}
