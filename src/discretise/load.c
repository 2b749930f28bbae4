/* The data of a load, element by element. */
#include "codelets/cpu/data/features.h"
#include "src/discretise/set_up.h"

static const scalar_field ZERO = {.name = "zero", .smooth = true},
                          ONE = {.name = "one", .constant = 1, .smooth = true};

static status allocate(discrete_load *load, const discrete_operator *op, int finest)
{
    *load = (discrete_load){.op = op, .finest = finest};
    NEW_ON_ALL(op->ranks, &load->memory, load->element, op->domain->mesh.element_count);
    NEW_ON_ALL(op->ranks, &load->memory, load->dirichlet, op->domain->topology.primitive_count);
    return OK;
}

static void set_element(discrete_load *load, const elliptic_problem *problem, int e)
{
    const partitioned_mesh *domain = load->op->domain;
    const int dim = domain->mesh.dim;
    load->element[e].source =
        problem->material[domain->mesh.element[e].label[whole_part(dim)]].source;
    for (int v = 0; v <= dim; v++) {
        const condition *given = facet_condition(problem, &domain->mesh, &domain->topology, e, v);
        if (given && given->kind != OPTION_DIRICHLET &&
            !map_is_on_axis(&load->op->fields[e].map, facet_part(dim, v)))
            load->element[e].facet[v] = given->value;
    }
}

/* Each rank looks at its own elements. */
static status find_singular_sources(discrete_load *load)
{
    SCOPED_POOL(scratch);
    const discrete_operator *op = load->op;
    const partitioned_mesh *domain = op->domain;
    bool *listed, *singular, any = false;
    NEW_ON_ALL(op->ranks, &scratch, listed, domain->whole.element_count);
    NEW_ON_ALL(op->ranks, &load->memory, singular, domain->mesh.element_count);
    for (const int *e = op->own; e < op->own + op->own_count; e++)
        listed[domain->listed[*e]] =
            may_be_singular(load->element[*e].source, &op->fields[*e].map, 1 << load->finest);
    comm_allgather(op->ranks, listed, sizeof *listed, domain->first);
    for (int e = 0; e < domain->mesh.element_count; e++)
        any |= singular[e] = listed[domain->listed[e]];
    load->singular_source = as_on_root(op, any) ? singular : NULL;
    return OK;
}

status load_create(discrete_load *load, const discrete_operator *op,
                   const elliptic_problem *problem)
{
    TRY(allocate(load, op, op->finest));
    load->tolerated_imbalance = problem->outline_uncertainty;
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        set_element(load, problem, e);
    TRY(comm_agree(op->ranks, set_dirichlet_values(load, problem)));
    TRY(set_powers(load, problem));
    return find_singular_sources(load);
}

status load_create_zero(discrete_load *load, const discrete_load *like, int finest)
{
    const partitioned_mesh *domain = like->op->domain;
    TRY(allocate(load, like->op, finest));
    load->tolerated_imbalance = INFINITY;
    for (int e = 0; e < domain->mesh.element_count; e++) {
        load->element[e].source = &ZERO;
        for (int v = 0; v < 4; v++)
            load->element[e].facet[v] = like->element[e].facet[v] ? &ZERO : NULL;
    }
    for (int p = 0; p < domain->topology.primitive_count; p++)
        load->dirichlet[p] = like->dirichlet[p] ? &ZERO : NULL;
    return OK;
}

static status raise_element(discrete_load *load, index_list labels, int e)
{
    const discrete_operator *op = load->op;
    const element_fields *fields = &op->fields[e];
    const int dim = op->domain->mesh.dim, whole = whole_part(dim),
              fixed = dirichlet_parts(&op->operators[e]) | fields->is_fixed << whole,
              *label = op->domain->mesh.element[e].label;
    for (int part = 1; fixed >> part; part++)
        for (int below = part; below && fixed >> part & 1 && list_has(labels, label[part]);
             below = (below - 1) & part)
            if (below != whole)
                load->dirichlet[op->domain->topology.primitive[e][below]] = &ONE;
    for (int v = 0; v <= dim; v++) {
        scalar_field *alpha;
        if (robin_film(&op->operators[e], fields, v) == 0 ||
            !list_has(labels, label[facet_part(dim, v)]))
            continue;
        NEW(&load->memory, alpha, 1);
        *alpha = ONE;
        alpha->constant =
            op->operators[e].robin[v] / straight_measure(&fields->map, facet_part(dim, v));
        load->element[e].facet[v] = fields->facet[v] ? fields->facet[v]->alpha : alpha;
    }
    return OK;
}

status load_raise_labels(discrete_load *load, index_list labels)
{
    for (int e = 0; e < load->op->domain->mesh.element_count; e++)
        TRY(raise_element(load, labels, e));
    return OK;
}

void load_release(discrete_load *load)
{
    vector_destroy(&load->b);
    pool_release(&load->memory);
    *load = (discrete_load){0};
}
