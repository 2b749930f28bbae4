/* A compiled expression: instructions on registers that each hold a batch of values. */
#ifndef KLMG_PROGRAM_H
#define KLMG_PROGRAM_H

#include "mesh/element/simplex.h"

/* X(name, derivative by a). The first list is in every libmvec, the second from glibc 2.35. */
// clang-format off
#define COMMON_FUNCTIONS(X) X(sin, "cos(a)") X(cos, "-sin(a)") X(exp, "exp(a)") X(log, "1/a")
#define NEWER_FUNCTIONS(X) \
    X(tan, "1+tan(a)^2") X(asin, "1/sqrt(1-a^2)") X(acos, "-1/sqrt(1-a^2)") X(atan, "1/(1+a^2)") \
    X(sinh, "cosh(a)") X(cosh, "sinh(a)") X(tanh, "1-tanh(a)^2") \
    X(asinh, "1/sqrt(a^2+1)") X(acosh, "1/sqrt(a^2-1)") X(atanh, "1/(1-a^2)") \
    X(exp2, "log(2)*exp2(a)") X(expm1, "exp(a)") X(cbrt, "cbrt(a)/(3*a)") \
    X(log2, "1/(log(2)*a)") X(log10, "1/(log(10)*a)") X(log1p, "1/(1+a)") \
    X(erf, "2/sqrt(pi)*exp(-a^2)") X(erfc, "-2/sqrt(pi)*exp(-a^2)")
#define SCALAR_FUNCTIONS(X) \
    X(sqrt, "0.5/sqrt(a)") X(fabs, "(a>0)-(a<0)") X(tgamma, NULL) X(lgamma, NULL) \
    X(floor, "0") X(ceil, "0") X(round, "0") X(trunc, "0") X(rint, "0") X(nearbyint, "0") \
    X(logb, "0") X(j0, "-j1(a)") X(j1, "if(a==0,0.5,j0(a)-j1(a)/a)") \
    X(y0, "-y1(a)") X(y1, "y0(a)-y1(a)/a")
#define UNARY_FUNCTIONS(X) COMMON_FUNCTIONS(X) NEWER_FUNCTIONS(X) SCALAR_FUNCTIONS(X)

/* X(name, derivative by a, derivative by b) */
#define BINARY_FUNCTIONS(X) \
    X(pow, "b*a^(b-1)", "log(a)*a^b") X(atan2, "b/(a^2+b^2)", "-a/(a^2+b^2)") \
    X(hypot, "a/hypot(a,b)", "b/hypot(a,b)") X(fmin, "a<=b", "b<a") X(fmax, "a>=b", "b>a") \
    X(fmod, "1", "-trunc(a/b)") X(remainder, "1", "-rint(a/b)") X(fdim, "a>b", "-(a>b)") \
    X(copysign, "copysign(1,a)*copysign(1,b)", "0")
// clang-format on

#define FUNCTION_OPCODE(name, ...) OP_##name,

/* In the order of their number of operands. */
typedef enum {
    OP_CONSTANT,
    OP_X,
    OP_Y,
    OP_Z,
    OP_SCALE, /* the instruction's constant times the operand */
    OP_SHIFT, /* likewise, plus */
    UNARY_FUNCTIONS(FUNCTION_OPCODE) OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_LESS,
    OP_AT_MOST,
    OP_EQUAL,
    BINARY_FUNCTIONS(FUNCTION_OPCODE) OP_SCALED_PRODUCT, /* constant * a * b */
    OP_SCALED_SUM,                                       /* constant * a + b */
    OP_IF,
    OP_PRODUCT_SUM, /* constant * a * b + c */
    OP_LOOKUP       /* operands that the table does not take repeat the first */
} opcode;

static inline int operand_count(opcode op)
{
    return op < OP_SCALE ? 0 : op < OP_ADD ? 1 : op < OP_IF ? 2 : 3;
}

enum { BATCH = 128, MAX_REGISTERS = 256 };

/* Registers 0 to 2 are x, y and z. */
typedef struct {
    opcode op;
    int target, operand[3];
    double constant;
    const struct lookup_table *table;
} instruction;

/* The last instruction gives the result. */
typedef struct {
    int length;
    instruction *code;
} program;

typedef struct {
    int count;
    double coordinate[3][BATCH + 8];
} point_batch;

/* At node (i, j, k) of a lattice it has the value with the index step . (i, j, k). */
typedef struct {
    const double *values;
    int step[3];
} value_table;

enum { MAX_TABLES = 24 };

/* A program on one lattice. Table t fills register MAX_REGISTERS + t for the rest. */
typedef struct {
    const simplex *shape;
    int n, table_count;
    value_table table[MAX_TABLES];
    bool uses_axis[3];
    program rest;
} tabulated_program;

/* One operation on single numbers. */
double scalar_operation(opcode op, double constant, const double operand[3]);

#endif
