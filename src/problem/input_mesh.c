/* Where the input mesh comes from: a file, a built-in name or the caller's arrays. */
#include "mesh/builder.h"
#include "mesh/gmsh/gmsh.h"
#include "src/problem/problem.h"

#include <string.h>

void problem_release(elliptic_problem *problem)
{
    mesh_release(&problem->mesh);
    pool_release(&problem->memory);
}

int model_problem(const elliptic_problem *problem, const solver_options *options)
{
    for (int s = 0; s < options->setting_count; s++) {
        const option_id id = options->setting[s].id;
        if (role_of_option(id) == STATES_PROBLEM && id != OPTION_DIM && id != OPTION_PARAM)
            return options->problem;
    }
    return problem->mesh.element_count && !problem->mesh_name ? ABSENT : PROBLEM_WAVES;
}

static status read_named_mesh(elliptic_problem *problem, const solver_options *options,
                              gmsh_omissions *omitted)
{
    const status outcome = mesh_is_builtin(problem->mesh_name)
                               ? mesh_builtin(problem->mesh_name, &problem->mesh)
                               : gmsh_read(problem->mesh_name, &problem->mesh, omitted);
    return outcome == OK ? OK
                         : FAIL(outcome, "%s %s: %s", origin_of(options, OPTION_MESH),
                                problem->mesh_name, failure_message());
}

static status check_dimension(const elliptic_problem *problem, const solver_options *options)
{
    if (options->dim != ABSENT && options->dim != problem->mesh.dim)
        return FAIL(BAD_INPUT, "%s: it says %d, but the mesh is %dD",
                    origin_of(options, OPTION_DIM), options->dim, problem->mesh.dim);
    return OK;
}

static status settle_mesh(elliptic_problem *problem, const solver_options *options,
                          const communicator *ranks)
{
    const finding *inverted = &problem->mesh.faults.inverted;
    if (options->geometry == GEOMETRY_STRAIGHT)
        TRY(comm_agree(ranks, ranks->rank == 0 ? mesh_straighten(&problem->mesh) : OK));
    comm_broadcast_counts(ranks, &problem->mesh);
    if (inverted->count)
        return FAIL(BAD_INPUT,
                    "%s: %d curved element%s inverted, such as element %lld near (%g, %g, %g). "
                    "Mesh again with gmsh -optimize_ho (Mesh.HighOrderOptimize), or finer there; "
                    "--geometry straight takes the corners alone",
                    problem->mesh_name ? problem->mesh_name : "the mesh", inverted->count,
                    inverted->count > 1 ? "s are" : " is",
                    (long long)problem->mesh.faults.inverted_tag, inverted->at.x[0],
                    inverted->at.x[1], inverted->at.x[2]);
    return check_dimension(problem, options);
}

status problem_read_mesh(elliptic_problem *problem, const solver_options *options,
                         const communicator *ranks, run_monitor *monitor)
{
    if (problem->mesh.element_count)
        return settle_mesh(problem, options, ranks);
    problem->mesh_name = options->mesh                        ? options->mesh
                         : options->problem == PROBLEM_LSHAPE ? "lshape"
                         : options->dim == 3                  ? "cube:3"
                                                              : "square:4";
    if (!options->mesh && options->problem == ABSENT)
        monitor_message(monitor, KLMG_NOTE, "no --mesh or --problem given: using %s%s",
                        model_problem(problem, options) == ABSENT ? "" : "waves on ",
                        problem->mesh_name);
    gmsh_omissions omitted = {0};
    TRY(comm_agree(ranks, ranks->rank == 0 ? read_named_mesh(problem, options, &omitted) : OK));

    comm_broadcast(ranks, &omitted, sizeof omitted);
    if (omitted.periodic)
        monitor_message(monitor, KLMG_WARNING, "%s has periodic links; they are ignored",
                        problem->mesh_name);
    return settle_mesh(problem, options, ranks);
}

static status add_cells(mesh_builder *builder, const char *what, int dim, int order, int count,
                        const int *vertices, const int *groups)
{
    const int nodes = map_terms(dim, order);
    if (count < 0 || count > 4 * MAX_ELEMENTS || (count && !vertices))
        return FAIL(BAD_INPUT, "the %s array is missing, or its count is out of range", what);
    for (int c = 0; c < count; c++) {
        const int *node = vertices + (ptrdiff_t)c * nodes;
        listed_cell cell = {.dim = dim, .group = -1, .tag = c};
        for (int n = 0; n < nodes; n++)
            if (node[n] < 0 || node[n] >= builder->vertex_count)
                return FAIL(BAD_INPUT, "%s %d names vertex %d of %d", what, c, node[n],
                            builder->vertex_count);
        if (groups && groups[c] < 0)
            return FAIL(BAD_INPUT, "%s %d has a negative group", what, c);
        if (groups && groups[c])
            TRY(builder_group(builder, dim, groups[c], NULL, &cell.group));
        TRY(builder_add_nodes(builder, order, nodes, node, &cell));
        TRY(builder_add_cell(builder, cell));
    }
    return OK;
}

status mesh_from_arrays(const klmg_mesh *arrays, int order, macro_mesh *mesh)
{
    if (!arrays || (arrays->dim != 2 && arrays->dim != 3) || !arrays->coordinates ||
        arrays->element_count < 1)
        return FAIL(BAD_INPUT, "a mesh needs a dimension of 2 or 3, coordinates and elements");
    if (order < 1 || order > MAX_ORDER)
        return FAIL(BAD_INPUT, "the order of a mesh must be from 1 to %d, not %d", MAX_ORDER,
                    order);
    SCOPED_BUILDER(builder);
    for (ptrdiff_t v = 0; v < arrays->vertex_count; v++) {
        const double *at = arrays->coordinates + 3 * v;
        TRY(builder_add_vertex(&builder, (point){{at[0], at[1], at[2]}}, (geometric_entity){0}));
    }
    TRY(add_cells(&builder, "element", arrays->dim, order, arrays->element_count, arrays->elements,
                  arrays->element_groups));
    TRY(add_cells(&builder, "facet", arrays->dim - 1, 1, arrays->facet_count, arrays->facets,
                  arrays->facet_groups));
    return builder_finish(&builder, mesh);
}

int material_tag(const macro_mesh *mesh, int element)
{
    const int label = mesh->element[element].label[whole_part(mesh->dim)];
    return label ? mesh->group[mesh->label[label].group].tag : 0;
}

status mesh_to_arrays(const macro_mesh *mesh, const communicator *ranks, pool *memory,
                      klmg_mesh *arrays)
{
    int count[2] = {mesh->vertex_count, mesh->element_count}, *elements, *groups;
    const size_t corners = (size_t)mesh->dim + 1;
    point *vertex = mesh->vertex;
    FROM_ROOT(ranks, count);
    NEW_ON_ALL(ranks, memory, elements, (size_t)count[1] * corners);
    NEW_ON_ALL(ranks, memory, groups, count[1]);
    if (ranks->size > 1) {
        NEW_ON_ALL(ranks, memory, vertex, count[0]);
        COPY(vertex, mesh->vertex, mesh->vertex_count);
    }
    for (int e = 0; e < mesh->element_count; e++) {
        COPY(elements + (size_t)e * corners, mesh->element[e].vertex, corners);
        groups[e] = material_tag(mesh, e);
    }
    comm_broadcast(ranks, vertex, (size_t)count[0] * sizeof *vertex);
    comm_broadcast(ranks, elements, (size_t)count[1] * corners * sizeof *elements);
    comm_broadcast(ranks, groups, (size_t)count[1] * sizeof *groups);
    *arrays = (klmg_mesh){.dim = mesh->dim,
                          .vertex_count = count[0],
                          .coordinates = (const double *)vertex,
                          .element_count = count[1],
                          .elements = elements,
                          .element_groups = groups};
    return OK;
}
