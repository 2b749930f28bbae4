#include "src/discretise/conditioning.h"

#include "codelets/cpu/coarse/coarse.h"
#include "codelets/cpu/operator/coefficients.h"

#include <float.h>
#include <string.h>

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
    bool held;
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

static void survey_parts(discrete_problem *discrete, part_survey *survey)
{
    const element_operator *operators = discrete->operators;
    for (int e = 0, seen = 0; e < discrete->domain->mesh.element_count; e++) {
        const element_operator *element = &operators[e];
        const double length = simplex_longest_edge(&discrete->fields[e].map.shape);
        part_survey *part = &survey[discrete->component[e]];
        if (discrete->component[e] == seen)
            survey[seen++] = (part_survey){.softest = e, .stiffest = e};
        part->softest = element->kappa < operators[part->softest].kappa ? e : part->softest;
        part->stiffest = element->kappa > operators[part->stiffest].kappa ? e : part->stiffest;
        const double conductance = element->kappa * element->volume / (length * length);
        part->conductance =
            part->conductance > 0 ? fmin(part->conductance, conductance) : conductance;
        part->held |= dirichlet_parts(element) || element->varies & REACTION_VARIES;
        discrete->drifting[discrete->component[e]].hold +=
            weak_terms(element, &discrete->fields[e]);
    }
}

static status check_contrast(const discrete_problem *discrete, const part_survey *part)
{
    const double least = discrete->operators[part->softest].kappa,
                 most = discrete->operators[part->stiffest].kappa;
    if (most / MOST_CONTRAST <= least * (1 + 1e-12))
        return OK;
    const point low = simplex_centre(&discrete->fields[part->softest].map.shape),
                high = simplex_centre(&discrete->fields[part->stiffest].map.shape);
    return FAIL(BAD_INPUT,
                "--coefficient is %g at (%g, %g, %g) and %g at (%g, %g, %g), a contrast over the "
                "limit of %g. Far less makes a perfect conductor or insulator",
                least, low.x[0], low.x[1], low.x[2], most, high.x[0], high.x[1], high.x[2],
                MOST_CONTRAST);
}

/* One vertex of each is held on the coarse level, with any that float with it. */
static void pin_singular_parts(discrete_problem *discrete, const part_survey *survey)
{
    const mesh_topology *topology = &discrete->domain->topology;
    int *leader = discrete->leader;
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        const part_survey *own = &survey[discrete->component[e]];
        connected_part *part = &discrete->drifting[discrete->component[e]];
        if (own->held || part->drifts || part->hold > DBL_EPSILON * own->conductance)
            continue;
        discrete->has_null_space = part->drifts = true;
        leader[leader[topology->primitive[e][1]]] = HELD_AT_ZERO;
    }
    for (int p = 0; p < topology->primitive_count && discrete->has_null_space; p++)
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
static status find_components(discrete_problem *discrete)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = discrete->domain;
    const int dim = domain->mesh.dim;
    corner_graph graph = {.number_count = domain->topology.primitive_count};
    int(*corner)[4];
    NEW(&scratch, corner, domain->mesh.element_count);
    for (int e = 0; e < domain->mesh.element_count; e++) {
        const element_operator *element = &discrete->operators[e];
        for (int c = 0; c <= dim; c++) {
            corner[e][c] = domain->topology.primitive[e][1 << c];
            const bool conducts = element->jumps >> c & 1 && discrete->fields[e].facet[c]->film > 0;
            if (conducts)
                TRY(add_link(&graph, domain->topology.primitive[e][c ? 1 : 2],
                             discrete->fields[e].facet[c]->twin[c ? 1 : 2], &scratch));
            if (element->floats >> (1 << c) & 1)
                TRY(add_link(&graph, corner[e][c], discrete->leader[corner[e][c]], &scratch));
        }
    }
    graph.corner = (const int(*)[4])corner;
    return graph_components(&domain->mesh, &graph, discrete->component, &discrete->component_count);
}

static void scale_rows(discrete_problem *discrete, double least)
{
    const mesh_topology *topology = &discrete->domain->topology;
    const int dim = discrete->domain->mesh.dim;
    for (int p = 0; p < topology->primitive_count; p++)
        discrete->skin_scale[p].by_kappa = 1;
    for (int e = 0; e < discrete->domain->mesh.element_count; e++) {
        const element_operator *element = &discrete->operators[e];
        const double by_kappa = fmin(1, PLAIN_CONTRAST * least / element->kappa);
        double biot[4] = {0};
        bool is_plain = by_kappa == 1;
        discrete->interior_scale[e].by_kappa =
            element->floats >> whole_part(dim) & 1 ? 0 : by_kappa;
        for (int v = 0; v <= dim; v++) {
            const element_fields *fields = &discrete->fields[e];
            const double film = fields->facet[v] ? fields->facet[v]->film : element->robin[v];
            if (film == 0)
                continue;
            const simplex facet = simplex_part(&fields->map.shape, facet_part(dim, v));
            biot[v] = film / pow(simplex_measure(&facet), (dim - 2) / 2.0) / element->kappa /
                      map_radial_weight(&fields->map, simplex_centre(&fields->map.shape));
            is_plain = false;
        }
        for (int part = 1; part < whole_part(dim) && !is_plain; part++) {
            row_scale *scale = &discrete->skin_scale[topology->primitive[e][part]];
            scale->by_kappa = fmin(scale->by_kappa, by_kappa);
            for (int v = 0; v <= dim; v++)
                scale->biot = fmax(scale->biot, part >> v & 1 ? 0 : biot[v]);
        }
    }
}

/* On rank 0. Gives the least kappa. */
static status survey_whole(discrete_problem *discrete, double *least)
{
    SCOPED_POOL(scratch);
    part_survey *survey;
    TRY(find_components(discrete));
    NEW(&scratch, survey, discrete->component_count);
    NEW(&discrete->memory, discrete->drifting, discrete->component_count);
    survey_parts(discrete, survey);
    for (int part = 0; part < discrete->component_count; part++) {
        TRY(check_contrast(discrete, &survey[part]));
        *least = fmin(*least, discrete->operators[survey[part].softest].kappa);
    }
    pin_singular_parts(discrete, survey);
    return OK;
}

static status share_components(discrete_problem *discrete)
{
    SCOPED_POOL(scratch);
    const partitioned_mesh *domain = discrete->domain;
    connected_part *drifting;
    int *component;
    FROM_ROOT(discrete->ranks, discrete->component_count);
    NEW_ON_ALL(discrete->ranks, &discrete->memory, drifting, discrete->component_count);
    NEW_ON_ALL(discrete->ranks, &scratch, component, domain->whole.element_count);
    if (domain_is_whole(domain)) {
        COPY(drifting, discrete->drifting, discrete->component_count);
        COPY(component, discrete->component, domain->whole.element_count);
    }
    comm_broadcast(discrete->ranks, drifting, (size_t)discrete->component_count * sizeof *drifting);
    comm_broadcast(discrete->ranks, component,
                   (size_t)domain->whole.element_count * sizeof *component);
    discrete->drifting = drifting;
    for (int e = 0; e < domain->mesh.element_count; e++)
        discrete->component[e] = component[domain->number[e]];
    return OK;
}

status assess_conditioning(discrete_problem *discrete)
{
    const partitioned_mesh *domain = discrete->domain;
    double least = INFINITY;
    TRY(comm_agree(discrete->ranks, domain_is_whole(domain) ? survey_whole(discrete, &least) : OK));
    FROM_ROOT(discrete->ranks, least);
    FROM_ROOT(discrete->ranks, discrete->has_null_space);
    if (discrete->has_null_space)
        TRY(share_components(discrete));
    NEW_ON_ALL(discrete->ranks, &discrete->memory, discrete->interior_scale,
               domain->mesh.element_count);
    NEW_ON_ALL(discrete->ranks, &discrete->memory, discrete->skin_scale,
               domain->topology.primitive_count);
    scale_rows(discrete, least);
    return OK;
}

status measure_inner_contrast(discrete_problem *discrete)
{
    const int count = discrete->domain->mesh.element_count;
    SCOPED_POOL(scratch);
    int varies = 0, worst = 0;
    double *contrast;
    discrete->inner_contrast = 1;
    for (int e = 0; e < count; e++)
        varies |= discrete->operators[e].varies & KAPPA_VARIES;
    if (!as_on_root(discrete, varies))
        return OK;
    submit_elements(discrete->grid, (element_request){.level = discrete->finest,
                                                      .op = DOES_SETUP,
                                                      .function = measure_contrast,
                                                      .sees_coefficients = true});
    NEW_ON_ALL(discrete->ranks, &scratch, contrast, count);
    TRY(share_sum(discrete, discrete->finest, 0, contrast));
    for (int e = 0; e < count; e++)
        worst = contrast[e] > contrast[worst] ? e : worst;
    discrete->inner_contrast = count ? fmax(contrast[worst], 1) : 1;
    FROM_ROOT(discrete->ranks, discrete->inner_contrast);
    if (discrete->inner_contrast <= MOST_INNER_CONTRAST * (1 + 1e-8))
        return OK;
    if (!domain_is_whole(discrete->domain))
        return comm_agree(discrete->ranks, OK);
    const point at = simplex_centre(&discrete->fields[worst].map.shape);
    return comm_agree(
        discrete->ranks,
        FAIL(BAD_INPUT,
             "%s has a contrast of %.3g inside the element at (%g, %g, %g), over the limit of "
             "%g. Let the mesh follow the material's boundary; between elements the limit is %g",
             discrete->fields[worst].kappa->name, contrast[worst], at.x[0], at.x[1], at.x[2],
             MOST_INNER_CONTRAST, MOST_CONTRAST));
}