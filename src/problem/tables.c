/* The functions that the option "table" reads from files. */
#include "base/spreadsheet.h"
#include "codelets/lookup.h"
#include "src/problem/problem.h"

#include <stdlib.h>
#include <string.h>

static const size_t LARGEST_TABLE = (size_t)1 << 30;
/* Of an axis's length: arguments this close are one, since a sheet's sums of steps are rounded. */
static const double SAME_ENTRY = 1e-12;

static int compare_numbers(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static status list_entries(const number_sheet *sheet, int column, pool *memory, lookup_axis *axis)
{
    SCOPED_POOL(scratch);
    double *sorted, *at;
    NEW(&scratch, sorted, sheet->count);
    for (int r = 0; r < sheet->count; r++)
        sorted[r] = sheet->row[r].number[column];
    qsort(sorted, (size_t)sheet->count, sizeof *sorted, compare_numbers);
    const double apart = SAME_ENTRY * sorted[sheet->count - 1] - SAME_ENTRY * sorted[0];
    axis->count = 1;
    for (int r = 1; r < sheet->count; r++)
        if (sorted[r] > sorted[axis->count - 1] + apart)
            sorted[axis->count++] = sorted[r];
    NEW(memory, at, axis->count);
    COPY(at, sorted, axis->count);
    axis->at = at;
    return OK;
}

static int64_t place_of(const lookup_table *table, const number_row *row)
{
    int64_t place = 0;
    for (int a = table->arguments - 1; a >= 0; a--)
        place = place * table->axis[a].count + entries_up_to(&table->axis[a], row->number[a]) - 1;
    return place;
}

static status refuse_gap(const lookup_table *table, int64_t place)
{
    char missing[100] = "";
    for (int a = 0; a < table->arguments; place /= table->axis[a++].count)
        snprintf(missing + strlen(missing), sizeof missing - strlen(missing), "%s%.15g",
                 a ? ", " : "", table->axis[a].at[place % table->axis[a].count]);
    return FAIL(BAD_INPUT, "no line has the arguments %s, so the table is not on a full grid",
                missing);
}

/* If the grid has more places than there are rows, one of the first so many is missing. */
static status fill_grid(const number_sheet *sheet, pool *memory, lookup_table *table)
{
    SCOPED_POOL(scratch);
    const double places =
        (double)table->axis[0].count * table->axis[1].count * table->axis[2].count;
    const int count = (int)fmin(places, sheet->count + 1);
    double *value;
    int *line;
    NEW(memory, value, count);
    NEW(&scratch, line, count);
    for (const number_row *row = sheet->row; row < sheet->row + sheet->count; row++) {
        const int64_t place = places > 1e18 ? count : place_of(table, row);
        if (place >= count)
            continue;
        if (line[place] && value[place] != row->number[table->arguments])
            return FAIL(BAD_INPUT, "lines %d and %d have the same arguments, but other values",
                        line[place], row->line);
        line[place] = row->line;
        value[place] = row->number[table->arguments];
    }
    for (int place = 0; place < count; place++)
        if (!line[place])
            return refuse_gap(table, place);
    table->value = value;
    return finish_lookup(table, memory);
}

static status parse_table(const setting *given, file_bytes bytes, run_monitor *monitor,
                          pool *memory, lookup_table *table)
{
    SCOPED_POOL(scratch);
    number_sheet sheet;
    TRY(read_sheet(bytes, &scratch, &sheet));
    if (sheet.doubtful_line)
        monitor_message(monitor, KLMG_WARNING, "%s: %s: line %d is taken for a title",
                        given->origin, given->expression, sheet.doubtful_line);
    *table = (lookup_table){sheet.columns - 1, {{1}, {1}, {1}}};
    for (int a = 0; a < table->arguments; a++)
        TRY(list_entries(&sheet, a, memory, &table->axis[a]));
    return fill_grid(&sheet, memory, table);
}

static status read_table(elliptic_problem *problem, const setting *given, const communicator *ranks,
                         run_monitor *monitor)
{
    SCOPED_POOL(scratch);
    named_table *made = &problem->table[problem->table_count++];
    file_bytes bytes;
    made->name = given->label;
    NEW_ON_ALL(ranks, &problem->memory, made->table, 1);
    TRY(comm_read_file(ranks, given->expression, LARGEST_TABLE, &scratch, &bytes));
    const status outcome =
        comm_agree(ranks, parse_table(given, bytes, monitor, &problem->memory, made->table));
    if (outcome != OK)
        return FAIL(outcome, "%s: %s", given->expression, failure_message());
    problem->table_hash = hash_word(hash_bytes(problem->table_hash, made->name, strlen(made->name)),
                                    made->table->hash);
    return OK;
}

status read_tables(elliptic_problem *problem, const solver_options *options,
                   const communicator *ranks, run_monitor *monitor)
{
    NEW_ON_ALL(ranks, &problem->memory, problem->table, options->setting_count);
    for (const setting *given = options->setting; given < options->setting + options->setting_count;
         given++) {
        const status outcome =
            given->id == OPTION_TABLE ? read_table(problem, given, ranks, monitor) : OK;
        if (outcome != OK)
            return FAIL(outcome, "%s: %s", given->origin, failure_message());
    }
    return OK;
}
