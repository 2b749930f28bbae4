/* Descriptions that need no solve: of a mesh, of a plan, and of the ranks. */
#include "mesh/excerpt.h"
#include "mesh/partition.h"
#include "src/output/mesh_description.h"
#include "src/output/picture.h"
#include "src/problem/mesh_faults.h"
#include "src/solver.h"
#include "tasks/runtime/memory_limit.h"

#include <unistd.h>

static status describe_on_root(const macro_mesh *mesh, pool *memory, const char **text)
{
    json_auto_t *description = NULL;
    TRY(describe_mesh(mesh, &description));
    const size_t size = json_dumpb(description, NULL, 0, 0);
    char *made;
    NEW(memory, made, size + 1);
    json_dumpb(description, made, size, 0);
    *text = made;
    return OK;
}

status describe_input(klmg_solver *solver, json_t **description)
{
    SCOPED_POOL(scratch);
    const communicator *ranks = &solver->ranks;
    const char *text = NULL;
    TRY(read_input_mesh(solver, NULL, false));
    TRY(comm_broadcast_mesh(ranks, &solver->problem.mesh));
    warn_of_mesh_faults(&solver->problem.mesh, &solver->monitor);
    TRY(comm_agree(
        ranks, ranks->rank == 0 ? describe_on_root(&solver->problem.mesh, &scratch, &text) : OK));
    TRY(comm_broadcast_text(ranks, &scratch, &text));
    *description = json_loads(text, 0, NULL);
    TRY(comm_agree(ranks, report_meshing(*description, &solver->problem.input)));
    return comm_agree(ranks, report_warnings(*description, &solver->monitor));
}

status draw_input(klmg_solver *solver, const char *path)
{
    const communicator *ranks = &solver->ranks;
    TRY(comm_agree(ranks, ranks->rank == 0 ? check_picture(path) : OK));
    TRY(read_input_mesh(solver, NULL, false));
    return comm_agree(ranks, ranks->rank == 0 ? write_faces(path, &solver->problem.mesh) : OK);
}

status describe_plan(klmg_solver *solver, json_t **description)
{
    const partitioned_mesh *domain = &solver->domain;
    const int level = solver->adaptation.finest;
    double total = 0, beside_root = 0;
    int fewest = domain->mesh.element_count;
    SCOPED_POOL(scratch);
    excerpt_maker maker;
    TRY(comm_agree(&solver->ranks, excerpt_prepare(&domain->mesh,
                                                   domain->topology.uncut ? domain->topology.uncut
                                                                          : &domain->topology,
                                                   &scratch, &maker)));
    for (int part = 0; part < domain->parts; part++) {
        const int own = domain->first[part + 1] - domain->first[part];
        excerpt_choose(&maker, domain->order + domain->first[part], part ? own : 0);
        const double bytes =
            part ? bytes_beside_root(&solver->budget, domain->mesh.dim, level, own,
                                     maker.element_count, domain->mesh.element_count)
                 : bytes_for(&solver->budget, domain->mesh.dim, level, own,
                             domain->mesh.element_count, false);
        total += bytes;
        beside_root = fmax(beside_root, part ? bytes : 0);
        fewest = LESSER(fewest, own);
    }
    /* clang-format off */
    *description = json_pack("{si si si so so so so so so si si sf si}",
        "ranks", domain->parts,
        "level", level,
        "macros", domain->mesh.element_count,
        "dofs", json_count(topology_node_count(&domain->topology, level)),
        "bytes_per_rank", json_count(memory_need(&solver->budget, domain, level, false)),
        "bytes_per_rank_with_krylov", json_count(memory_need(&solver->budget, domain, level, true)),
        "bytes_per_other_rank", json_count(beside_root),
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
                        .memory = memory_limit(&solver->ranks, 0, false, 0)};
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
