#include "mesh/element/quadrature.h"

#include <math.h>
#include <pthread.h>
#include <stdbool.h>

/* On (0, 1), by Newton's method on the Legendre polynomial. */
static void gauss_legendre(int order, double *node, double *weight)
{
    for (int i = 0; i < order; i++) {
        double x = cos(M_PI * (i + 0.75) / (order + 0.5)), slope = 1;
        for (int iteration = 0; iteration < 6; iteration++) {
            double value = 1, lower = 0;
            for (int degree = 1; degree <= order; degree++) {
                const double next = ((2 * degree - 1) * x * value - (degree - 1) * lower) / degree;
                lower = value;
                value = next;
            }
            slope = order * (x * value - lower) / (x * x - 1);
            x -= value / slope;
        }
        node[i] = (1 + x) / 2;
        weight[i] = 1 / ((1 - x * x) * slope * slope);
    }
}

static double legendre_node[MAX_GAUSS_ORDER][MAX_GAUSS_ORDER],
    legendre_weight[MAX_GAUSS_ORDER][MAX_GAUSS_ORDER];

static void tabulate_legendre(void)
{
    for (int order = 1; order <= MAX_GAUSS_ORDER; order++)
        gauss_legendre(order, legendre_node[order - 1], legendre_weight[order - 1]);
}

/* For the weight x^power on (0, 1), whose integral the weights are shares of. Newton's method finds
 * the roots of Jacobi's polynomial in turn, with those before divided out. */
static void gauss_jacobi(int order, int power, double *node, double *weight)
{
    for (int i = 0; i < order; i++) {
        double x = 1, squares = 0, step = 1;
        for (int iteration = 0; iteration < 100 && fabs(step) > 1e-15; iteration++) {
            double value = 1, lower = 0, slope = 0, lower_slope = 0, coupling = 0, found = 0;
            squares = 0;
            for (int k = 0; k < order; k++) {
                const double s = 2 * k + power, centre = power ? power * power / (s * (s + 2)) : 0,
                             next = 2 * (k + 1) * (k + 1 + power) /
                                    ((s + 2) * sqrt((s + 1) * (s + 3)));
                const double raised = ((x - centre) * value - coupling * lower) / next,
                             raised_slope =
                                 (value + (x - centre) * slope - coupling * lower_slope) / next;
                squares += value * value;
                lower = value, lower_slope = slope, coupling = next;
                value = raised, slope = raised_slope;
            }
            for (int before = 0; before < i; before++)
                found += 1 / (x + 1 - 2 * node[before]);
            x -= step = value / (slope - value * found);
        }
        node[i] = (1 + x) / 2;
        weight[i] = 1 / squares;
    }
}

/* The product of rules on lines, the first of which runs away from corner 0. Jacobi's weights hold
 * the shrinking of the cross-section already. */
static int product_rule(int dim, int order, const double *const node[3],
                        const double *const weight[3], bool by_jacobi, quadrature_point *rule)
{
    const int count = (dim > 0 ? order : 1) * (dim > 1 ? order : 1) * (dim > 2 ? order : 1);
    for (int q = 0; q < count; q++) {
        rule[q] = (quadrature_point){.weight = 1};
        double left = 1;
        for (int axis = 0, digits = q; axis < dim; axis++, digits /= order) {
            const int i = digits % order;
            rule[q].weight *= by_jacobi ? weight[axis][i] : weight[axis][i] * left * (axis + 1);
            rule[q].barycentric[axis] = left * (1 - node[axis][i]);
            left *= node[axis][i];
        }
        rule[q].barycentric[dim] = left;
    }
    return count;
}

int collapsed_gauss_rule(int dim, int order, quadrature_point *rule)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const double *node = legendre_node[order - 1], *weight = legendre_weight[order - 1];
    pthread_once(&once, tabulate_legendre);
    return product_rule(dim, order, (const double *[]){node, node, node},
                        (const double *[]){weight, weight, weight}, false, rule);
}

int conical_rule(int dim, int order, quadrature_point *rule)
{
    double node[3][MAX_GAUSS_ORDER], weight[3][MAX_GAUSS_ORDER];
    for (int axis = 0; axis < dim; axis++)
        gauss_jacobi(order, dim - 1 - axis, node[axis], weight[axis]);
    return product_rule(dim, order, (const double *[]){node[0], node[1], node[2]},
                        (const double *[]){weight[0], weight[1], weight[2]}, true, rule);
}

int quadratic_rule(int dim, quadrature_point *rule)
{
    const double far = (1 - 1 / sqrt(dim + 2)) / (dim + 1);
    for (int q = 0; q <= dim; q++) {
        rule[q] = (quadrature_point){.weight = 1.0 / (dim + 1)};
        for (int v = 0; v <= dim; v++)
            rule[q].barycentric[v] = v == q ? 1 - dim * far : far;
    }
    return dim + 1;
}
