/* Quadrature on lines, triangles and tetrahedra. Weights sum to 1; all points are inside. */
#ifndef KLMG_QUADRATURE_H
#define KLMG_QUADRATURE_H

enum { MAX_GAUSS_ORDER = 16 };

typedef struct {
    double weight, barycentric[4];
} quadrature_point;

/* order^dim points, exact to degree 2 order - dim, crowded towards corner 0. Returns the count. */
int collapsed_gauss_rule(int dim, int order, quadrature_point *rule);
/* dim + 1 points, exact to degree 2. Returns the count. */
int quadratic_rule(int dim, quadrature_point *rule);

/* order^dim points, exact to degree 2 order - 1. Returns the count. */
int conical_rule(int dim, int order, quadrature_point *rule);

#endif
