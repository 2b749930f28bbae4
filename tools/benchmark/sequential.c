/* For the benchmark: sequential cube:N PARTS times the work that one rank does for all. It refines
 * the eighth of the elements nearest a corner, partitions, and solves once on level 0. */
#include "codelets/cpu/coarse.h"
#include "mesh/forest.h"
#include "mesh/partition.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    pool memory;
    macro_mesh input, mesh;
    mesh_forest forest;
    mesh_topology topology;
    coarse_solver solver;
} sequential_trial;

static status refine_corner(sequential_trial *trial)
{
    const int count = trial->input.element_count;
    ranked *distance;
    signed char *change;
    NEW(&trial->memory, distance, count);
    NEW(&trial->memory, change, count);
    for (int e = 0; e < count; e++) {
        const simplex shape = mesh_simplex(&trial->input, e);
        distance[e] = (ranked){point_length(simplex_centre(&shape)), e};
    }
    sort_ranked(distance, count);
    for (int i = 0; i < (count + 7) / 8; i++)
        change[distance[i].index] = 1;
    return forest_adapt(&trial->input, &(mesh_forest){0}, change, NULL, &trial->forest,
                        &trial->mesh);
}

static status time_partition(sequential_trial *trial, int parts)
{
    int *owner, *load, fewest = trial->mesh.element_count, most = 0;
    NEW(&trial->memory, owner, trial->mesh.element_count);
    NEW(&trial->memory, load, parts);
    const double start = wall_time();
    TRY(topology_build(&trial->mesh, &trial->memory, &trial->topology));
    TRY(partition_mesh(&trial->mesh, &trial->topology, NULL, parts, owner));
    const double seconds = wall_time() - start;
    for (int e = 0; e < trial->mesh.element_count; e++)
        load[owner[e]]++;
    for (int part = 0; part < parts; part++) {
        fewest = LESSER(fewest, load[part]);
        most = GREATER(most, load[part]);
    }
    printf("\"partition\": %g, \"fewest\": %d, \"most\": %d, ", seconds, fewest, most);
    return OK;
}

/* Poisson's equation with a fixed boundary and a constant load. */
static status time_coarse_solve(sequential_trial *trial)
{
    const macro_mesh *mesh = &trial->mesh;
    element_operator *operators;
    element_fields *fields;
    int *leader;
    double **residual, **correction, ones[4] = {1, 1, 1, 1}, unused[4];
    NEW(&trial->memory, operators, mesh->element_count);
    NEW(&trial->memory, fields, mesh->element_count);
    NEW(&trial->memory, leader, trial->topology.primitive_count);
    for (int p = 0; p < trial->topology.primitive_count; p++)
        leader[p] = p;
    NEW(&trial->memory, residual, mesh->element_count);
    NEW(&trial->memory, correction, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        fields[e].map.shape = mesh_simplex(mesh, e);
        operator_set_shape(&operators[e], &fields[e].map.shape);
        operators[e].kappa = 1;
        residual[e] = ones;
        correction[e] = unused;
        for (int v = 0; v < 16; v++)
            if (v / 4 != v % 4 && topology_neighbour(&trial->topology, e, facet_part(3, v / 4)) < 0)
                leader[mesh->element[e].vertex[v % 4]] = HELD_AT_ZERO;
    }
    const double start = wall_time();
    TRY(coarse_prepare(&(coarse_problem){.mesh = mesh,
                                         .kernels = kernels_of(widest_path()),
                                         .operators = operators,
                                         .fields = fields,
                                         .topology = &trial->topology,
                                         .leader = leader,
                                         .affordable = 1e10,
                                         .tolerance = 1e-3},
                       &trial->solver));
    const double ready = wall_time();
    coarse_solve(&trial->solver, residual, correction);
    printf("\"coarse_setup\": %g, \"coarse_solve\": %g}\n", ready - start, wall_time() - ready);
    return OK;
}

static status run_trial(sequential_trial *trial, const char *mesh, int parts)
{
    TRY(mesh_builtin(mesh, &trial->input));
    const double start = wall_time();
    TRY(refine_corner(trial));
    printf("{\"before\": %d, \"after\": %d, \"refine\": %g, ", trial->input.element_count,
           trial->mesh.element_count, wall_time() - start);
    TRY(time_partition(trial, parts));
    return time_coarse_solve(trial);
}

int main(int count, char **words)
{
    static sequential_trial trial;
    const status outcome = count == 3 ? run_trial(&trial, words[1], (int)strtol(words[2], NULL, 10))
                                      : FAIL(BAD_INPUT, "usage: sequential cube:N PARTS");
    if (outcome != OK)
        fprintf(stderr, "%s\n", failure_message());
    return (int)outcome;
}
