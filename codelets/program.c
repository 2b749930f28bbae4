#include "codelets/program.h"

double scalar_operation(opcode op, double constant, const double operand[3])
{
    const double a = operand[0], b = operand[1];
#define CALL_UNARY(name, ...)                                                                      \
    case OP_##name:                                                                                \
        return name(a);
#define CALL_BINARY(name, ...)                                                                     \
    case OP_##name:                                                                                \
        return name(a, b);
    switch (op) {
        UNARY_FUNCTIONS(CALL_UNARY)
        BINARY_FUNCTIONS(CALL_BINARY)
    case OP_SCALE:
        return constant * a;
    case OP_SHIFT:
        return constant + a;
    case OP_ADD:
        return a + b;
    case OP_SUBTRACT:
        return a - b;
    case OP_MULTIPLY:
        return a * b;
    case OP_DIVIDE:
        return a / b;
    case OP_LESS:
        return a < b;
    case OP_AT_MOST:
        return a <= b;
    case OP_EQUAL:
        return a == b;
    case OP_IF:
        return a != 0 ? b : operand[2];
    default:
        return constant;
    }
}
