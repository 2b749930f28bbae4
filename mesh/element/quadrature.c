#include "mesh/element/quadrature.h"

#include <math.h>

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

int collapsed_gauss_rule(int dim, int order, quadrature_point *rule)
{
    double node[MAX_GAUSS_ORDER], weight[MAX_GAUSS_ORDER];
    gauss_legendre(order, node, weight);
    const int count = order * (dim > 1 ? order : 1) * (dim > 2 ? order : 1);
    for (int q = 0; q < count; q++) {
        rule[q] = (quadrature_point){.weight = 1};
        double left = 1;
        for (int axis = 0, digits = q; axis < dim; axis++, digits /= order) {
            rule[q].weight *= weight[digits % order] * left * (axis + 1);
            rule[q].barycentric[axis] = left * (1 - node[digits % order]);
            left *= node[digits % order];
        }
        rule[q].barycentric[dim] = left;
    }
    return count;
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
