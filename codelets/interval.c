#include "codelets/interval.h"

#include "codelets/lookup.h"

static const interval ANYTHING = {-INFINITY, INFINITY};

static interval between(double a, double b)
{
    return isnan(a) || isnan(b) ? ANYTHING : (interval){LESSER(a, b), GREATER(a, b)};
}

static interval hull(interval a, interval b)
{
    return (interval){LESSER(a.low, b.low), GREATER(a.high, b.high)};
}

static bool holds_zero(interval a)
{
    return a.low <= 0 && a.high >= 0;
}

static interval magnitude(interval a)
{
    const interval ends = between(fabs(a.low), fabs(a.high));
    return (interval){holds_zero(a) ? 0 : ends.low, ends.high};
}

static interval scaled(double factor, interval a)
{
    return factor == 0 ? (interval){0, 0} : between(factor * a.low, factor * a.high);
}

static interval sum(interval a, interval b)
{
    return between(a.low + b.low, a.high + b.high);
}

static interval product(interval a, interval b, bool same)
{
    const interval size = magnitude(a);
    return same ? (interval){size.low * size.low, size.high * size.high}
                : hull(scaled(a.low, b), scaled(a.high, b));
}

static interval reciprocal(interval a)
{
    if (a.low < 0 && a.high > 0)
        return ANYTHING;
    return a.high > 0 ? between(1 / fabs(a.low), 1 / a.high)
                      : between(1 / a.low, -1 / fabs(a.high));
}

static interval cosine(interval a)
{
    const double first = ceil(a.low / M_PI), last = floor(a.high / M_PI);
    if (!(last <= first))
        return (interval){-1, 1};
    const interval ends = between(cos(a.low), cos(a.high));
    return last < first ? ends : hull(ends, between(cos(first * M_PI), cos(first * M_PI)));
}

static interval power(interval a, interval b)
{
    const bool whole = b.low == b.high && b.low == rint(b.low);
    if (whole && fmod(b.low, 2) != 0) {
        const interval odd = between(pow(a.low, fabs(b.low)), pow(a.high, fabs(b.low)));
        return b.low > 0 ? odd : reciprocal(odd);
    }
    a = whole ? magnitude(a) : (interval){fmax(a.low, 0), fmax(a.high, 0)};
    const interval first = between(pow(a.low, b.low), pow(a.high, b.low));
    return b.low == b.high ? first : hull(first, between(pow(a.low, b.high), pow(a.high, b.high)));
}

/* Of an operation that only rises or falls with each operand. */
static interval at_corners(opcode op, interval a, interval b)
{
    double value[4] = {0};
    for (int c = 0; c < (operand_count(op) == 1 ? 2 : 4); c++)
        value[c] =
            scalar_operation(op, 0, (double[]){c & 1 ? a.high : a.low, c & 2 ? b.high : b.low, 0});
    const interval first = between(value[0], value[1]);
    return operand_count(op) == 1 ? first : hull(first, between(value[2], value[3]));
}

static interval within(interval a, double low, double high)
{
    return (interval){CLAMP(a.low, low, high), CLAMP(a.high, low, high)};
}

static interval of_function(opcode op, interval a, interval b)
{
    switch (op) {
    case OP_cos:
        return cosine(a);
    case OP_sin:
        return cosine((interval){a.low - M_PI_2, a.high - M_PI_2});
    case OP_tan:
        return floor(a.low / M_PI + 0.5) == floor(a.high / M_PI + 0.5) ? at_corners(op, a, b)
                                                                       : ANYTHING;
    case OP_fabs:
    case OP_cosh:
    case OP_logb:
    case OP_hypot:
        return at_corners(op, magnitude(a), magnitude(b));
    case OP_sqrt:
    case OP_log:
    case OP_log2:
    case OP_log10:
        return at_corners(op, within(a, 0, INFINITY), b);
    case OP_asin:
    case OP_acos:
    case OP_atanh:
        return at_corners(op, within(a, -1, 1), b);
    case OP_pow:
        return power(a, b);
    case OP_atan2:
        return holds_zero(a) && b.low <= 0 ? (interval){-M_PI, M_PI} : at_corners(op, a, b);
    case OP_copysign:
        return hull(at_corners(op, magnitude(a), b), at_corners(op, a, b));
    case OP_fmod:
    case OP_remainder:
        if (b.low == b.high && trunc(2 * a.low / b.low) == trunc(2 * a.high / b.low))
            return at_corners(op, a, b);
        return (interval){op == OP_fmod && a.low >= 0 ? 0 : -magnitude(b).high, magnitude(b).high};
    case OP_j0:
    case OP_j1:
        return sum(at_corners(op, a, b),
                   between(-fmin(a.high - a.low, 2), fmin(a.high - a.low, 2)));
    case OP_y0:
    case OP_y1:
    case OP_tgamma:
    case OP_lgamma:
        return ANYTHING;
    default:
        return at_corners(op, a, b);
    }
}

static interval of_instruction(const instruction *step, const interval *in)
{
    const int count = operand_count(step->op);
    const interval none = {0, 0}, a = count > 0 ? in[step->operand[0]] : none,
                   b = count > 1 ? in[step->operand[1]] : none,
                   c = count > 2 ? in[step->operand[2]] : none;
    const bool same = step->operand[0] == step->operand[1];
    switch (step->op) {
    case OP_CONSTANT:
        return (interval){step->constant, step->constant};
    case OP_SCALE:
        return scaled(step->constant, a);
    case OP_SHIFT:
        return (interval){a.low + step->constant, a.high + step->constant};
    case OP_ADD:
        return sum(a, b);
    case OP_SUBTRACT:
        return sum(a, scaled(-1, b));
    case OP_MULTIPLY:
        return product(a, b, same);
    case OP_DIVIDE:
        return product(a, reciprocal(b), false);
    case OP_EQUAL:
        return (interval){a.low == b.high && a.high == b.low, a.low <= b.high && b.low <= a.high};
    case OP_SCALED_PRODUCT:
    case OP_PRODUCT_SUM:
        return sum(scaled(step->constant, product(a, b, same)), c);
    case OP_SCALED_SUM:
        return sum(scaled(step->constant, a), b);
    case OP_LOOKUP:
        return lookup_range(step->table, (interval[]){a, b, c});
    case OP_IF:
        return !holds_zero(a) ? b : a.low == a.high ? c : hull(b, c);
    default:
        return of_function(step->op, a, b);
    }
}

interval program_range(const program *code, const interval box[3])
{
    interval value[MAX_REGISTERS], last = ANYTHING;
    COPY(value, box, 3);
    for (const instruction *step = code->code; step < code->code + code->length; step++)
        last = value[step->target] = of_instruction(step, value);
    return last;
}
