#include "codelets/lookup.h"

#include "base/hash.h"

/* Values or blocks along an axis that a range may visit. */
enum { WINDOW = 4 };

static const interval NOTHING = {INFINITY, -INFINITY};

static int value_count(const lookup_table *table, int axis)
{
    return table->axis[axis].count + table->axis[axis].is_stepped;
}

static int block_count(const lookup_table *table, int axis, int level)
{
    return ((value_count(table, axis) - 1) >> level) + 1;
}

static ptrdiff_t block_index(const lookup_table *table, int level, int i, int j, int k)
{
    return i + block_count(table, 0, level) * (j + (ptrdiff_t)block_count(table, 1, level) * k);
}

static ptrdiff_t level_size(const lookup_table *table, int level)
{
    return block_index(table, level, 0, 0, block_count(table, 2, level));
}

static interval block_range(const lookup_table *table, int level, int i, int j, int k)
{
    const ptrdiff_t at = block_index(table, level, i, j, k);
    return level ? table->block[level][at] : (interval){table->value[at], table->value[at]};
}

static void take_in(interval *range, interval more)
{
    *range = (interval){LESSER(range->low, more.low), GREATER(range->high, more.high)};
}

status finish_lookup(lookup_table *table, pool *memory)
{
    table->memory = memory;
    table->hash =
        hash_bytes(HASH_START, table->value, (size_t)level_size(table, 0) * sizeof(double));
    for (const lookup_axis *axis = table->axis; axis < table->axis + table->arguments; axis++)
        table->hash = hash_bytes(hash_word(table->hash, axis->is_stepped), axis->at,
                                 (size_t)axis->count * sizeof(double));
    for (int level = 0; level_size(table, level) > 1; level++) {
        interval *block;
        NEW(memory, block, level_size(table, level + 1));
        for (ptrdiff_t b = 0; b < level_size(table, level + 1); b++)
            block[b] = NOTHING;
        for (int k = 0; k < block_count(table, 2, level); k++)
            for (int j = 0; j < block_count(table, 1, level); j++)
                for (int i = 0; i < block_count(table, 0, level); i++)
                    take_in(&block[block_index(table, level + 1, i / 2, j / 2, k / 2)],
                            block_range(table, level, i, j, k));
        table->block[level + 1] = block;
    }
    return OK;
}

static status make_slope(lookup_table *table, int argument)
{
    const lookup_axis along = table->axis[argument];
    lookup_table *slope;
    double *value;
    NEW(table->memory, slope, 1);
    slope->arguments = table->arguments;
    COPY(slope->axis, table->axis, 3);
    slope->axis[argument].is_stepped = true;
    NEW(table->memory, value, level_size(slope, 0));
    ptrdiff_t stride = 1;
    for (int a = 0; a < argument; a++)
        stride *= GREATER(value_count(table, a), 1);
    for (ptrdiff_t v = 0; v < level_size(table, 0); v++) {
        const ptrdiff_t entry = v / stride % along.count, row = v / stride / along.count;
        if (entry > 0)
            value[v + row * stride] = (table->value[v] - table->value[v - stride]) /
                                      (along.at[entry] - along.at[entry - 1]);
    }
    slope->value = value;
    table->slope[argument] = slope;
    return finish_lookup(slope, table->memory);
}

status lookup_slope(lookup_table *table, int argument, lookup_table **slope)
{
    if (!table->slope[argument] && !table->axis[argument].is_stepped &&
        table->axis[argument].count > 1)
        TRY(make_slope(table, argument));
    *slope = table->slope[argument];
    return OK;
}

int entries_up_to(const lookup_axis *axis, double x)
{
    int first = 0;
    for (int left = axis->count; left > 1; left -= left / 2)
        first += axis->at[first + left / 2] <= x ? left / 2 : 0;
    return first + (axis->at[first] <= x);
}

double lookup_value(const lookup_table *table, const double argument[3])
{
    const double *first = table->value;
    double share[3], corner[8];
    ptrdiff_t step[3], stride = 1;
    int blended = 0;
    for (int a = 0; a < table->arguments; stride *= value_count(table, a++)) {
        const lookup_axis *axis = &table->axis[a];
        const int before = entries_up_to(axis, argument[a]);
        if (isnan(argument[a]))
            return NAN;
        first += stride * (axis->is_stepped ? before : GREATER(before - 1, 0));
        if (axis->is_stepped || before == 0 || before == axis->count)
            continue;
        step[blended] = stride;
        share[blended++] =
            (argument[a] - axis->at[before - 1]) / (axis->at[before] - axis->at[before - 1]);
    }
    for (int c = 0; c < 1 << blended; c++) {
        ptrdiff_t at = 0;
        for (int b = 0; b < blended; b++)
            at += c >> b & 1 ? step[b] : 0;
        corner[c] = first[at];
    }
    while (blended--)
        for (int c = 0; c < 1 << blended; c++)
            corner[c] += share[blended] * (corner[c + (1 << blended)] - corner[c]);
    return corner[0];
}

/* An argument in the box that has one of the values, or comes nearest to it. */
static double argument_of(const lookup_axis *axis, int value, interval box)
{
    const int entry = value - axis->is_stepped;
    return CLAMP(entry < 0 ? -INFINITY : axis->at[entry], box.low, box.high);
}

interval lookup_range(const lookup_table *table, const interval box[3])
{
    int first[3] = {0}, last[3] = {0}, level = 0;
    for (int a = 0; a < table->arguments; a++) {
        const lookup_axis *axis = &table->axis[a];
        first[a] = GREATER(entries_up_to(axis, box[a].low) - !axis->is_stepped, 0);
        last[a] = LESSER(entries_up_to(axis, box[a].high), value_count(table, a) - 1);
        while ((last[a] >> level) - (first[a] >> level) >= WINDOW)
            level++;
    }
    interval range = NOTHING;
    for (int k = first[2] >> level; k <= last[2] >> level; k++) {
        for (int j = first[1] >> level; j <= last[1] >> level; j++) {
            for (int i = first[0] >> level; i <= last[0] >> level; i++) {
                const int index[3] = {i, j, k};
                double at[3] = {0};
                for (int a = 0; a < table->arguments && !level; a++)
                    at[a] = argument_of(&table->axis[a], index[a], box[a]);
                const double value = level ? 0 : lookup_value(table, at);
                take_in(&range,
                        level ? block_range(table, level, i, j, k) : (interval){value, value});
            }
        }
    }
    return range;
}
