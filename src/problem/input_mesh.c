/* Where the input mesh comes from: a file, a built-in name or the caller's arrays. */
#include "mesh/builder.h"
#include "mesh/gmsh/gmsh.h"
#include "src/problem/problem.h"

#include <string.h>

void problem_release(problem *p)
{
    mesh_release(&p->mesh);
    pool_release(&p->memory);
}

int model_problem(const problem *p, const options *o)
{
    for (int s = 0; s < o->setting_count; s++) {
        const option_id id = o->setting[s].id;
        if (role_of_option(id) == STATES_PROBLEM && id != OPTION_DIM && id != OPTION_PARAM)
            return o->problem;
    }
    return p->mesh.element_count && !p->mesh_name ? ABSENT : PROBLEM_WAVES;
}

static status read_named_mesh(problem *p, const options *o, gmsh_omissions *omitted)
{
    const status outcome = mesh_is_builtin(p->mesh_name)
                               ? mesh_builtin(p->mesh_name, &p->mesh)
                               : gmsh_read(p->mesh_name, &p->mesh, omitted);
    return outcome == OK ? OK
                         : FAIL(outcome, "%s %s: %s", origin_of(o, OPTION_MESH), p->mesh_name,
                                failure_message());
}

static status check_dimension(const problem *p, const options *o)
{
    if (o->dim != ABSENT && o->dim != p->mesh.dim)
        return FAIL(BAD_INPUT, "%s: it says %d, but the mesh is %dD", origin_of(o, OPTION_DIM),
                    o->dim, p->mesh.dim);
    return OK;
}

status problem_read_mesh(problem *p, const options *o, const team *ranks, const audience *to)
{
    if (p->mesh.element_count)
        return check_dimension(p, o);
    p->mesh_name = o->mesh                        ? o->mesh
                   : o->problem == PROBLEM_LSHAPE ? "lshape"
                   : o->dim == 3                  ? "cube:3"
                                                  : "square:4";
    if (!o->mesh && o->problem == ABSENT)
        tell(to, KLMG_NOTE, "no --mesh or --problem given: using %s%s",
             model_problem(p, o) == ABSENT ? "" : "waves on ", p->mesh_name);
    gmsh_omissions omitted = {0};
    TRY(team_agree(ranks, ranks->rank == 0 ? read_named_mesh(p, o, &omitted) : OK));
    TRY(team_broadcast_mesh(ranks, &p->mesh));
    team_broadcast(ranks, &omitted, sizeof omitted);
    if (omitted.higher_order)
        tell(to, KLMG_WARNING,
             "%s has elements of second or higher order; only their corners are used",
             p->mesh_name);
    if (omitted.periodic)
        tell(to, KLMG_WARNING, "%s has periodic links; they are ignored", p->mesh_name);
    return check_dimension(p, o);
}

static status add_cells(mesh_draft *draft, const char *what, int dim, int count,
                        const int *vertices, const int *groups)
{
    if (count < 0 || count > 4 * MAX_ELEMENTS || (count && !vertices))
        return FAIL(BAD_INPUT, "the %s array is missing, or its count is out of range", what);
    for (int c = 0; c < count; c++) {
        draft_cell cell = {.dim = dim, .group = -1, .tag = c};
        COPY(cell.vertex, vertices + (ptrdiff_t)c * (dim + 1), dim + 1);
        for (int v = 0; v <= dim; v++)
            if (cell.vertex[v] < 0 || cell.vertex[v] >= draft->vertex_count)
                return FAIL(BAD_INPUT, "%s %d names vertex %d of %d", what, c, cell.vertex[v],
                            draft->vertex_count);
        if (groups && groups[c] < 0)
            return FAIL(BAD_INPUT, "%s %d has a negative group", what, c);
        if (groups && groups[c])
            TRY(draft_group(draft, dim, groups[c], NULL, &cell.group));
        TRY(draft_add_cell(draft, cell));
    }
    return OK;
}

status mesh_from_arrays(const klmg_mesh *arrays, macro_mesh *mesh)
{
    if (!arrays || (arrays->dim != 2 && arrays->dim != 3) || !arrays->coordinates ||
        arrays->element_count < 1)
        return FAIL(BAD_INPUT, "a mesh needs a dimension of 2 or 3, coordinates and elements");
    SCOPED_DRAFT(draft);
    for (ptrdiff_t v = 0; v < arrays->vertex_count; v++) {
        const double *at = arrays->coordinates + 3 * v;
        TRY(draft_add_vertex(&draft, (point){{at[0], at[1], at[2]}}));
    }
    TRY(add_cells(&draft, "element", arrays->dim, arrays->element_count, arrays->elements,
                  arrays->element_groups));
    TRY(add_cells(&draft, "facet", arrays->dim - 1, arrays->facet_count, arrays->facets,
                  arrays->facet_groups));
    return draft_finish(&draft, mesh);
}

int material_tag(const macro_mesh *mesh, int element)
{
    const int label = mesh->element[element].label[whole_part(mesh->dim)];
    return label ? mesh->group[mesh->label[label].group].tag : 0;
}

status mesh_to_arrays(const macro_mesh *mesh, pool *memory, klmg_mesh *arrays)
{
    int *elements, *groups;
    NEW(memory, elements, (int64_t)mesh->element_count * (mesh->dim + 1));
    NEW(memory, groups, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        COPY(elements + (ptrdiff_t)e * (mesh->dim + 1), mesh->element[e].vertex, mesh->dim + 1);
        groups[e] = material_tag(mesh, e);
    }
    *arrays = (klmg_mesh){.dim = mesh->dim,
                          .vertex_count = mesh->vertex_count,
                          .coordinates = (const double *)mesh->vertex,
                          .element_count = mesh->element_count,
                          .elements = elements,
                          .element_groups = groups};
    return OK;
}
