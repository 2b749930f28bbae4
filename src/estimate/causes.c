/* What to refine. The L2 error on an element has a rough part that the element makes, and a smooth
 * part that is made elsewhere, above all at singularities. Refining where that shows does not
 * remove it, so it is handed to the elements in proportion to their energy error, which is always
 * local. An element whose energy error falls slowly, and sits at one corner or edge, is singular
 * there. */
#include "codelets/cpu/measure/measure.h"
#include "src/estimate/estimator.h"

/* The L2 square over the energy of what an element makes itself, in units of a node's mass over its
 * diagonal. */
static const double ROUGHNESS = 3;
/* A singularity is steady if its factor is, or if it is still there in an element of this share of
 * the mean volume. */
static const double TINY = 0.01;
/* The share of the roughness that a focus holds, by the barycentric coordinates of its centre. */
static const double FOCUSED = 0.8;
/* Slow convergence without a focus is mostly a feature that the next level will resolve. A factor
 * is believed if the uncertainty is under this share of the square, and up to this many times the
 * best.
 */
static const double SURE = 0.2, MOST_BELIEVED = 2.5;
/* Refinement makes irregular vertices and edges. Their spikes are about this share of the linear
 * solution's error, times h; by dimension. */
static const double SPIKE_SHARE[2] = {0.1, 0.7};

status energy_of_difference(const discrete_solution *solution, int level, double *energy)
{
    const discrete_operator *op = solution->op;
    submit_square(op->grid, level, FORM_ENERGY, solution->u, solution->u);
    TRY(share_sum(op, level, SUM_FORM, energy));
    for (int e = 0; e < op->domain->mesh.element_count; e++)
        energy[e] = fmax(energy[e], 0);
    return OK;
}

/* Of a node inside an element. */
static double mass_over_diagonal(const discrete_operator *op, int element, int level)
{
    const element_operator *own = &op->operators[element];
    double edges = 0;
    for (int e = 0; e < edge_count(op->domain->mesh.dim); e++)
        edges += own->edge[e];
    return 1 / (ldexp(2 * own->kappa * edges / own->volume, 2 * level) + own->reaction);
}

/* Of the last differences between the solutions of the run's order. */
static status measure_energies(const discrete_solution *solution, const error_estimate *from,
                               differences *energy)
{
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    const int count = op->domain->mesh.element_count;
    double *of_level;
    if (op->extrapolating)
        return measure_changes(solution, from->extrapolation.change, FORM_ENERGY, energy);
    NEW_ON_ALL(op->ranks, &scratch, of_level, count);
    for (int back = 0; back < LESSER(solution->finest, LENGTH(energy->square)); back++) {
        TRY(energy_of_difference(solution, solution->finest - back, of_level));
        for (int e = 0; e < count; e++)
            energy[e].square[back] = of_level[e];
    }
    return OK;
}

/* A linear solution's last difference has no vector, but the one before shows the same place. */
static status locate_roughness_in(const discrete_solution *solution, const error_estimate *from,
                                  bool *slow, element_sums *moments)
{
    const discrete_operator *op = solution->op;
    SCOPED_VECTOR(before);
    element_request request = {.level = solution->finest,
                               .op = DOES_NORM,
                               .function = locate_roughness,
                               .context = slow,
                               .u = op->extrapolating ? from->extrapolation.change : solution->u};
    if (!op->extrapolating && request.level > 1) {
        request.level--;
        TRY(vector_create(op->grid, request.level, request.level, &before));
        submit_interpolate(op->grid, request.level, before, solution->u);
        submit_combine(op->grid, request.level, -1, before, 1, solution->u);
        request.u = before;
    }
    submit_elements(op->grid, request);
    return grid_sums(op->grid, request.level, moments);
}

static double energy_factor(const differences *energy, int back)
{
    return energy->square[back + 1] > 0 ? sqrt(energy->square[back] / energy->square[back + 1]) : 0;
}

int focus_of(const double *moment, int dim)
{
    ranked corner[4];
    double total = 0, held = 0;
    for (int v = 0; v <= dim; v++) {
        corner[v] = (ranked){-moment[v], v};
        total += moment[v];
    }
    sort_ranked(corner, dim + 1);
    for (int count = 1, part = 0; count <= dim && total > 0; count++) {
        part |= 1 << corner[count - 1].index;
        held -= corner[count - 1].key;
        if (total - held <= (1 - FOCUSED) * total * (dim + 1 - count) / dim)
            return part;
    }
    return 0;
}

static status find_singularities(const discrete_solution *solution, const differences *energy,
                                 error_estimate *from, bool *singular)
{
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    bool *slow;
    double *focus;
    element_sums moments;
    NEW_ON_ALL(op->ranks, &scratch, focus, from->count);
    NEW_ON_ALL(op->ranks, &scratch, slow, from->count);
    /* With extrapolation, that of the spikes at macro vertices. */
    const double smooth = factor_of_order(op->extrapolating ? 2 : 1);
    for (int e = 0; e < from->count; e++)
        slow[e] =
            energy_factor(&energy[e], 0) > smooth + STEADY && energy_factor(&energy[e], 0) < WORST;
    TRY(locate_roughness_in(solution, from, slow, &moments));
    for (int i = 0; i < op->own_count; i++)
        focus[op->own[i]] = focus_of(moments[i], op->domain->mesh.dim);
    TRY(share_rows(op, focus, 1, 1));
    double volume = 0;
    for (int e = 0; e < from->count; e++)
        volume += op->fields[e].volume / from->count;
    for (int e = 0; e < from->count; e++) {
        error_cause *cause = &from->cause[e];
        cause->focus = (int)focus[e];
        cause->steady =
            slow[e] &&
            (fabs(energy_factor(&energy[e], 0) - energy_factor(&energy[e], 1)) < STEADY ||
             (cause->focus && op->fields[e].volume < TINY * volume));
        *singular |= cause->steady && cause->focus;
    }
    return OK;
}

/* Of all further differences, if their pollution adds up. */
static double energy_to_come(const differences *energy, const error_cause *cause)
{
    return energy->square[0] * cause->factor / (1 - cause->factor);
}

static void hand_on_smooth_parts(const discrete_solution *solution, const differences *energy,
                                 int norm, error_estimate *from)
{
    double smooth = 0, all_energy = 0;
    for (int e = 0; e < from->count; e++) {
        const double rough =
                         energy[e].square[0] *
                         (norm == NORM_ENERGY
                              ? 1
                              : ROUGHNESS * mass_over_diagonal(solution->op, e, solution->finest)),
                     whole = (from->improved ? from->improved : from->local)[e].change;
        const double handed_on = rough < whole ? from->cause[e].square * (1 - rough / whole) : 0;
        from->cause[e].square -= handed_on;
        smooth += handed_on;
        all_energy += energy_to_come(&energy[e], &from->cause[e]);
    }
    for (int e = 0; e < from->count && all_energy > 0; e++)
        from->cause[e].square +=
            smooth * (energy_to_come(&energy[e], &from->cause[e]) / all_energy);
}

static double level_factor(const local_error *local, const error_cause *cause,
                           const differences *energy, int norm, bool extrapolating)
{
    const double believed = (local->uncertainty < SURE * local->square ? MOST_BELIEVED : 1) *
                            fastest_factor(norm, extrapolating);
    const double singular = cause->focus || cause->steady
                                ? pow(energy_factor(energy, 0), norm == NORM_ENERGY ? 1 : 2)
                                : 0;
    return fmax(fmin(local->factor, believed), singular);
}

/* A hidden feature gets an error that stays above the tolerance until the nodes see it. */
static void blame_data(error_estimate *from, int e, int dim, double wanted)
{
    const hidden_data *hidden = &from->hidden;
    const unresolved_feature own = hidden->inside[e];
    error_cause *cause = &from->cause[e];
    if (!own.halvings && hidden->false_square[e] > cause->square)
        *cause = (error_cause){hidden->false_square[e], factor_of_order(1)};
    if (hidden->has_jumps && hidden->false_square[e] > 0 && !cause->focus)
        cause->corners = dim;
    /* Misplaced data converge by fits and starts, which can look like a singularity. */
    if ((hidden->has_jumps || hidden->count) && !from->asymptotic)
        cause->factor = fmin(cause->factor, factor_of_order(1));
    if (own.halvings)
        *cause = (error_cause){
            ldexp(wanted > 0 ? wanted * wanted / hidden->count : from->local[e].square,
                  2 * (own.halvings - 1)),
            from->local[e].factor, .corners = own.extent + 1};
}

status find_causes(const solver_options *options, error_estimate *from)
{
    const int norm = options->norm;
    const discrete_solution *solution = from->best.solution;
    const discrete_operator *op = solution->op;
    SCOPED_POOL(scratch);
    differences *energy;
    NEW_ON_ALL(op->ranks, &scratch, energy, from->count);
    NEW_ON_ALL(op->ranks, &from->memory, from->cause, from->count);
    TRY(measure_energies(solution, from, energy));
    bool singular = false;
    TRY(find_singularities(solution, energy, from, &singular));
    const double spikes = ldexp(SPIKE_SHARE[op->domain->mesh.dim - 2], -from->level);
    for (int e = 0; e < from->count; e++) {
        error_cause *cause = &from->cause[e];
        /* A strong singularity's pollution is steady too, but refining where it shows is no cure.
         */
        if (singular && cause->steady && !cause->focus) {
            cause->steady = false;
            energy[e].square[0] = 0;
        }
        const local_error *local = op->extrapolating ? &from->improved[e] : &from->local[e];
        cause->square = local->square;
        cause->factor = level_factor(local, cause, &energy[e], norm, op->extrapolating);
        cause->spike_square = op->extrapolating ? spikes * spikes * from->linear[e].square : 0;
    }
    hand_on_smooth_parts(solution, energy, norm, from);
    for (int e = 0; e < from->count; e++)
        blame_data(from, e, op->domain->mesh.dim, wanted_error(options, from));
    return OK;
}
