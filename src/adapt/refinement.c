#include "src/adapt/refinement.h"

enum { MOST_OWN_TIMES = 8 };

typedef struct {
    refinement_task *refinement;
    refinement_request *requests;
    signed char *change;
    double *loss; /* by element: squared error added for each element saved, if its family merges */
} refinement_attempt;

static status apply_change(refinement_task *refinement, const signed char *change)
{
    domain_release(&refinement->next);
    return forest_adapt(&refinement->problem->mesh, &refinement->from->forest, change,
                        refinement->marking.focus, &refinement->next.forest,
                        &refinement->next.mesh);
}

static status price_families(refinement_attempt *attempt, pool *memory)
{
    const refinement_task *refinement = attempt->refinement;
    const element_marking *marking = &refinement->marking;
    int *family;
    double *family_loss;
    NEW(memory, family, marking->count);
    NEW(memory, attempt->loss, marking->count);
    NEW(memory, family_loss, refinement->from->forest.node_count + 1);
    TRY(forest_families(&refinement->problem->mesh, &refinement->from->forest, family));
    for (int e = 0; e < marking->count; e++)
        if (family[e] >= 0)
            family_loss[family[e]] += marking->square[e] *
                                      (1 / (marking->factor[e] * marking->factor[e]) - 1) /
                                      ((1 << marking->dim) - 1);
    for (int e = 0; e < marking->count; e++)
        attempt->loss[e] = family[e] >= 0 ? family_loss[family[e]] : INFINITY;
    return OK;
}

/* Grants the first `granted` requests, and merges the families that cost less than `price`. */
static status try_requests(refinement_attempt *attempt, int granted, double price)
{
    for (int e = 0; e < attempt->refinement->marking.count; e++)
        attempt->change[e] = (signed char)(attempt->loss && attempt->loss[e] < price ? -1 : 0);
    for (int w = 0; w < granted; w++)
        attempt->change[attempt->requests[w].element] = (signed char)attempt->requests[w].times;
    return apply_change(attempt->refinement, attempt->change);
}

/* A family merges if that costs less than the room earns elsewhere. */
static double merge_price(const refinement_attempt *attempt, int granted)
{
    return granted ? attempt->requests[granted - 1].worth : 0;
}

static bool is_within_budget(const refinement_task *refinement)
{
    return refinement->budget == ABSENT ||
           refinement->next.mesh.element_count <= refinement->budget;
}

/* Closure makes the count hard to foresee, so this bisects on real meshes. */
static status fit_budget(refinement_attempt *attempt, int wanted, pool *memory)
{
    TRY(price_families(attempt, memory));
    int fits = 0;
    for (int too_many = wanted + 1; too_many - fits > 1;) {
        const int middle = (fits + too_many) / 2;
        TRY(try_requests(attempt, middle, merge_price(attempt, middle)));
        *(is_within_budget(attempt->refinement) ? &fits : &too_many) = middle;
    }
    return try_requests(attempt, fits, merge_price(attempt, fits));
}

/* Drops the last requests, until the mesh grows by no more than the marking allows. Merging frees
 * at most the room that the mesh takes now. */
static status limit_growth(const refinement_attempt *attempt, int *wanted)
{
    const refinement_task *refinement = attempt->refinement;
    const double count = refinement->marking.count, growth = refinement->marking.growth;
    const double most =
        fmin(growth > 0 ? growth * count : INFINITY,
             refinement->budget == ABSENT ? INFINITY : 2 * (refinement->budget + count));
    if (isinf(most))
        return OK;
    TRY(forest_grant(&refinement->problem->mesh, &refinement->from->forest,
                     refinement->marking.focus, attempt->requests, *wanted, most, wanted));
    *wanted = GREATER(*wanted, 1);
    return OK;
}

static status adapt_mesh(refinement_task *refinement)
{
    SCOPED_POOL(scratch);
    refinement_attempt attempt = {.refinement = refinement};
    const int count = refinement->from->mesh.element_count;
    NEW(&scratch, attempt.change, count);
    if (refinement->own_marks) {
        for (int e = 0; e < count; e++)
            attempt.change[e] = (signed char)CLAMP(refinement->own_marks[e], -1, MOST_OWN_TIMES);
        return apply_change(refinement, attempt.change);
    }
    int wanted;
    TRY(mark_elements(&refinement->marking, &scratch, &attempt.requests, &wanted));
    TRY(limit_growth(&attempt, &wanted));
    TRY(try_requests(&attempt, wanted, 0));
    refinement->outcome.at_budget = !is_within_budget(refinement);
    return refinement->outcome.at_budget ? fit_budget(&attempt, wanted, &scratch) : OK;
}

static status refine_and_partition(void *context, const void *argument, double *const *buffers)
{
    refinement_task *refinement = context;
    const double start = wall_time();
    TRY(adapt_mesh(refinement));
    refinement->outcome.changed =
        refinement->own_marks ||
        mesh_fingerprint(&refinement->next.mesh) != mesh_fingerprint(&refinement->from->mesh);
    refinement->outcome.refine_seconds = wall_time() - start;
    if (refinement->outcome.changed)
        TRY(domain_partition(&refinement->next, refinement->problem, refinement->from->parts,
                             domain_is_polynomial(refinement->from) ? ALL_DEGREES
                                                                    : (degree_range){0}));
    return OK;
}

status refine_domain(task_runtime *runtime, refinement_task *refinement)
{
    TRY(runtime_run_on_root(runtime, DOES_REFINE, refine_and_partition, refinement));
    comm_broadcast(runtime->ranks, &refinement->outcome, sizeof refinement->outcome);
    return refinement->outcome.changed
               ? domain_share(&refinement->next, refinement->problem, runtime->ranks)
               : OK;
}
