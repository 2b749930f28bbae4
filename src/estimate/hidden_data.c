#include "src/estimate/hidden_data.h"

#include "codelets/cpu/data/features.h"

/* A feature of a source or of boundary data counts from this share of their largest value. */
static const double NOTABLE = 1e-3;

/* What a unit source adds to u in a unit domain, about: as a root mean square, and near it. */
static const double MEAN_RESPONSE = 0.1, NEAR_RESPONSE = 0.2;

/* The share of a node's load that is in doubt, where one row of nodes has all of a smooth peak. */
static const double ONE_ROW = 0.3;

/* The bounds that the mesh may take, and that each element may anyway. */
enum { EFFORT = 4000000, LEAST_EFFORT = 300 };
/* An element's data are its three fields, then its facets' loads, alphas and sheets. */
enum {
    SOURCE,
    FIRST_FACET = 3,
    FIRST_ALPHA = FIRST_FACET + 4,
    FIRST_SHEET = FIRST_ALPHA + 4,
    SLOTS = FIRST_SHEET + 4
};
/* The third has the highest feature's slot, halvings and extent as its digits. */
enum { SUM_SIZE, SUM_HEIGHT, SUM_FEATURE, SUM_PEAK, BASE = 32 };

static const scalar_field *field_in(const discrete_load *load, int element, int slot, int *part)
{
    const discrete_operator *op = load->op;
    const element_fields *fields = &op->fields[element];
    const int dim = fields->map.shape.dim, v = slot < FIRST_FACET ? -1 : (slot - FIRST_FACET) % 4;
    const scalar_field *const own[] = {load->element[element].source, fields->kappa,
                                       fields->reaction};
    *part = v < 0 ? whole_part(dim) : facet_part(dim, v);
    const scalar_field *field =
        v < 0                                                   ? own[slot]
        : v > dim || (slot >= FIRST_ALPHA && !fields->facet[v]) ? NULL
        : slot >= FIRST_SHEET                                   ? fields->facet[v]->sheet
        : slot >= FIRST_ALPHA                                   ? fields->facet[v]->alpha
        : load->element[element].facet[v]
            ? load->element[element].facet[v]
            : load->dirichlet[op->domain->topology.primitive[element][*part]];
    return field && !field_is_constant(field) && !field->vector ? field : NULL;
}

typedef struct {
    const discrete_load *load;
    int first, last; /* slots of one kind */
} data_search;

static status search_element(const element_view *view, void *context)
{
    const data_search *search = context;
    const int effort =
        GREATER(EFFORT / search->load->op->domain->whole.element_count, LEAST_EFFORT);
    double *sums = view->data.sums;
    for (int slot = search->first, part; slot <= search->last; slot++) {
        const scalar_field *field = field_in(search->load, view->index, slot, &part);
        hidden_feature found;
        if (!field)
            continue;
        const bool is_load = search->first == SOURCE || search->first == FIRST_FACET;
        TRY(find_hidden_feature(view->kernels, field, &view->fields->map, part,
                                (feature_request){view->shape->n, effort, !is_load}, &found));
        sums[SUM_SIZE] = fmax(sums[SUM_SIZE], found.size);
        if (found.height > sums[SUM_HEIGHT])
            sums[SUM_FEATURE] = slot + BASE * (found.halvings + BASE * found.extent);
        sums[SUM_HEIGHT] = fmax(sums[SUM_HEIGHT], found.height);
        const bool singular = !field->callback && search->load->singular_source &&
                              search->load->singular_source[view->index];
        if (slot == SOURCE && (singular || found.sharp))
            TRY(weigh_peak(view->kernels, field, &view->fields->map, view->shape->n,
                           view->data.element->fixed, singular, &sums[SUM_PEAK]));
        /* Polynomials integrate at more points than they have nodes. */
        if (slot == SOURCE && !field->jumps && !domain_is_polynomial(search->load->op->domain))
            sums[SUM_PEAK] += ONE_ROW * found.narrow * view->fields->volume *
                              cell_kinds(view->shape->dim) / pow(view->shape->n, view->shape->dim);
    }
    return OK;
}

static bool has_formulas(const data_search *search)
{
    for (int e = 0, part; e < search->load->op->domain->mesh.element_count; e++)
        for (int slot = search->first; slot <= search->last; slot++)
            if (field_in(search->load, e, slot, &part))
                return true;
    return false;
}

status add_false_sources(const discrete_load *load, int sum, int norm, hidden_data *found)
{
    SCOPED_POOL(scratch);
    const discrete_operator *op = load->op;
    const int count = op->domain->mesh.element_count, dim = op->domain->mesh.dim;
    const double volume = total_volume(op);
    double *source, size = 0;
    for (int e = 0; e < count; e++)
        size += simplex_measure(&op->fields[e].map.shape);
    FROM_ROOT(op->ranks, size);
    NEW_ON_ALL(op->ranks, &scratch, source, count);
    TRY(share_sum(op, load->finest, sum, source));
    for (int e = 0; e < count; e++) {
        /* Where only films or a reaction take it away, it shifts all of u. */
        const double value = source[e] / op->operators[e].kappa * (pow(size, 2.0 / dim) / volume),
                     shift = source[e] / op->weakest_hold;
        found->false_source += source[e];
        found->false_value += NEAR_RESPONSE * value + shift;
        found->false_square[e] += norm == NORM_ENERGY
                                      ? (value + shift) * source[e]
                                      : pow(MEAN_RESPONSE * value + shift, 2) * volume;
    }
    FROM_ROOT(op->ranks, found->false_source);
    FROM_ROOT(op->ranks, found->false_value);
    return OK;
}

static status search_kind(const data_search *search, int norm, hidden_data *found)
{
    const discrete_load *load = search->load;
    const discrete_operator *op = load->op;
    const int count = op->domain->mesh.element_count;
    SCOPED_POOL(scratch);
    element_sums sums;
    double largest = 0, *shared;
    NEW_ON_ALL(op->ranks, &scratch, shared, count);
    submit_reading(op->grid, load->finest, DOES_NORM, search_element, (void *)search, NULL);
    if (search->first == SOURCE)
        TRY(add_false_sources(load, SUM_PEAK, norm, found));
    TRY(grid_sums(op->grid, load->finest, &sums));
    /* A coefficient matters however small it is elsewhere. */
    for (int i = 0; i < op->own_count && (search->first == SOURCE || search->first == FIRST_FACET);
         i++)
        largest = fmax(largest, sums[i][SUM_SIZE]);
    comm_allreduce(op->ranks, COMM_MAX, &largest, 1);
    for (int i = 0; i < op->own_count; i++)
        shared[op->own[i]] = sums[i][SUM_HEIGHT] > NOTABLE * largest ? sums[i][SUM_FEATURE] : 0;
    TRY(share_rows(op, shared, 1, 1));
    for (int e = 0, part; e < count; e++) {
        const int digits = (int)shared[e];
        if (digits == 0 || found->inside[e].halvings)
            continue;
        found->inside[e] = (unresolved_feature){digits / BASE % BASE, digits / BASE / BASE};
        if (found->count++ || !domain_is_whole(op->domain))
            continue;
        found->name = field_in(load, e, digits % BASE, &part)->name;
        const simplex shape = simplex_part(&op->fields[e].map.shape, part);
        found->at = simplex_centre(&shape);
    }
    return OK;
}

status find_hidden_data(const discrete_load *load, int norm, pool *memory, hidden_data *found)
{
    const discrete_operator *op = load->op;
    *found = (hidden_data){0};
    NEW_ON_ALL(op->ranks, memory, found->inside, op->domain->mesh.element_count);
    NEW_ON_ALL(op->ranks, memory, found->false_square, op->domain->mesh.element_count);
    for (int slot = 0; slot < SLOTS; slot += slot < FIRST_FACET ? 1 : 4) {
        const data_search search = {load, slot, slot < FIRST_FACET ? slot : slot + 3};
        if (as_on_root(op, has_formulas(&search)))
            TRY(search_kind(&search, norm, found));
    }
    FROM_ROOT(op->ranks, found->count);
    FROM_ROOT(op->ranks, found->at);
    return comm_broadcast_text(op->ranks, memory, &found->name);
}
