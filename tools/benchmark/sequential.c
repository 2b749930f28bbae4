/* For the benchmark: sequential MESH PARTS times the work that one rank does for all, and counts
 * what the parts of Poisson's equation with a fixed boundary say to each other. */
#include "codelets/cpu/coarse/coarse.h"
#include "mesh/excerpt.h"
#include "mesh/forest.h"
#include "mesh/input/gmsh/gmsh.h"

#include "src/problem/domain.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    pool memory;
    partitioned_mesh domain;
    bool *is_fixed; /* by primitive */
    coarse_solver solver;
} sequential_trial;

/* Marks the eighth of the elements that is nearest the origin. */
static status time_refinement(sequential_trial *trial)
{
    const macro_mesh *mesh = &trial->domain.mesh;
    static macro_mesh refined;
    ranked *distance;
    signed char *change;
    NEW(&trial->memory, distance, mesh->element_count);
    NEW(&trial->memory, change, mesh->element_count);
    const double start = wall_time();
    for (int e = 0; e < mesh->element_count; e++) {
        const simplex shape = mesh_simplex(mesh, e);
        distance[e] = (ranked){point_length(simplex_centre(&shape)), e};
    }
    sort_ranked(distance, mesh->element_count);
    for (int i = 0; i < (mesh->element_count + 7) / 8; i++)
        change[distance[i].index] = 1;
    TRY(forest_adapt(mesh, &(mesh_forest){0}, change, NULL, &trial->domain.forest, &refined));
    printf("{\"macros\": %d, \"refined\": %d, \"refine\": %g, ", mesh->element_count,
           refined.element_count, wall_time() - start);
    return OK;
}

static status time_partition(sequential_trial *trial, int parts)
{
    static const scalar_field one = {.constant = 1}, zero = {0};
    elliptic_problem poisson = {0};
    NEW(&trial->memory, poisson.material, trial->domain.mesh.label_count);
    for (int label = 0; label < trial->domain.mesh.label_count; label++)
        poisson.material[label] = (material){.kappa = &one, .reaction = &zero};
    const double start = wall_time();
    TRY(domain_partition(&trial->domain, &poisson, parts, (degree_range){0}));
    printf("\"partition\": %g, ", wall_time() - start);
    return OK;
}

static status find_boundary(sequential_trial *trial)
{
    const mesh_topology *topology = &trial->domain.topology;
    NEW(&trial->memory, trial->is_fixed, topology->primitive_count);
    for (int e = 0; e < trial->domain.mesh.element_count; e++)
        for (int v = 0; v < 4; v++)
            for (int part = 1, facet = facet_part(3, v);
                 part <= facet && topology_neighbour(topology, e, facet) < 0; part++)
                trial->is_fixed[topology->primitive[e][part]] |= (part & facet) == part;
    return OK;
}

/* A constant load. */
static status time_coarse_solve(sequential_trial *trial)
{
    const macro_mesh *mesh = &trial->domain.mesh;
    const mesh_topology *topology = &trial->domain.topology;
    element_operator *operators;
    element_fields *fields;
    int *leader, *place;
    double values[2][1][4] = {{{1, 1, 1, 1}}};
    NEW(&trial->memory, operators, mesh->element_count);
    NEW(&trial->memory, fields, mesh->element_count);
    NEW(&trial->memory, leader, topology->primitive_count);
    for (int p = 0; p < topology->primitive_count; p++)
        leader[p] = trial->is_fixed[p] ? HELD_AT_ZERO : p;
    NEW(&trial->memory, place, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        fields[e].map.shape = mesh_simplex(mesh, e);
        operator_set_shape(&operators[e], &fields[e].map.shape);
        operators[e].kappa = 1;
    }
    TRY(coarse_prepare(&(coarse_problem){.mesh = mesh,
                                         .kernels = kernels_of(widest_path()),
                                         .operators = operators,
                                         .fields = fields,
                                         .topology = topology,
                                         .leader = leader,
                                         .affordable = 1e10,
                                         .tolerance = 1e-3},
                       &trial->solver));
    const double start = wall_time();
    coarse_solve(&trial->solver, place, (const double(*)[4])values[0], values[1]);
    printf("\"coarse_solve\": %g, ", wall_time() - start);
    return OK;
}

static status time_excerpts(sequential_trial *trial)
{
    const partitioned_mesh *domain = &trial->domain;
    excerpt_maker maker;
    double bytes = 0;
    const double start = wall_time();
    TRY(excerpt_prepare(&domain->mesh, &domain->topology, &trial->memory, &maker));
    for (int part = 1; part < domain->parts; part++) {
        macro_mesh excerpt = {0};
        TRY(excerpt_take(&maker, domain->order + domain->first[part],
                         domain->first[part + 1] - domain->first[part], &excerpt));
        bytes += (double)excerpt.vertex_count * sizeof *excerpt.vertex +
                 (double)excerpt.element_count * (sizeof *excerpt.element + 3 * sizeof(int));
        mesh_release(&excerpt);
    }
    printf("\"excerpts\": %g, \"excerpt_bytes\": %g, ", wall_time() - start, bytes);
    return OK;
}

/* By other rank: which part of which element it was last sent, and which rank last sent it any
 * primitive of each dimension or below. */
typedef struct {
    int told, met[3];
} last_contact;

/* An element sends each of its vertices, edges and faces once to every other rank around that. Low
 * levels have no nodes inside edges or faces, and so may have fewer neighbours. */
static void count_borders(const sequential_trial *trial, int rank, last_contact *last)
{
    const partitioned_mesh *domain = &trial->domain;
    const int first = domain->first[rank], count = domain->first[rank + 1] - first;
    int neighbours[3] = {0}, sent[3] = {0};
    for (int id = first * PART_COUNT; id < (first + count) * PART_COUNT; id++) {
        const int part = id % PART_COUNT,
                  primitive = domain->topology.primitive[domain->order[id / PART_COUNT]][part];
        if (part == 0 || part == whole_part(3) || trial->is_fixed[primitive])
            continue;
        for (int a = 0; a < topology_valence(&domain->topology, primitive); a++) {
            const int other =
                domain->owner[topology_around(&domain->topology, primitive)[a].element];
            if (other == rank || last[other].told == id)
                continue;
            last[other].told = id;
            sent[part_dim(part)]++;
            for (int dim = part_dim(part); dim < 3; dim++) {
                neighbours[dim] += last[other].met[dim] != rank + 1;
                last[other].met[dim] = rank + 1;
            }
        }
    }
    printf("%s{\"elements\": %d, \"neighbours\": [%d, %d, %d], \"sent\": [%d, %d, %d]}",
           rank ? ", " : "", count, neighbours[0], neighbours[1], neighbours[2], sent[0], sent[1],
           sent[2]);
}

static status run_trial(sequential_trial *trial, const char *name, int parts)
{
    macro_mesh *mesh = &trial->domain.mesh;
    last_contact *last;
    TRY(mesh_is_builtin(name) ? mesh_builtin(name, mesh)
                              : gmsh_read(name, mesh, &(gmsh_omissions){0}));
    if (mesh->dim != 3 || parts < 1)
        return FAIL(BAD_INPUT, "the mesh must be 3D, and have at least one part");
    TRY(time_refinement(trial));
    TRY(time_partition(trial, parts));
    TRY(find_boundary(trial));
    TRY(time_coarse_solve(trial));
    TRY(time_excerpts(trial));
    NEW(&trial->memory, last, parts);
    printf("\"parts\": [");
    for (int rank = 0; rank < parts; rank++)
        count_borders(trial, rank, last);
    puts("]}");
    return OK;
}

int main(int count, char **words)
{
    static sequential_trial trial;
    const status outcome = count == 3 ? run_trial(&trial, words[1], (int)strtol(words[2], NULL, 10))
                                      : FAIL(BAD_INPUT, "usage: sequential MESH PARTS");
    if (outcome != OK)
        fprintf(stderr, "%s\n", failure_message());
    return (int)outcome;
}
