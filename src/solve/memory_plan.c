#include "src/solve/memory_plan.h"

#include "tasks/runtime/memory_limit.h"

/* The libraries, and what every rank holds for each element of the whole mesh. */
static const double PROCESS_BYTES = 24e6, BYTES_PER_MACRO = 1000;
/* A default solve takes about a second. Three levels are the fewest that an estimate can trust. */
static const double DEFAULT_NODES = 1e7;
enum { LEAST_DEFAULT_LEVEL = 3, MOST_DEFAULT_LEVEL = 7 };

status find_budget(const solver_options *options, const elliptic_problem *problem,
                   const communicator *ranks, memory_budget *budget)
{
    budget->allowed = options->max_memory > 0 ? options->max_memory : memory_limit(ranks);
    comm_allreduce(ranks, COMM_MIN, &budget->allowed, 1);
    bool kappa = false, reaction = false;
    for (const material *own = problem->material;
         own < problem->material + problem->mesh.label_count; own++) {
        kappa |= own->kappa && !field_is_constant(own->kappa);
        reaction |= own->reaction && !field_is_constant(own->reaction);
    }
    budget->demands.varying_fields = kappa + reaction;
    budget->demands.true_l2_error =
        problem->exact && wants_true_error(options) && options->norm != NORM_ENERGY;
    return foresee_workers(ranks, options->ranks == ABSENT ? ranks->size : options->ranks,
                           options->workers, &budget->demands.workers);
}

double bytes_for(const memory_budget *budget, int dim, int level, double own_elements,
                 double all_elements, bool krylov)
{
    return PROCESS_BYTES + BYTES_PER_MACRO * all_elements +
           grid_bytes(&budget->demands, dim, level, own_elements, krylov);
}

double memory_need(const memory_budget *budget, const partitioned_mesh *domain, int level,
                   bool krylov)
{
    return bytes_for(budget, domain->mesh.dim, level, domain_most_elements(domain),
                     domain->mesh.element_count, krylov);
}

size_text format_bytes(double bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int power = 0;
    for (; bytes >= 1000 && power + 1 < LENGTH(units); power++)
        bytes /= 1024;
    size_text size;
    snprintf(size.text, sizeof size.text, "%.3g %s", bytes, units[power]);
    return size;
}

static int highest_level_that_fits(const memory_budget *budget, const partitioned_mesh *domain,
                                   int most)
{
    int level = LESSER(most, max_level(domain->mesh.dim));
    while (level >= 0 && memory_need(budget, domain, level, false) > budget->allowed)
        level--;
    return level;
}

status check_fits(const memory_budget *budget, const partitioned_mesh *domain, int level,
                  const char *origin)
{
    const int dim = domain->mesh.dim, most = max_level(dim),
              fits = highest_level_that_fits(budget, domain, level);
    if (fits == level)
        return OK;
    const double need = ldexp(memory_need(budget, domain, LESSER(level, most), false),
                              dim * GREATER(level - most, 0));
    if (need <= budget->allowed)
        return FAIL(BAD_INPUT, "%s: the limit in %dD is level %d; refine the macro mesh instead",
                    origin, dim, most);
    char remedy[64] = "no level would fit";
    if (fits >= 0)
        snprintf(remedy, sizeof remedy, "--levels %d would fit", fits);
    return FAIL(BAD_INPUT,
                "%s: level %d on %d macro elements needs %s of memory on a rank, but %s are "
                "allowed (--max-memory); %s",
                origin, level, domain->mesh.element_count, format_bytes(need).text,
                format_bytes(budget->allowed).text, remedy);
}

int default_level(const memory_budget *budget, const partitioned_mesh *domain)
{
    int level = MOST_DEFAULT_LEVEL;
    while (level > LEAST_DEFAULT_LEVEL &&
           topology_node_count(&domain->topology, level) > DEFAULT_NODES)
        level--;
    return GREATER(highest_level_that_fits(budget, domain, level), 0);
}
