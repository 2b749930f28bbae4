#include "src/discretise/memory_plan.h"

#include "tasks/polynomials.h"
#include "tasks/runtime/memory_limit.h"

/* The libraries, and what rank 0 holds for each element of the whole mesh. */
static const double PROCESS_BYTES = 24e6, BYTES_PER_MACRO = 1000;
/* The other ranks hold as much for their excerpts, and this for the input mesh and shared
 * indicators. */
static const double EXCERPT_BYTES_PER_MACRO = 100;

/* Of that, the mesh itself while it is built. */
static const double MESH_BYTES_PER_MACRO = 400;
/* A default solve takes about a second. Three levels are the fewest that an estimate can trust. */
static const double DEFAULT_NODES = 1e7;
enum { LEAST_DEFAULT_LEVEL = 3, MOST_DEFAULT_LEVEL = 7 };

status find_budget(const solver_options *options, const communicator *ranks, memory_budget *budget)
{
    const int planned = options->ranks == ABSENT ? ranks->size : options->ranks;
    *budget = (memory_budget){0};
    TRY(foresee_workers(ranks, planned, options->workers, &budget->demands.workers));
    const double limit =
        memory_limit(ranks, budget->demands.workers,
                     devices_are_wanted((device_choice)options->devices), PROCESS_BYTES);
    budget->set_by = options->max_memory == 0 && address_space_is_limited()
                         ? "ulimit -v, less the libraries' share"
                         : "--max-memory";
    budget->allowed = options->max_memory > 0 ? options->max_memory : limit;
    comm_allreduce(ranks, COMM_MIN, &budget->allowed, 1);
    return OK;
}

/* Of the facets that options name. */
static double stored_facet_share(const elliptic_problem *problem)
{
    const macro_mesh *mesh = &problem->mesh;
    double count = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int label = mesh->element[e].label[facet_part(mesh->dim, v)];
            const scalar_field *alpha =
                problem->condition[label] ? problem->condition[label]->alpha : NULL;
            count += problem->layer[label].contact || problem->layer[label].sheet ||
                     (alpha && (mesh_is_mapped(mesh) || !field_is_constant(alpha)));
        }
    }
    return count / mesh->element_count;
}

void add_demands(const solver_options *options, const elliptic_problem *problem,
                 memory_budget *budget)
{
    bool kappa = false, reaction = false;
    for (const material *own = problem->material;
         own < problem->material + problem->mesh.label_count; own++) {
        kappa |= own->kappa && !field_is_constant(own->kappa);
        reaction |= own->reaction && !field_is_constant(own->reaction);
    }
    budget->demands.varying_fields = kappa + reaction;
    budget->demands.order = mesh_order(&problem->mesh);
    budget->demands.facet_share = stored_facet_share(problem);
    budget->demands.extrapolating = needs_extrapolation(options);
    budget->demands.dual_levels = has_goals(options) ? DUAL_LEVEL + 1 : 0;
    budget->demands.curved_share =
        problem->mesh.revolved ? 1
                               : (double)problem->mesh.curved_count / problem->mesh.element_count;
    /* Lines reach into the elements around thin ones. */
    budget->demands.line_share = fmin(4 * mesh_thin_share(&problem->mesh), 1);
    budget->demands.true_l2_error =
        problem->exact && wants_true_error(options) && options->norm != NORM_ENERGY;
}

double bytes_for(const memory_budget *budget, int dim, int level, double own_elements,
                 double all_elements, bool krylov)
{
    return PROCESS_BYTES + BYTES_PER_MACRO * all_elements +
           grid_bytes(&budget->demands, dim, level, own_elements, krylov);
}

double bytes_beside_root(const memory_budget *budget, int dim, int level, double own_elements,
                         double held, double all_elements)
{
    return bytes_for(budget, dim, level, own_elements, held, false) +
           EXCERPT_BYTES_PER_MACRO * (all_elements - held);
}

mesh_size size_of_domain(const partitioned_mesh *domain)
{
    return (mesh_size){domain->mesh.dim, domain->whole.element_count, domain_most_elements(domain)};
}

static double need_of(const memory_budget *budget, mesh_size size, int level, bool krylov)
{
    return bytes_for(budget, size.dim, level, size.on_a_rank, size.elements, krylov);
}

double memory_need(const memory_budget *budget, const partitioned_mesh *domain, int level,
                   bool krylov)
{
    const mesh_census *whole = &domain->whole;
    if (domain_is_polynomial(domain) && level == QUARTIC_LEVEL)
        return PROCESS_BYTES + 3 * BYTES_PER_MACRO * whole->element_count +
               polynomial_bytes(domain->mesh.dim, whole->degrees, whole->element_count,
                                whole->factor_entries);
    memory_budget own = *budget;
    own.demands.curved_share = (double)domain->whole.most_curved / domain_most_elements(domain);
    return need_of(&own, size_of_domain(domain), level, krylov);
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

static int highest_level_that_fits(const memory_budget *budget, mesh_size size, int most)
{
    int level = LESSER(most, max_level(size.dim));
    while (level >= 0 && need_of(budget, size, level, false) > budget->allowed)
        level--;
    return level;
}

status check_fits(const memory_budget *budget, mesh_size size, int level, const char *origin)
{
    const int dim = size.dim, most = max_level(dim),
              fits = highest_level_that_fits(budget, size, level);
    if (fits == level)
        return OK;
    const double need =
        ldexp(need_of(budget, size, LESSER(level, most), false), dim * GREATER(level - most, 0));
    if (need <= budget->allowed)
        return FAIL(BAD_INPUT, "%s: the limit in %dD is level %d; refine the macro mesh instead",
                    origin, dim, most);
    char remedy[64] = "no level would fit";
    if (fits >= 0)
        snprintf(remedy, sizeof remedy, "--levels %d would fit", fits);
    return FAIL(BAD_INPUT,
                "%s: level %d on %d macro elements needs %s of memory on a rank, but %s are "
                "allowed (%s); %s",
                origin, level, size.elements, format_bytes(need).text,
                format_bytes(budget->allowed).text, budget->set_by, remedy);
}

status check_room_for_mesh(const communicator *ranks, int elements)
{
    const double need = MESH_BYTES_PER_MACRO * elements, limit = memory_limit(ranks, 0, false, 0);
    return comm_agree(
        ranks, need <= limit
                   ? OK
                   : FAIL(BAD_INPUT,
                          "--mesh: its %d elements need %s of memory, but this process may use %s",
                          elements, format_bytes(need).text, format_bytes(limit).text));
}

int default_level(const memory_budget *budget, const partitioned_mesh *domain)
{
    int level = MOST_DEFAULT_LEVEL;
    while (level > LEAST_DEFAULT_LEVEL && domain_nodes(domain, level) > DEFAULT_NODES)
        level--;
    return GREATER(highest_level_that_fits(budget, size_of_domain(domain), level), 0);
}
