/* The L2 error on an element has a rough part that the element makes, and a smooth part that is
 * made elsewhere, above all at singularities. Refining where that part shows does not remove it. So
 * it is handed to the elements in proportion to their energy error, which is always local. */
#include "src/estimate/estimator.h"

/* The rough part's L2 square over its energy, in units of a node's mass over its diagonal. It lies
 * between 2/3 and 5/2, by the solution's curvature. */
static const double ROUGHNESS = 1.5;
/* Of the squared L2 norm of all further differences to that of the last, at second order. */
static const double TAIL = 0.1;

status energy_of_difference(const discrete_problem *discrete, int level, double *energy)
{
    submit_pass(discrete->grid, (pass_request){.level = level,
                                               .stages = STAGE_DIFFERENCE | STAGE_PRODUCTS,
                                               .u = SOLUTION,
                                               .coarse_u = SOLUTION,
                                               .form = FORM_ENERGY,
                                               .scale = -1});
    TRY(share_sum(discrete, level, SUM_FORM, energy));
    for (int e = 0; e < discrete->domain->mesh.element_count; e++)
        energy[e] = fmax(energy[e], 0);
    return OK;
}

double mass_over_diagonal(const discrete_problem *discrete, int element, int level)
{
    const element_operator *own = &discrete->operators[element];
    double edges = 0;
    for (int e = 0; e < edge_count(discrete->domain->mesh.dim); e++)
        edges += own->edge[e];
    return 1 / (ldexp(2 * own->kappa * edges / own->volume, 2 * level) + own->reaction);
}

status attribute_pollution(const discrete_problem *discrete, const error_estimate *from, int ahead,
                           double *square, double *factor)
{
    SCOPED_POOL(scratch);
    double *energy, *before, smooth = 0, all_energy = 0;
    NEW_ON_ALL(discrete->ranks, &scratch, energy, from->count);
    NEW_ON_ALL(discrete->ranks, &scratch, before, from->count);
    TRY(energy_of_difference(discrete, discrete->finest, energy));
    TRY(energy_of_difference(discrete, discrete->finest - 1, before));
    for (int e = 0; e < from->count; e++) {
        const double energy_factor =
            before[e] > 0 ? CLAMP(sqrt(energy[e] / before[e]), 0.5, 0.9) : 0.5;
        const double whole = predicted_square(&from->local[e], ahead);
        energy[e] *= pow(energy_factor, 2 * ahead);
        const double rough = TAIL * ROUGHNESS * energy[e] *
                             mass_over_diagonal(discrete, e, discrete->finest + ahead);
        const double handed_on =
            rough < whole && !from->hidden.inside[e] ? square[e] * (1 - rough / whole) : 0;
        square[e] -= handed_on;
        smooth += handed_on;
        factor[e] = energy_factor * energy_factor;
        energy[e] *= factor[e] / (1 - factor[e]);
        all_energy += energy[e];
    }
    for (int e = 0; e < from->count && all_energy > 0; e++)
        square[e] += smooth * (energy[e] / all_energy);
    return OK;
}
