#include "src/estimate/extrapolation.h"

#include "codelets/cpu/extrapolate/spikes.h"

status extrapolate_solution(const discrete_solution *solution, extrapolation *made)
{
    hybrid_grid *grid = solution->op->grid;
    const int finest = solution->finest, lowest = finest - changed_levels(finest);
    TRY(vector_create(grid, GREATER(lowest - 1, 0), finest, &made->u));
    TRY(vector_create(grid, lowest + 1, finest, &made->change));
    for (int level = GREATER(lowest - 1, 0); level <= finest; level++) {
        if (level == 0)
            submit_combine(grid, 0, 0, made->u, 1, solution->u);
        else
            submit_extrapolate(grid, level, made->u, solution->u, extrapolated(0, -1));
    }
    for (int level = finest; level >= GREATER(lowest, 2); level--)
        submit_elements(grid, (element_request){.level = level,
                                                .op = DOES_PROLONG,
                                                .function = remove_spikes,
                                                .u = made->u,
                                                .coarse_u = made->u,
                                                .scale = extrapolated(0, -1),
                                                .access = ELEMENTS_CHANGE_U});
    for (int level = lowest + 1; level <= finest; level++)
        submit_subtract_prolonged(grid, level, made->change, made->u);
    return OK;
}

void extrapolation_release(extrapolation *made)
{
    vector_destroy(&made->u);
    vector_destroy(&made->change);
}

status measure_changes(const discrete_solution *solution, const grid_vector *change,
                       bilinear_form form, differences *found)
{
    const discrete_operator *op = solution->op;
    const int finest = solution->finest, count = changed_levels(finest);
    SCOPED_VECTOR(restricted);
    TRY(vector_create(op->grid, finest - 1, finest - 1, &restricted));
    for (int j = 0; j < count; j++)
        submit_pass(op->grid,
                    (pass_request){.level = finest - j,
                                   .stages = STAGE_PRODUCTS | (j == 0 ? STAGE_RESTRICT : 0),
                                   .u = change,
                                   .b = j == 1 ? restricted : NULL,
                                   .coarse_b = j == 0 ? restricted : NULL,
                                   .form = form,
                                   .scale = -1});
    CLEAR(found, op->domain->mesh.element_count);
    for (int j = 0; j < count; j++) {
        element_sums sums;
        TRY(grid_sums(op->grid, finest - j, &sums));
        for (int i = 0; i < op->own_count; i++) {
            differences *own = &found[op->own[i]];
            own->square[j] = fmax(sums[i][SUM_FORM], 0);
            own->product += j == 1 ? sums[i][SUM_CROSS] : 0;
        }
    }
    return share_rows(op, (double *)found, DIFFERENCE_DOUBLES, DIFFERENCE_DOUBLES);
}
