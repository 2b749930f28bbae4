#include "codelets/cpu/data/tabulate.h"

#include <float.h>

/* Of a coordinate's unit in an edge; and the nodes from which tables pay. */
enum { MOST_UNITS = 4, LEAST_NODES = 500 };
/* A bit beside those of the axes: depends on a coordinate that takes many values. */
enum { SCATTERED = 8 };

/* A coordinate is origin + unit * (step . node), where step . node runs from `least` to `most`. */
typedef struct {
    double origin, unit;
    int step[3], least, most;
} axis_values;

static bool fits_unit(const simplex *shape, int axis, double unit, int n, axis_values *values)
{
    const double origin = shape->corner[0].x[axis];
    *values = (axis_values){.origin = origin, .unit = unit / n};
    for (int v = 1; v <= shape->dim; v++) {
        const double end = shape->corner[v].x[axis], units = rint((end - origin) / unit);
        if (fabs(units) > MOST_UNITS ||
            fabs(origin + units * unit - end) > 4 * DBL_EPSILON * (fabs(origin) + fabs(end)))
            return false;
        values->step[v - 1] = (int)units;
        values->least = LESSER(values->least, n * (int)units);
        values->most = GREATER(values->most, n * (int)units);
    }
    return values->step[0] >= 0;
}

static bool takes_few_values(const simplex *shape, int axis, int n, axis_values *values)
{
    double longest = 0;
    for (int v = 1; v <= shape->dim; v++)
        longest = fmax(longest, fabs(shape->corner[v].x[axis] - shape->corner[0].x[axis]));
    for (int units = 1; units <= MOST_UNITS; units++)
        for (int sign = 1; sign >= -1; sign -= 2)
            if (fits_unit(shape, axis, longest > 0 ? sign * longest / units : 1, n, values))
                return true;
    return false;
}

typedef struct {
    const kernel_set *kernels;
    const program *code;
    pool *memory;
    axis_values axis[3];
    int *depends;  /* by instruction: a mask of axes */
    int *table_of; /* by instruction: the register that its table fills, or 0 */
    program part;
    tabulated_program *made;
} tabulator;

static bool has_one_axis(int depends)
{
    return depends == 1 || depends == 2 || depends == 4;
}

/* Runs the instructions up to `last` that need no other axis. */
static status add_table(tabulator *work, int last)
{
    const int axis = __builtin_ctz((unsigned)work->depends[last]);
    const axis_values *values = &work->axis[axis];
    double *table;
    NEW(work->memory, table, values->most - values->least + 1 + BATCH);
    work->part.length = 0;
    for (int s = 0; s <= last; s++)
        if (!(work->depends[s] & ~work->depends[last]))
            work->part.code[work->part.length++] = work->code->code[s];
    for (int first = values->least; first <= values->most; first += BATCH) {
        point_batch points = {.count = LESSER(BATCH, values->most + 1 - first)};
        for (int i = 0; i < points.count; i++)
            points.coordinate[axis][i] = values->origin + (first + i) * values->unit;
        work->kernels->run_program(&work->part, &points, table + (first - values->least));
    }
    value_table *made = &work->made->table[work->made->table_count];
    made->values = table - values->least;
    COPY(made->step, values->step, 3);
    work->table_of[last] = MAX_REGISTERS + work->made->table_count++;
    return OK;
}

/* `writer` has the instruction that each register's value comes from, or -1. */
static status add_to_rest(tabulator *work, instruction step, const int *writer)
{
    for (int o = 0; o < operand_count(step.op); o++) {
        const int from = writer[step.operand[o]];
        if (from < 0)
            work->made->uses_axis[step.operand[o]] = true;
        if (from < 0 || !has_one_axis(work->depends[from]))
            continue;
        if (!work->table_of[from] && work->made->table_count == MAX_TABLES) {
            work->made->rest.length = -1;
            return OK;
        }
        if (!work->table_of[from])
            TRY(add_table(work, from));
        step.operand[o] = work->table_of[from];
    }
    work->made->rest.code[work->made->rest.length++] = step;
    return OK;
}

status tabulate_program(const kernel_set *kernels, const program *code, const simplex *shape, int n,
                        pool *memory, tabulated_program *made)
{
    tabulator work = {.kernels = kernels, .code = code, .memory = memory, .made = made};
    int of_axis[3], writer[MAX_REGISTERS] = {-1, -1, -1};
    *made = (tabulated_program){.shape = shape, .n = n};
    if (!code->length || lattice_size(shape->dim, n) < LEAST_NODES)
        return OK;
    for (int axis = 0; axis < 3; axis++)
        of_axis[axis] = takes_few_values(shape, axis, n, &work.axis[axis]) ? 1 << axis : SCATTERED;
    NEW(memory, work.depends, code->length);
    NEW(memory, work.table_of, code->length);
    NEW(memory, work.part.code, code->length);
    NEW(memory, made->rest.code, code->length + 1);
    for (int s = 0; s < code->length && made->rest.length >= 0; s++) {
        const instruction step = code->code[s];
        for (int o = 0; o < operand_count(step.op); o++)
            work.depends[s] |= step.operand[o] < 3 ? of_axis[step.operand[o]]
                                                   : work.depends[writer[step.operand[o]]];
        if (!has_one_axis(work.depends[s]))
            TRY(add_to_rest(&work, step, writer));
        writer[step.target] = s;
    }
    if (made->rest.length >= 0 && has_one_axis(work.depends[code->length - 1]))
        TRY(add_to_rest(&work, (instruction){OP_SCALE, 3, {code->code[code->length - 1].target}, 1},
                        writer));
    if (made->rest.length < 0)
        made->table_count = 0;
    return OK;
}
