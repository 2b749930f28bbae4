#include "src/estimate/extrapolation.h"

#include "codelets/cpu/extrapolate/spikes.h"

status extrapolate_solutions(const discrete_problem *discrete)
{
    hybrid_grid *grid = discrete->grid;
    const int finest = discrete->finest, lowest = finest - changed_levels(finest);
    for (int level = GREATER(lowest - 1, 0); level <= finest; level++) {
        TRY(grid_add_vector(grid, level, IMPROVED));
        if (level == 0)
            submit_combine(grid, 0, 0, IMPROVED, 1, SOLUTION);
        else
            submit_extrapolate(grid, level, IMPROVED, extrapolated(0, -1));
    }
    for (int level = finest; level >= GREATER(lowest, 2); level--)
        submit_elements(grid, (element_request){.level = level,
                                                .op = DOES_PROLONG,
                                                .function = remove_spikes,
                                                .u = IMPROVED,
                                                .coarse_u = IMPROVED,
                                                .scale = extrapolated(0, -1),
                                                .changes_u = true});
    for (int level = lowest + 1; level <= finest; level++) {
        TRY(grid_add_vector(grid, level, CHANGE));
        submit_subtract_prolonged(grid, level, CHANGE, IMPROVED);
    }
    return OK;
}

status measure_changes(const discrete_problem *discrete, bilinear_form form, differences *found)
{
    const int finest = discrete->finest, count = changed_levels(finest);
    for (int j = 0; j < count; j++)
        submit_pass(discrete->grid,
                    (pass_request){.level = finest - j,
                                   .stages = STAGE_PRODUCTS | (j == 0 ? STAGE_RESTRICT : 0),
                                   .u = CHANGE,
                                   .b = j == 1 ? LOAD : NO_VECTOR,
                                   .form = form,
                                   .scale = -1});
    CLEAR(found, discrete->domain->mesh.element_count);
    for (int j = 0; j < count; j++) {
        element_sums sums;
        TRY(grid_sums(discrete->grid, finest - j, &sums));
        for (int i = 0; i < discrete->own_count; i++) {
            differences *own = &found[discrete->own[i]];
            own->square[j] = fmax(sums[i][SUM_FORM], 0);
            own->product += j == 1 ? sums[i][SUM_CROSS] : 0;
        }
    }
    return share_rows(discrete, (double *)found, DIFFERENCE_DOUBLES, DIFFERENCE_DOUBLES);
}
