/* A constraint takes a part and its own edges and vertices from the smoother. On the coarse level a
 * Dirichlet one has no unknown, and a floating group has one for all its vertices. */
#include "codelets/cpu/coarse/coarse.h"
#include "src/discretise/set_up.h"

typedef struct {
    const condition *fixing;
    const group_total *floating;
} constraint;

typedef struct {
    const discrete_operator *op;
    const elliptic_problem *problem;
    constraint *by_primitive;
    int *first_vertex; /* by floating group, plus one */
} constraint_plan;

static status refuse_touching(const constraint_plan *plan, int element, int part,
                              const group_total *floating, const char *other)
{
    const simplex shape = simplex_part(&plan->op->fields[element].map.shape, part);
    const point at = simplex_centre(&shape);
    return FAIL(BAD_INPUT, "%s: the group '%s' touches %s at %s, so it cannot float on its own",
                floating->origin, floating->name, other, format_place(at).text);
}

static void fix_closure(const constraint_plan *plan, int element, int part, const condition *fixing)
{
    for (int below = part; below && fixing && fixing->kind == OPTION_DIRICHLET;
         below = (below - 1) & part) {
        if (below == whole_part(plan->op->domain->mesh.dim))
            continue;
        const condition **holder =
            &plan->by_primitive[plan->op->domain->topology.primitive[element][below]].fixing;
        if (!*holder || (*holder)->precedence < fixing->precedence)
            *holder = fixing;
    }
}

static status float_closure(const constraint_plan *plan, int element, int part,
                            const group_total *floating)
{
    const partitioned_mesh *domain = plan->op->domain;
    for (int below = part; below; below = (below - 1) & part) {
        if (below == whole_part(domain->mesh.dim))
            continue;
        constraint *own = &plan->by_primitive[domain->topology.primitive[element][below]];
        if (own->fixing && !domain_is_whole(domain))
            continue;
        if (own->fixing)
            return refuse_touching(plan, element, below, floating,
                                   own->fixing->precedence
                                       ? "a Dirichlet group"
                                       : "the Dirichlet boundary that no option names");
        if (own->floating && own->floating != floating && domain_is_whole(domain))
            return refuse_touching(plan, element, below, floating, "another floating group");
        own->floating = floating;
    }
    return OK;
}

static void mark_fixed(const constraint_plan *plan)
{
    const elliptic_problem *problem = plan->problem;
    const partitioned_mesh *domain = plan->op->domain;
    const macro_mesh *mesh = &domain->mesh;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++)
            fix_closure(plan, e, facet_part(mesh->dim, v),
                        facet_condition(problem, mesh, &domain->topology, e, v));
        for (int part = 1; part <= whole_part(mesh->dim); part++)
            fix_closure(plan, e, part, problem->condition[mesh->element[e].label[part]]);
    }
}

static status mark_floating(const constraint_plan *plan)
{
    const elliptic_problem *problem = plan->problem;
    const macro_mesh *mesh = &plan->op->domain->mesh;
    for (int e = 0; e < mesh->element_count && problem->floating_count; e++) {
        for (int part = 1; part <= whole_part(mesh->dim); part++) {
            const group_total *group = floating_group(problem, mesh->element[e].label[part]);
            if (group)
                TRY(float_closure(plan, e, part, group));
        }
    }
    return OK;
}

static void constrain_element(const constraint_plan *plan, int e)
{
    const discrete_operator *op = plan->op;
    const macro_mesh *mesh = &op->domain->mesh;
    element_operator *element = &op->operators[e];
    for (int part = 1; part < whole_part(mesh->dim); part++) {
        const int primitive = op->domain->topology.primitive[e][part];
        const constraint own = plan->by_primitive[primitive];
        op->leader[primitive] = own.fixing ? HELD_AT_ZERO : primitive;
        element->fixed |= (own.fixing || own.floating) << part;
        element->floats |= (own.floating != NULL) << part;
        if (!own.floating || part_dim(part) > 0)
            continue;
        int *first = &plan->first_vertex[own.floating - plan->problem->floating];
        *first = *first ? *first : primitive + 1;
        op->leader[primitive] = *first - 1;
    }
    const int label = mesh->element[e].label[whole_part(mesh->dim)];
    op->fields[e].is_fixed = plan->problem->condition[label] != NULL;
    if (!floating_group(plan->problem, label))
        return;
    element->floats |= 1 << whole_part(mesh->dim);
    element->relaxation = 0;
    element->sweeps = 1;
    element->thin = false;
}

status set_constraints(discrete_operator *op, const elliptic_problem *problem)
{
    SCOPED_POOL(scratch);
    const int primitives = op->domain->topology.primitive_count;
    constraint_plan plan = {op, problem};
    NEW(&scratch, plan.by_primitive, primitives);
    NEW(&scratch, plan.first_vertex, problem->floating_count);
    NEW(&op->memory, op->leader, primitives);
    mark_fixed(&plan);
    TRY(mark_floating(&plan));
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        constrain_element(&plan, e);
    return OK;
}

status set_dirichlet_values(discrete_load *load, const elliptic_problem *problem)
{
    SCOPED_POOL(scratch);
    const int primitives = load->op->domain->topology.primitive_count;
    constraint_plan plan = {load->op, problem};
    NEW(&scratch, plan.by_primitive, primitives);
    mark_fixed(&plan);
    for (int p = 0; p < primitives; p++)
        load->dirichlet[p] =
            plan.by_primitive[p].fixing ? plan.by_primitive[p].fixing->value : NULL;
    return OK;
}
