#include "codelets/cpu/direct/cholesky.h"

/* `place_of` has the places of the panel's rows, by unknown. */
static void add_cell(const factor_panel *panel, const int *place_of, int size, const int *unknown,
                     const double *matrix, double *values)
{
    const int first = panel->row[0], end = first + panel->width;
    int own[LARGEST_CELL], later[LARGEST_CELL], place[LARGEST_CELL], owns = 0, count = 0;
    for (int i = 0; i < size; i++) {
        own[owns] = later[count] = i;
        owns += unknown[i] >= first && unknown[i] < end;
        count += unknown[i] >= end;
    }
    for (int r = 0; r < count; r++)
        place[r] = place_of[unknown[later[r]]];
    for (int c = 0; c < owns; c++) {
        double *column = values + (ptrdiff_t)(unknown[own[c]] - first) * STRIP;
        const double *from = matrix + (ptrdiff_t)own[c] * size;
        for (int r = 0; r < owns; r++)
            column[place_of[unknown[own[r]]]] +=
                (unknown[own[r]] >= unknown[own[c]]) * from[own[r]];
        for (int r = 0; r < count; r++)
            column[place[r]] += from[later[r]];
    }
}

status assemble_chunk(const factor_plan *plan, int chunk, cell_store cells, double *values)
{
    SCOPED_POOL(scratch);
    const int size = plan->pattern.cell_size;
    int *place_of;
    NEW(&scratch, place_of, plan->pattern.unknown_count);
    for (int p = plan->first_panel[chunk]; p < plan->first_panel[chunk + 1]; p++) {
        const factor_panel *panel = &plan->panel[p];
        CLEAR(values + panel->offset, panel_doubles(panel));
        for (int r = 0; r < panel->row_count; r++)
            place_of[panel->row[r]] = (int)row_place(panel, r);
        for (const int *c = plan->cell + plan->first_cell[p];
             c < plan->cell + plan->first_cell[p + 1]; c++)
            add_cell(panel, place_of, size, plan->pattern.unknown + (ptrdiff_t)*c * size,
                     cell_values(cells, *c), values + panel->offset);
    }
    return OK;
}

/* The source's rows from the first that it updates are all among the target's. */
static void match_rows(panel_update *update, const factor_panel *target, ptrdiff_t *place)
{
    const factor_panel *source = update->source;
    update->first_column = target->row[0];
    update->end = find_row(source, target->row[0] + target->width);
    for (int r = update->first, there = 0; r < source->row_count; r++) {
        while (target->row[there] != source->row[r])
            there++;
        place[r] = row_place(target, there);
    }
}

status update_chunk(const kernel_set *kernels, const factor_plan *plan, int source, int target,
                    double *source_values, double *target_values)
{
    SCOPED_POOL(scratch);
    const int first_column = plan->panel[plan->first_panel[target]].row[0];
    ptrdiff_t *place;
    NEW(&scratch, place, plan->most_rows);
    for (int p = plan->first_panel[source]; p < plan->first_panel[source + 1]; p++) {
        const factor_panel *own = &plan->panel[p];
        panel_update update = {own, GREATER(find_row(own, first_column), own->width),
                               .values = source_values + own->offset, .place = place};
        if (source == target)
            kernels->factor_panel(own, source_values + own->offset);
        for (; update.first < own->row_count; update.first = update.end) {
            const factor_panel *later = &plan->panel[plan->panel_of[own->row[update.first]]];
            if (later->chunk != target)
                break;
            match_rows(&update, later, place);
            update.target = target_values + later->offset;
            kernels->update_panel(&update);
        }
    }
    return OK;
}

status substitute_chunks(const kernel_set *kernels, const factor_plan *plan, double *const *chunk,
                         double *x)
{
    SCOPED_POOL(scratch);
    double *own;
    NEW(&scratch, own, plan->most_rows + STRIP);
    for (int turn = 0; turn < 2 * plan->panel_count; turn++) {
        const bool transposed = turn >= plan->panel_count;
        const factor_panel *panel =
            &plan->panel[transposed ? 2 * plan->panel_count - 1 - turn : turn];
        for (int r = 0; r < panel->row_count; r++)
            own[r] = x[panel->row[r]];
        CLEAR(own + panel->row_count, STRIP);
        kernels->substitute_panel(panel, chunk[panel->chunk] + panel->offset, transposed, own);
        for (int r = 0; r < (transposed ? panel->width : panel->row_count); r++)
            x[panel->row[r]] = own[r];
    }
    return OK;
}
