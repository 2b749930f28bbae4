/* Kappa and c on each element: their frozen values, and whether they vary. */
#include "codelets/cpu/operator/coefficients.h"
#include "src/discretise/set_up.h"

/* By which the field's greatest value on a coarse lattice exceeds `value`. */
static status excess_over(const kernel_set *kernels, const scalar_field *field,
                          const element_map *map, double value, double *excess)
{
    enum { CELLS = 5 };
    barycentric_point node[MAX_MAP_TERMS];
    double sample[MAX_MAP_TERMS];
    field_sampler sampler = {.kernels = kernels, .field = field, .out = sample, .map = map};
    const point centre = simplex_centre(&map->shape);
    const int count = lattice_nodes(map->shape.dim, CELLS, node);
    for (int i = 0; i < count; i++) {
        const point at = simplex_point(&map->shape, node[i].at);
        sample_point(&sampler, point_step(at, 0.01, point_minus(centre, at)));
    }
    TRY(sample_finish(&sampler));
    for (int i = 0; i < count && value > 0; i++)
        *excess = fmax(*excess, sample[i] / value);
    return OK;
}

static status take_central_values(const kernel_set *kernels, const element_fields *fields,
                                  bool has_cuts, element_operator *element)
{
    double excess = 1;
    for (int i = 0; i < 2; i++) {
        const scalar_field *field = i ? fields->reaction : fields->kappa;
        double *value = i ? &element->reaction : &element->kappa;
        *value = field->constant;
        if (field->vector)
            continue;
        if (field_is_constant(field) && (*value > 0 || (i && *value == 0)) && isfinite(*value))
            continue;
        const point centre = map_moved(&fields->map, simplex_centre(&fields->map.shape));
        TRY(field_value(kernels, field, centre, value));
        TRY(check_coefficient(field, i, *value, centre));
        if (has_cuts)
            TRY(excess_over(kernels, field, &fields->map, *value, &excess));
    }
    element->stiffening *= excess;
    return OK;
}

static status look_inside(const kernel_set *kernels, const discrete_operator *op, int e,
                          unsigned char *found)
{
    const element_fields *fields = &op->fields[e];
    const element_operator *element = &op->operators[e];
    const int n = 1 << op->finest;
    bool kappa_stays = !fields->kappa->vector, reaction_stays = !fields->reaction->vector;
    if (kappa_stays && !field_is_constant(fields->kappa))
        TRY(is_constant_inside(kernels, fields->kappa, &fields->map, n, element->kappa,
                               &kappa_stays));
    if (reaction_stays && !field_is_constant(fields->reaction))
        TRY(is_constant_inside(kernels, fields->reaction, &fields->map, n, element->reaction,
                               &reaction_stays));
    *found =
        (unsigned char)((kappa_stays ? 0 : KAPPA_VARIES) | (reaction_stays ? 0 : REACTION_VARIES));
    return OK;
}

status note_vector(const discrete_operator *op, const scalar_field *field,
                   const grid_vector **vector)
{
    if (!field->vector || field->vector == *vector)
        return OK;
    if (*vector || !vector_covers(field->vector, op->grid, op->finest))
        return FAIL(BAD_INPUT, "%s: it must be one vector, on all levels of the operator's grid",
                    field->name);
    *vector = field->vector;
    return OK;
}

/* The coarse level and the smoother's couplings take each element's mean, so each gets a field of
 * its own that has it. Contacts need a bound as well. */
static status freeze_vector(discrete_operator *op, const grid_vector *vector, bool is_reaction)
{
    SCOPED_POOL(scratch);
    const int count = op->domain->mesh.element_count;
    double *mean, *highest;
    scalar_field *frozen;
    NEW_ON_ALL(op->ranks, &scratch, mean, count);
    NEW_ON_ALL(op->ranks, &scratch, highest, count);
    NEW_ON_ALL(op->ranks, &op->memory, frozen, count);
    submit_reading(op->grid, op->finest, DOES_SETUP, survey_coefficient, NULL, vector);
    TRY(share_sum(op, op->finest, SUM_CORNER_MEAN, mean));
    TRY(share_sum(op, op->finest, SUM_HIGHEST, highest));
    status outcome = OK;
    for (int e = 0; e < count && outcome == OK; e++) {
        element_operator *element = &op->operators[e];
        const scalar_field **field = is_reaction ? &op->fields[e].reaction : &op->fields[e].kappa;
        if (!(*field)->vector)
            continue;
        frozen[e] = **field;
        frozen[e].constant = *(is_reaction ? &element->reaction : &element->kappa) = mean[e];
        *field = &frozen[e];
        element->stiffening *= op->domain->topology.uncut && mean[e] > 0 ? highest[e] / mean[e] : 1;
        outcome = check_coefficient(*field, is_reaction, mean[e],
                                    simplex_centre(&op->fields[e].map.shape));
    }
    return comm_agree(op->ranks, outcome);
}

static status find_vectors(const discrete_operator *op, const elliptic_problem *problem,
                           grid_plan *plan)
{
    for (const material *own = problem->material;
         own < problem->material + problem->mesh.label_count; own++) {
        if (!own->kappa)
            continue;
        TRY(note_vector(op, own->kappa, &plan->kappa));
        TRY(note_vector(op, own->reaction, &plan->reaction));
    }
    return OK;
}

/* Each rank looks inside its own elements. */
status set_coefficients(discrete_operator *op, const elliptic_problem *problem, grid_plan *plan)
{
    const partitioned_mesh *domain = op->domain;
    const int count = domain->mesh.element_count;
    SCOPED_POOL(scratch);
    unsigned char *found;
    NEW_ON_ALL(op->ranks, &scratch, found, domain->whole.element_count);
    status outcome = find_vectors(op, problem, plan);
    for (int e = 0; e < count && outcome == OK; e++)
        outcome = take_central_values(op->runtime->kernels, &op->fields[e],
                                      domain->topology.uncut != NULL, &op->operators[e]);
    for (const int *e = op->own; e < op->own + op->own_count && outcome == OK; e++)
        outcome = look_inside(op->runtime->kernels, op, *e, &found[domain->listed[*e]]);
    TRY(comm_agree(op->ranks, outcome));
    comm_allgather(op->ranks, found, sizeof *found, domain->first);
    for (int e = 0; e < count; e++) {
        const int own = found[domain->listed[e]];
        op->operators[e].varies |= own;
        op->inner_kinks |= own & KAPPA_VARIES && op->fields[e].kappa->kinks;
        op->inner_jumps |= (own & KAPPA_VARIES && op->fields[e].kappa->jumps) ||
                           (own & REACTION_VARIES && op->fields[e].reaction->jumps);
    }
    if (plan->kappa)
        TRY(freeze_vector(op, plan->kappa, false));
    return plan->reaction ? freeze_vector(op, plan->reaction, true) : OK;
}
