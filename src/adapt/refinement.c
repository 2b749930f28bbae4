#include "src/adapt/refinement.h"

#include <string.h>

/* A family merges only if that costs this share, at most, of what the room earns elsewhere. The
 * gap keeps one step from undoing the last. */
static const double MERGE_MARGIN = 0.5;
enum { MOST_OWN_TIMES = 8 };

typedef struct {
    refinement *r;
    wish *wishes;
    signed char *change;
    double *loss; /* by element: squared error added for each element saved, if its family merges */
} attempt;

static status apply_change(refinement *r, const signed char *change)
{
    domain_release(&r->next);
    return forest_adapt(&r->p->mesh, &r->from->forest, change, &r->next.forest, &r->next.mesh);
}

static status price_families(attempt *a, pool *memory)
{
    const refinement *r = a->r;
    const marking *m = &r->marks;
    int *family;
    double *family_loss;
    NEW(memory, family, m->count);
    NEW(memory, a->loss, m->count);
    NEW(memory, family_loss, r->from->forest.node_count + 1);
    TRY(forest_families(&r->p->mesh, &r->from->forest, family));
    for (int e = 0; e < m->count; e++)
        if (family[e] >= 0)
            family_loss[family[e]] +=
                m->square[e] * (1 / (m->factor[e] * m->factor[e]) - 1) / ((1 << m->dim) - 1);
    for (int e = 0; e < m->count; e++)
        a->loss[e] = family[e] >= 0 ? family_loss[family[e]] : INFINITY;
    return OK;
}

/* Grants the first `granted` wishes, and merges the families that cost less than `price`. */
static status try_wishes(attempt *a, int granted, double price)
{
    for (int e = 0; e < a->r->marks.count; e++)
        a->change[e] = (signed char)(a->loss && a->loss[e] < price ? -1 : 0);
    for (int w = 0; w < granted; w++)
        a->change[a->wishes[w].element] = (signed char)a->wishes[w].times;
    return apply_change(a->r, a->change);
}

static double merge_price(const attempt *a, int granted)
{
    return granted ? MERGE_MARGIN * a->wishes[granted - 1].worth : 0;
}

static bool is_within_budget(const refinement *r)
{
    return r->budget == ABSENT || r->next.mesh.element_count <= r->budget;
}

/* Closure makes the count hard to foresee, so this bisects on real meshes. */
static status fit_budget(attempt *a, int wanted, pool *memory)
{
    TRY(price_families(a, memory));
    int fits = 0;
    for (int too_many = wanted + 1; too_many - fits > 1;) {
        const int middle = (fits + too_many) / 2;
        TRY(try_wishes(a, middle, merge_price(a, middle)));
        *(is_within_budget(a->r) ? &fits : &too_many) = middle;
    }
    return try_wishes(a, fits, merge_price(a, fits));
}

/* Drops the last wishes, until the mesh has grown by no more than the marking allows. */
static status limit_growth(attempt *a, int *wanted)
{
    const double most = a->r->marks.growth * a->r->marks.count;
    if (most == 0 || a->r->next.mesh.element_count <= most)
        return OK;
    int fits = 1;
    for (int too_many = *wanted; too_many - fits > 1 + fits / 32;) {
        const int middle = (fits + too_many) / 2;
        TRY(try_wishes(a, middle, 0));
        *(a->r->next.mesh.element_count <= most ? &fits : &too_many) = middle;
    }
    return try_wishes(a, *wanted = fits, 0);
}

static status adapt_mesh(refinement *r)
{
    SCOPED_POOL(scratch);
    attempt a = {.r = r};
    const int count = r->from->mesh.element_count;
    NEW(&scratch, a.change, count);
    if (r->own_marks) {
        for (int e = 0; e < count; e++)
            a.change[e] = (signed char)CLAMP(r->own_marks[e], -1, MOST_OWN_TIMES);
        return apply_change(r, a.change);
    }
    int wanted;
    TRY(mark_elements(&r->marks, &scratch, &a.wishes, &wanted));
    TRY(try_wishes(&a, wanted, 0));
    TRY(limit_growth(&a, &wanted));
    r->outcome.at_budget = !is_within_budget(r);
    return r->outcome.at_budget ? fit_budget(&a, wanted, &scratch) : OK;
}

static status refine_and_partition(void *context, double *const *buffers)
{
    refinement *r = context;
    const double start = wall_time();
    TRY(adapt_mesh(r));
    r->outcome.changed =
        r->own_marks || mesh_fingerprint(&r->next.mesh) != mesh_fingerprint(&r->from->mesh);
    r->outcome.refine_seconds = wall_time() - start;
    if (r->outcome.changed)
        TRY(domain_partition(&r->next, r->p, r->from->parts));
    r->outcome.partition_seconds = wall_time() - start - r->outcome.refine_seconds;
    return OK;
}

status refine_domain(runtime *rt, refinement *r)
{
    TRY(runtime_run_on_root(rt, DOES_REFINE, refine_and_partition, r));
    team_broadcast(rt->ranks, &r->outcome, sizeof r->outcome);
    return r->outcome.changed ? domain_share(&r->next, rt->ranks) : OK;
}
