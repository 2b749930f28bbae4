/* What it means for the solve that parts of the operator differ by many orders of magnitude. */
#include "src/discretise/set_up.h"

#include "codelets/cpu/coarse/coarse.h"
#include "codelets/cpu/operator/coefficients.h"

#include <float.h>

/* Rounding u in a good conductor leaves currents of DBL_EPSILON times the contrast. They add up to
 * zero but for their own round-off, which at this contrast moves u in its tenth digit. */
static const double MOST_CONTRAST = 1e18;
/* Coarser levels misplace a jump inside an element, so the residual must fall by the whole
 * contrast. Beyond this it would be round-off first. */
static const double MOST_INNER_CONTRAST = 1e10;
/* Up to this contrast all rows count alike, since errors are slowest to go in good conductors. */
static const double PLAIN_CONTRAST = 1e4;

typedef struct {
    int softest, stiffest; /* elements, by kappa */
    double conductance;    /* the least between two corners of an element, about */
    bool held, is_fixed;
} part_survey;

/* The integrals of c and alpha. */
static double weak_terms(const element_operator *element, const element_fields *fields)
{
    const int dim = fields->map.shape.dim;
    double sum = element->reaction * fields->volume;
    for (int v = 0; v <= dim; v++)
        sum += robin_film(element, fields, v);
    return sum;
}

static void survey_parts(discrete_operator *op, part_survey *survey)
{
    const element_operator *operators = op->operators;
    for (int e = 0, seen = 0; e < op->domain->mesh.element_count; e++) {
        const element_operator *element = &operators[e];
        const double length = simplex_longest_edge(&op->fields[e].map.shape);
        part_survey *part = &survey[op->component[e]];
        if (op->component[e] == seen)
            survey[seen++] = (part_survey){.softest = e, .stiffest = e};
        part->softest = element->kappa < operators[part->softest].kappa ? e : part->softest;
        part->stiffest = element->kappa > operators[part->stiffest].kappa ? e : part->stiffest;
        const double conductance = element->kappa * element->volume / (length * length);
        part->conductance =
            part->conductance > 0 ? fmin(part->conductance, conductance) : conductance;
        part->is_fixed |= dirichlet_parts(element) != 0;
        part->held |= dirichlet_parts(element) || element->varies & REACTION_VARIES;
        op->part[op->component[e]].hold += weak_terms(element, &op->fields[e]);
    }
}

static status check_contrast(const discrete_operator *op, const part_survey *part)
{
    const double least = op->operators[part->softest].kappa,
                 most = op->operators[part->stiffest].kappa;
    if (most / MOST_CONTRAST <= least * (1 + 1e-12))
        return OK;
    const point low = simplex_centre(&op->fields[part->softest].map.shape),
                high = simplex_centre(&op->fields[part->stiffest].map.shape);
    return FAIL(BAD_INPUT,
                "--coefficient is %g at %s and %g at %s, a contrast over the "
                "limit of %g. Far less makes a perfect conductor or insulator",
                least, format_place(low).text, most, format_place(high).text, MOST_CONTRAST);
}

/* One vertex of each is held on the coarse level, with any that float with it. */
static void pin_singular_parts(discrete_operator *op, const part_survey *survey)
{
    const mesh_topology *topology = &op->domain->topology;
    int *leader = op->leader;
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const part_survey *own = &survey[op->component[e]];
        connected_part *part = &op->part[op->component[e]];
        if (own->held || part->is_singular || part->hold > DBL_EPSILON * own->conductance)
            continue;
        op->has_null_space = part->is_singular = true;
        leader[leader[topology->primitive[e][1]]] = HELD_AT_ZERO;
    }
    for (int p = 0; p < topology->primitive_count && op->has_null_space; p++)
        if (leader[p] != HELD_AT_ZERO && leader[leader[p]] == HELD_AT_ZERO)
            leader[p] = HELD_AT_ZERO;
}

static status add_link(corner_graph *graph, int a, int b, pool *memory)
{
    GROW(memory, graph->link, graph->link_count);
    graph->link[graph->link_count][0] = a;
    graph->link[graph->link_count++][1] = b;
    return OK;
}

/* Contacts that conduct connect parts, and so do floating groups. */
static status find_components(discrete_operator *op)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = op->domain;
    const int dim = domain->mesh.dim;
    corner_graph graph = {.number_count = domain->topology.primitive_count};
    int(*corner)[4];
    NEW(&scratch, corner, domain->mesh.element_count);
    for (int e = 0; e < domain->mesh.element_count; e++) {
        const element_operator *element = &op->operators[e];
        for (int c = 0; c <= dim; c++) {
            corner[e][c] = domain->topology.primitive[e][1 << c];
            const bool conducts = element->jumps >> c & 1 && op->fields[e].facet[c]->film > 0;
            if (conducts)
                TRY(add_link(&graph, domain->topology.primitive[e][c ? 1 : 2],
                             op->fields[e].facet[c]->twin[c ? 1 : 2], &scratch));
            if (element->floats >> (1 << c) & 1)
                TRY(add_link(&graph, corner[e][c], op->leader[corner[e][c]], &scratch));
        }
    }
    graph.corner = (const int(*)[4])corner;
    return graph_components(&domain->mesh, &graph, op->component, &op->component_count);
}

static void scale_rows(discrete_operator *op, double least)
{
    const mesh_topology *topology = &op->domain->topology;
    const int dim = op->domain->mesh.dim;
    for (int p = 0; p < topology->primitive_count; p++)
        op->skin_scale[p].by_kappa = 1;
    for (int e = 0; e < op->domain->mesh.element_count; e++) {
        const element_operator *element = &op->operators[e];
        const double by_kappa = fmin(1, PLAIN_CONTRAST * least / element->kappa);
        double biot[4] = {0};
        bool is_plain = by_kappa == 1;
        op->interior_scale[e].by_kappa = element->floats >> whole_part(dim) & 1 ? 0 : by_kappa;
        for (int v = 0; v <= dim; v++) {
            const element_fields *fields = &op->fields[e];
            const double film = fields->facet[v] ? fields->facet[v]->film : element->robin[v];
            if (film == 0)
                continue;
            const simplex facet = simplex_part(&fields->map.shape, facet_part(dim, v));
            biot[v] = film / pow(simplex_measure(&facet), (dim - 2) / 2.0) / element->kappa /
                      map_radial_weight(&fields->map, simplex_centre(&fields->map.shape));
            is_plain = false;
        }
        for (int part = 1; part < whole_part(dim) && !is_plain; part++) {
            row_scale *scale = &op->skin_scale[topology->primitive[e][part]];
            scale->by_kappa = fmin(scale->by_kappa, by_kappa);
            for (int v = 0; v <= dim; v++)
                scale->biot = fmax(scale->biot, part >> v & 1 ? 0 : biot[v]);
        }
    }
}

/* On rank 0. Gives the least kappa. */
static status survey_whole(discrete_operator *op, double *least)
{
    SCOPED_POOL(scratch);
    part_survey *survey;
    TRY(find_components(op));
    NEW(&scratch, survey, op->component_count);
    NEW(&op->memory, op->part, op->component_count);
    survey_parts(op, survey);
    for (int part = 0; part < op->component_count; part++) {
        TRY(check_contrast(op, &survey[part]));
        if (!survey[part].is_fixed && op->part[part].hold > 0)
            op->weakest_hold = fmin(op->weakest_hold, op->part[part].hold);
        *least = fmin(*least, op->operators[survey[part].softest].kappa);
    }
    pin_singular_parts(op, survey);
    return OK;
}

static status share_components(discrete_operator *op)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = op->domain;
    connected_part *parts;
    int *component;
    FROM_ROOT(op->ranks, op->component_count);
    NEW_ON_ALL(op->ranks, &op->memory, parts, op->component_count);
    NEW_ON_ALL(op->ranks, &scratch, component, domain->whole.element_count);
    if (domain_is_whole(domain)) {
        COPY(parts, op->part, op->component_count);
        COPY(component, op->component, domain->whole.element_count);
    }
    comm_broadcast(op->ranks, parts, (size_t)op->component_count * sizeof *parts);
    comm_broadcast(op->ranks, component, (size_t)domain->whole.element_count * sizeof *component);
    op->part = parts;
    for (int e = 0; e < domain->mesh.element_count; e++)
        op->component[e] = component[domain->number[e]];
    return OK;
}

status assess_conditioning(discrete_operator *op)
{
    const partitioned_mesh *domain = op->domain;
    double least = op->weakest_hold = INFINITY;
    TRY(comm_agree(op->ranks, domain_is_whole(domain) ? survey_whole(op, &least) : OK));
    FROM_ROOT(op->ranks, least);
    FROM_ROOT(op->ranks, op->weakest_hold);
    FROM_ROOT(op->ranks, op->has_null_space);
    if (op->has_null_space)
        TRY(share_components(op));
    NEW_ON_ALL(op->ranks, &op->memory, op->interior_scale, domain->mesh.element_count);
    NEW_ON_ALL(op->ranks, &op->memory, op->skin_scale, domain->topology.primitive_count);
    scale_rows(op, least);
    return OK;
}

status measure_inner_contrast(discrete_operator *op)
{
    const int count = op->domain->mesh.element_count;
    SCOPED_POOL(scratch);
    int varies = 0, worst = 0;
    double *contrast;
    for (int e = 0; e < count; e++)
        varies |= op->operators[e].varies & KAPPA_VARIES;
    if (!as_on_root(op, varies))
        return OK;
    submit_elements(op->grid, (element_request){.level = op->finest,
                                                .op = DOES_SETUP,
                                                .function = measure_contrast,
                                                .access = ELEMENTS_SEE_OPERATOR});
    NEW_ON_ALL(op->ranks, &scratch, contrast, count);
    TRY(share_sum(op, op->finest, 0, contrast));
    for (int e = 0; e < count; e++)
        worst = contrast[e] > contrast[worst] ? e : worst;
    op->inner_contrast = count ? fmax(contrast[worst], 1) : 1;
    FROM_ROOT(op->ranks, op->inner_contrast);
    if (op->inner_contrast <= MOST_INNER_CONTRAST * (1 + 1e-8))
        return OK;
    if (!domain_is_whole(op->domain))
        return comm_agree(op->ranks, OK);
    const point at = simplex_centre(&op->fields[worst].map.shape);
    return comm_agree(
        op->ranks,
        FAIL(BAD_INPUT,
             "%s has a contrast of %.3g inside the element at %s, over the limit of "
             "%g. Let the mesh follow the material's boundary; between elements the limit is %g",
             op->fields[worst].kappa->name, contrast[worst], format_place(at).text,
             MOST_INNER_CONTRAST, MOST_CONTRAST));
}