/* Runs a program over a batch of points, with glibc's vector maths where the path has it. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"
#include "codelets/lookup.h"

#define EACH_VECTOR(value)                                                                         \
    _Pragma("GCC unroll 4") for (int i = 0; i < count; i += LANES) store(out + i, value);          \
    return true

/* VECTOR_ABI is the letter and width in the names of libmvec's functions for this path. */
#ifdef VECTOR_ABI
#define QUOTED(text) #text
#define QUOTE(text) QUOTED(text)
#define DECLARE_UNARY(name, ...)                                                                   \
    lanes vector_##name(lanes) __asm__("_ZGV" QUOTE(VECTOR_ABI) "v_" #name);
#define DECLARE_BINARY(name)                                                                       \
    lanes vector_##name(lanes, lanes) __asm__("_ZGV" QUOTE(VECTOR_ABI) "vv_" #name);
#define CALL_UNARY(name, ...)                                                                      \
    case OP_##name:                                                                                \
        EACH_VECTOR(vector_##name(load(a + i)));
#define CALL_BINARY(name)                                                                          \
    case OP_##name:                                                                                \
        EACH_VECTOR(vector_##name(load(a + i), load(b + i)));
#if __GLIBC_PREREQ(2, 35)
#define VECTOR_FUNCTIONS(UNARY, BINARY)                                                            \
    COMMON_FUNCTIONS(UNARY) NEWER_FUNCTIONS(UNARY) BINARY(pow) BINARY(atan2) BINARY(hypot)
#else
#define VECTOR_FUNCTIONS(UNARY, BINARY) COMMON_FUNCTIONS(UNARY) BINARY(pow)
#endif
#else
#define VECTOR_FUNCTIONS(UNARY, BINARY)
#endif

VECTOR_FUNCTIONS(DECLARE_UNARY, DECLARE_BINARY)

INLINE lanes square_root(lanes value)
{
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = __builtin_sqrt(value[lane]);
    return value;
}

INLINE lanes truth(lane_mask mask)
{
    return choose(mask, splat(1), splat(0));
}

/* Returns whether the operation has a vector form. */
static bool run_vectors(opcode op, double constant, const double *a, const double *b,
                        const double *c, int count, double *out)
{
    switch (op) {
        VECTOR_FUNCTIONS(CALL_UNARY, CALL_BINARY)
    case OP_CONSTANT:
        EACH_VECTOR(splat(constant));
    case OP_SCALE:
        EACH_VECTOR(constant * load(a + i));
    case OP_SHIFT:
        EACH_VECTOR(constant + load(a + i));
    case OP_ADD:
        EACH_VECTOR(load(a + i) + load(b + i));
    case OP_SUBTRACT:
        EACH_VECTOR(load(a + i) - load(b + i));
    case OP_MULTIPLY:
        EACH_VECTOR(load(a + i) * load(b + i));
    case OP_SCALED_PRODUCT:
        EACH_VECTOR(constant * load(a + i) * load(b + i));
    case OP_SCALED_SUM:
        EACH_VECTOR(constant * load(a + i) + load(b + i));
    case OP_PRODUCT_SUM:
        EACH_VECTOR(constant * load(a + i) * load(b + i) + load(c + i));
    case OP_DIVIDE:
        EACH_VECTOR(load(a + i) / load(b + i));
    case OP_LESS:
        EACH_VECTOR(truth(load(a + i) < load(b + i)));
    case OP_AT_MOST:
        EACH_VECTOR(truth(load(a + i) <= load(b + i)));
    case OP_EQUAL:
        EACH_VECTOR(truth(load(a + i) == load(b + i)));
    case OP_IF:
        EACH_VECTOR(choose(load(a + i) != 0, load(b + i), load(c + i)));
    case OP_sqrt:
        EACH_VECTOR(square_root(load(a + i)));
    case OP_fabs:
        EACH_VECTOR((lanes)((lane_mask)load(a + i) & INT64_MAX));
    default:
        return false;
    }
}

/* With room for a row's last vector to reach past the batch. */
typedef double batch_register[BATCH + 8];

static void run_instructions(const program *code, batch_register *registers, int count,
                             double *values)
{
    for (int s = 0; s < code->length; s++) {
        const instruction *step = &code->code[s];
        const double *a = registers[step->operand[0]], *b = registers[step->operand[1]],
                     *c = registers[step->operand[2]];
        double *out = s == code->length - 1 ? values : registers[step->target];
        if (step->op == OP_LOOKUP)
            for (int i = 0; i < count; i++)
                out[i] = lookup_value(step->table, (double[]){a[i], b[i], c[i]});
        else if (!run_vectors(step->op, step->constant, a, b, c, count, out))
            for (int i = 0; i < count; i++)
                out[i] = scalar_operation(step->op, step->constant, (double[]){a[i], b[i], 0});
    }
}

void ON_PATH(run_program)(const program *code, const point_batch *points, double *values)
{
    _Alignas(64) batch_register registers[MAX_REGISTERS];
    const int count = (points->count + LANES - 1) / LANES * LANES;
    for (int axis = 0; axis < 3; axis++) {
        COPY(registers[axis], points->coordinate[axis], points->count);
        for (int i = points->count; i < count; i++)
            registers[axis][i] = points->coordinate[axis][0];
    }
    run_instructions(code, registers, count, values);
}

INLINE void fill_line(double *to, int count, double start, double step)
{
    lanes number = lane_numbers();
    for (int i = 0; i < count; i += LANES, number += (double)LANES)
        store(to + i, start + number * step);
}

INLINE void fill_from_table(double *to, int count, const double *from, int step)
{
    const lanes first = splat(*from);
    if (step > 1)
        for (ptrdiff_t i = 0; i < count; i++)
            to[i] = from[i * step];
    else if (step == 1)
        for (int i = 0; i < count; i += LANES)
            store(to + i, load(from + i));
    else
        for (int i = 0; i < count; i += LANES)
            store(to + i, first);
}

/* Puts `count` nodes of a row, from `node` on, at `at` in the registers. */
INLINE void fill_row(const tabulated_program *code, const int node[3], int count,
                     batch_register *registers, int at)
{
    const point *corner = code->shape->corner;
    for (int t = 0; t < code->table_count; t++) {
        const int *step = code->table[t].step;
        fill_from_table(registers[MAX_REGISTERS + t] + at, count,
                        code->table[t].values +
                            (step[0] * node[0] + step[1] * node[1] + step[2] * node[2]),
                        step[0]);
    }
    for (int axis = 0; axis < 3; axis++)
        if (code->uses_axis[axis])
            fill_line(registers[axis] + at, count,
                      lattice_point(code->shape, code->n, node).x[axis],
                      (corner[1].x[axis] - corner[0].x[axis]) / code->n);
}

void ON_PATH(run_tabulated)(const tabulated_program *code, int k, double *out)
{
    _Alignas(64) batch_register registers[MAX_REGISTERS + MAX_TABLES];
    const int side = code->n - k;
    int node[3] = {0, 0, k};
    for (int left = plane_size(side); left > 0; left -= BATCH) {
        const int count = LESSER(left, BATCH);
        for (int filled = 0; filled < count;) {
            const int rest_of_row = side + 1 - node[0] - node[1],
                      taken = LESSER(rest_of_row, count - filled);
            fill_row(code, node, taken, registers, filled);
            filled += taken;
            node[0] = taken < rest_of_row ? node[0] + taken : 0;
            node[1] += taken == rest_of_row;
        }
        for (int r = 0; r < 3 + code->table_count && count % LANES; r++)
            if (r >= 3 || code->uses_axis[r])
                store(registers[r < 3 ? r : MAX_REGISTERS + r - 3] + count, splat(1));
        run_instructions(&code->rest, registers, count, out);
        out += count;
    }
    /* What lies between lattices must be finite. */
    store(out, splat(0));
}

void ON_PATH(append_line)(point_batch *points, int count, point start, point step)
{
    for (int axis = 0; axis < 3; axis++)
        fill_line(points->coordinate[axis] + points->count, count, start.x[axis], step.x[axis]);
    points->count += count;
}

void ON_PATH(bend_points)(const element_map *map, point_batch *points)
{
    const int dim = map->shape.dim, order = map->order;
    point gradient[4];
    simplex_gradients(&map->shape, gradient);
    for (int i = 0; i < points->count; i += LANES) {
        lanes at[3], barycentric[3] = {{0}}, of_k = splat(1);
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = load(points->coordinate[axis] + i);
            for (int v = 0; v < dim; v++)
                barycentric[v] +=
                    (at[axis] - map->shape.corner[0].x[axis]) * gradient[v + 1].x[axis];
        }
        lanes bend[3] = {{0}};
        const point *term = map->bend;
        for (int k = 0; k <= last_plane(dim, order); k++, of_k *= barycentric[2]) {
            lanes of_j = of_k;
            for (int j = 0; j <= order - k; j++, of_j *= barycentric[1]) {
                lanes power = of_j;
                for (int p = 0; p <= order - k - j; p++, power *= barycentric[0], term++) {
                    UNROLLED
                    for (int axis = 0; axis < 3; axis++)
                        bend[axis] += power * term->x[axis];
                }
            }
        }
        for (int axis = 0; axis < 3; axis++)
            store_first(points->count - i, points->coordinate[axis] + i, at[axis] + bend[axis]);
    }
}
