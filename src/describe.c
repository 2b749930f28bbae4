/* Descriptions that need no solve: of a mesh, of a plan, and of the ranks. */
#include "mesh/partition.h"
#include "src/output/report.h"

#include <string.h>
#include <unistd.h>

typedef struct {
    double count, measure;
} extent;

/* By group, each part counted once; then for the boundary. */
static void measure_groups(const partitioned_mesh *domain, extent *group)
{
    const macro_mesh *mesh = &domain->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            if (part < whole_part(mesh->dim) &&
                topology_around(&domain->topology, domain->topology.primitive[e][part])->element !=
                    e)
                continue;
            const simplex piece = simplex_part(&shape, part);
            for (int label = mesh->element[e].label[part]; label; label = mesh->label[label].rest) {
                group[mesh->label[label].group].count++;
                group[mesh->label[label].group].measure += simplex_measure(&piece);
            }
            if (piece.dim == mesh->dim - 1 && topology_neighbour(&domain->topology, e, part) < 0)
                group[mesh->group_count].count++;
        }
    }
}

static json_t *shapes_json(const macro_mesh *mesh)
{
    double worst = INFINITY, mean = 0, volume = 0, shortest = INFINITY, longest = 0;
    point low = mesh->vertex[0], high = low;
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        worst = fmin(worst, simplex_quality(&shape));
        mean += simplex_quality(&shape) / mesh->element_count;
        volume += simplex_measure(&shape);
        shortest = fmin(shortest, simplex_longest_edge(&shape));
        longest = fmax(longest, simplex_longest_edge(&shape));
    }
    for (int v = 0; v < mesh->vertex_count; v++) {
        for (int axis = 0; axis < 3; axis++) {
            low.x[axis] = fmin(low.x[axis], mesh->vertex[v].x[axis]);
            high.x[axis] = fmax(high.x[axis], mesh->vertex[v].x[axis]);
        }
    }
    return json_pack("{so s{so so} s{so so} s{so so}}", "measure", json_measure(volume), "quality",
                     "min", json_measure(worst), "mean", json_measure(mean), "size", "min",
                     json_measure(shortest), "max", json_measure(longest), "box", "min",
                     json_measures(low.x, 3), "max", json_measures(high.x, 3));
}

static status mesh_json(const elliptic_problem *problem, json_t **description)
{
    __attribute__((cleanup(domain_release))) partitioned_mesh domain = {0};
    const macro_mesh *mesh = &problem->mesh;
    extent *group;
    int *component, components;
    TRY(forest_mesh(mesh, &domain.forest, &domain.mesh));
    TRY(topology_build(&domain.mesh, &domain.memory, &domain.topology));
    NEW(&domain.memory, group, mesh->group_count + 1);
    NEW(&domain.memory, component, mesh->element_count);
    TRY(mesh_components(mesh, component, &components));
    measure_groups(&domain, group);
    json_t *groups = json_array();
    for (int g = 0; g < mesh->group_count; g++)
        json_array_append_new(groups,
                              json_pack("{so si si so so}", "name", json_text(mesh->group[g].name),
                                        "tag", mesh->group[g].tag, "dim", mesh->group[g].dim,
                                        "count", json_count(group[g].count), "measure",
                                        json_measure(group[g].measure)));
    *description = json_pack("{si si si so si so}", "dim", mesh->dim, "vertices",
                             mesh->vertex_count, "elements", mesh->element_count, "boundary_facets",
                             json_count(group[mesh->group_count].count), "parts", components,
                             "groups", groups);
    return json_object_update_new(*description, shapes_json(mesh)) == 0 ? OK : OUT_OF_MEMORY;
}

status describe_mesh(klmg_solver *solver, json_t **description)
{
    TRY(problem_read_mesh(&solver->problem, &solver->options, &solver->ranks, &solver->monitor));
    return comm_agree(&solver->ranks, mesh_json(&solver->problem, description));
}

status describe_plan(klmg_solver *solver, json_t **description)
{
    const partitioned_mesh *domain = &solver->domain;
    const int level = solver->adaptation.finest;
    double total = 0;
    int fewest = domain->mesh.element_count;
    for (int part = 0; part < domain->parts; part++) {
        const int own = domain->first[part + 1] - domain->first[part];
        total += bytes_for(&solver->budget, domain->mesh.dim, level, own,
                           domain->mesh.element_count, false);
        fewest = LESSER(fewest, own);
    }
    /* clang-format off */
    *description = json_pack("{si si si so so so so so si si sf si}",
        "ranks", domain->parts,
        "level", level,
        "macros", domain->mesh.element_count,
        "dofs", json_count(topology_node_count(&domain->topology, level)),
        "bytes_per_rank", json_count(memory_need(&solver->budget, domain, level, false)),
        "bytes_per_rank_with_krylov", json_count(memory_need(&solver->budget, domain, level, true)),
        "bytes_allowed", json_count(solver->budget.allowed),
        "bytes", json_count(total),
        "fewest_macros", fewest,
        "most_macros", domain_most_elements(domain),
        "imbalance", domain_imbalance(domain),
        "cut", partition_cut(&domain->mesh, &domain->topology, domain->owner));
    /* clang-format on */
    return comm_agree(&solver->ranks, *description ? OK : OUT_OF_MEMORY);
}

typedef struct {
    char host[64], processors[128], devices[DEVICE_NAMES_SIZE];
    int cores, cpu_workers, opencl_workers;
    bool crowded;
    double memory;
} rank_facts;

status describe_ranks(klmg_solver *solver, json_t **description)
{
    SCOPED_POOL(scratch);
    const task_runtime *runtime = &solver->runtime;
    rank_facts *all;
    int *first;
    TRY(start_runtime(solver));
    NEW_ON_ALL(&solver->ranks, &scratch, all, solver->ranks.size);
    NEW_ON_ALL(&solver->ranks, &scratch, first, solver->ranks.size + 1);
    rank_facts *own = &all[solver->ranks.rank];
    *own = (rank_facts){.host = "",
                        .cores = runtime->place.cores,
                        .cpu_workers = runtime->cpu_workers,
                        .opencl_workers = runtime->opencl_workers,
                        .crowded = runtime->place.crowded,
                        .memory = memory_limit(&solver->ranks)};
    gethostname(own->host, sizeof own->host - 1);
    snprintf(own->processors, sizeof own->processors, "%s", runtime->place.list);
    device_names(own->devices);
    for (int r = 0; r <= solver->ranks.size; r++)
        first[r] = r;
    comm_allgather(&solver->ranks, all, sizeof *all, first);
    *description = json_array();
    for (int r = 0; r < solver->ranks.size; r++)
        json_array_append_new(
            *description,
            json_pack("{si so ss si sb si si so ss so}", "rank", r, "host", json_text(all[r].host),
                      "processors", all[r].processors, "cores", all[r].cores, "shared",
                      all[r].crowded, "cpu_workers", all[r].cpu_workers, "opencl_workers",
                      all[r].opencl_workers, "devices", json_text(all[r].devices), "simd",
                      PATH_NAMES[runtime->path], "memory", json_count(all[r].memory)));
    return comm_agree(&solver->ranks, *description ? OK : OUT_OF_MEMORY);
}
