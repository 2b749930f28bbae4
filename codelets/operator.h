/* What a kernel knows of a macro element, and the stencils that follow from it. The types compile
 * as C and as OpenCL C. */
#ifndef KLMG_OPERATOR_H
#define KLMG_OPERATOR_H

#include "mesh/element/lattice_index.h"

enum { KAPPA_VARIES = 1, REACTION_VARIES = 2, ANY_VARIES = 3, CURVED = 4 };
enum { MOST_SWEEPS = 4 };

/* The sizes are those of the straight element, and if it is revolved, times the radial weight at
 * its centre. It counts as CURVED then. */
typedef struct {
    double edge[6]; /* -volume * grad(a) . tensor grad(b), by EDGE_ENDS */
    double volume;
    double kappa, reaction; /* the value at the centre, if they vary */
    double robin[4]; /* alpha times the measure of the facet opposite each corner, unless stored */
    double relaxation; /* of the interior nodes */
    double stiffening; /* the most by which its weights exceed those of its frozen self, about */
    int varies;
    int sweeps;      /* over the interior, for each sweep over the skin */
    int fixed;       /* bit p: no smoother moves part p */
    int floats;      /* those of them that are not Dirichlet, and follow the coarse level */
    int stored;      /* bit v: the facet opposite corner v has stored weights */
    int jumps;       /* those of them that act on the jump across the facet */
    int first_facet; /* the stored facets before it on its rank */
    int owned;       /* bit p: this is the first element around part p */
    int order;       /* of its map, if it is curved */
    int curve;       /* the curved elements before it on its rank */
    unsigned char orientation[16];
    int thin; /* its first edge is short, and it is relaxed by lines */

} element_operator;

typedef enum {
    FORM_NONE,
    FORM_OPERATOR,
    FORM_ENERGY, /* the operator without its terms on facets */
    FORM_MASS,
    FORM_LUMPED,
    FORM_LOAD /* the mean of the last two, which integrates f as well as Gauss points do */
} bilinear_form;

/* A node's weights: one per direction, except that slot 0 holds the row's sum. Applying them to
 * differences keeps constants in the null space exactly, which high contrasts need. */
enum { ROW_SUM = 0, DIAGONAL = DIRECTIONS, WEIGHTS = 16 };

/* The form on one element and level, by a node's walls. */
typedef struct {
    double weight[16][WEIGHTS];
    double star[STAR_CELLS][3]; /* times a cell's summed nodal kappa: weights to its corners */
    double star_mass;           /* likewise for the reaction */
    int varies;
} stencil;

/* Every stencil is a combination of these terms. */
enum { TERM_MASS = 6, TERM_LUMPED, TERM_FACET, TERMS = TERM_FACET + 4 };

typedef struct {
    double term[TERMS][16][WEIGHTS];
    double star[STAR_CELLS][3][6];
} stencil_basis;

/* The tetrahedra of a box have right angles, and weights only along its three axes. */
INLINE int is_left_out(int d, int boxlike)
{
    return boxlike && d > 0 && (d - 1) / 2 != 0 && (d - 1) / 2 != 2 && (d - 1) / 2 != 5;
}

INLINE int dirichlet_parts(GLOBAL const element_operator *element)
{
    return element->fixed & ~element->floats;
}

INLINE int is_stiff(int form)
{
    return form == FORM_OPERATOR || form == FORM_ENERGY;
}

/* The multiple of each term in `scale` times a form, with n cells to an edge. Coefficients that
 * vary are left out, unless `frozen` takes them as constant. Returns what was left out. */
INLINE int form_terms(GLOBAL const element_operator *element, int dim, int n, int form,
                      double scale, int frozen, double factor[TERMS])
{
    const double h = 1.0 / n, facet_scale = scale * (dim == 2 ? h : h * h);
    const double volume = facet_scale * h * element->volume;
    const int stiff = is_stiff(form);
    const int varies = frozen ? 0 : element->varies & (stiff ? ANY_VARIES | CURVED : CURVED);
    const double kappa = stiff && !(varies & KAPPA_VARIES) ? element->kappa : 0;
    const double reaction = stiff && !(varies & REACTION_VARIES) ? element->reaction : 0;
    for (int e = 0; e < 6; e++)
        factor[e] = facet_scale * n * kappa * element->edge[e];
    factor[TERM_MASS] = volume * (form == FORM_MASS ? 1 : form == FORM_LOAD ? 0.5 : reaction);
    factor[TERM_LUMPED] = volume * (form == FORM_LUMPED ? 1 : form == FORM_LOAD ? 0.5 : 0);
    for (int v = 0; v < 4; v++)
        factor[TERM_FACET + v] = form == FORM_OPERATOR ? facet_scale * element->robin[v] : 0;
    return varies;
}

INLINE double weight_of_terms(GLOBAL const stencil_basis *basis, const double factor[TERMS],
                              int walls, int slot)
{
    double weight = 0;
    for (int t = 0; t < TERMS; t++)
        weight += factor[t] * basis->term[t][walls][slot];
    return weight;
}

INLINE double star_scale(int dim, int n, double scale)
{
    return scale / (dim == 2 ? 3 : 4.0 * n);
}

/* The entries of a stencil's `star` and `star_mass`. */
INLINE double star_weight(GLOBAL const stencil_basis *basis, GLOBAL const element_operator *element,
                          int dim, int n, double scale, int cell, int corner)
{
    double weight = 0;
    for (int e = 0; e < 6; e++)
        weight += basis->star[cell][corner][e] * element->edge[e];
    return weight * star_scale(dim, n, scale);
}

INLINE double star_mass(GLOBAL const element_operator *element, int dim, int n, double scale)
{
    return scale * element->volume / n / n / (dim == 2 ? 36 : 80.0 * n);
}

#ifndef __OPENCL_VERSION__
#include "mesh/element/element_map.h"

void stencil_basis_build(int dim, stencil_basis *basis);
/* Sets the geometry, and a relaxation that suits the shape. */
void operator_set_shape(element_operator *element, const simplex *shape);
void operator_set_map(element_operator *element, const element_map *map);
/* One weight of the operator with frozen coefficients. */
double operator_weight(const stencil_basis *basis, const element_operator *element, int dim, int n,
                       int walls, int slot);
#endif

#endif
