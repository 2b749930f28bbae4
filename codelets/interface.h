/* The nodes that macro elements share. A gather sums the elements' parts of a residual and relaxes
 * each vertex, edge and face on its own: Gauss-Seidel within one, Jacobi between them. */
#ifndef KLMG_INTERFACE_H
#define KLMG_INTERFACE_H

#include "codelets/operator.h"

/* A run of values in one of the gather's input buffers. */
typedef struct {
    int buffer, offset;
} gather_source;

/* One primitive of a gather. Its sources are in global element order. */
typedef struct {
    int dim, offset;                /* offset: into the output */
    int first_source, source_count; /* none, for a Dirichlet primitive */
    double coupling[3]; /* weight over relaxed diagonal, along the edges 01, 02 and 12 */
} gather_entry;

typedef enum {
    GATHER_SUM,
    GATHER_INVERT, /* the reciprocal of the sum */
    GATHER_RELAX,  /* the increment that relaxes the summed residual */
    GATHER_LINES   /* the one that solves for it on lines */
} gather_mode;

/* A skin node in a gather's output. It follows the node that it hangs from. */
typedef struct {
    int at, parent;  /* a line's first node is its own parent, with no coupling */
    double coupling; /* minus the weight to the parent; once factored, over the pivot */
    double diagonal; /* once factored, the pivot's reciprocal */
} line_node;

/* From the residual to the increments, in place, for any number of whole lines. */
INLINE void solve_lines(GLOBAL const line_node *node, int count, GLOBAL double *values)
{
    for (int i = count - 1; i >= 0; i--)
        values[node[i].parent] += node[i].coupling * values[node[i].at];
    for (GLOBAL const line_node *own = node; own < node + count; own++)
        values[own->at] = own->diagonal * values[own->at] + own->coupling * values[own->parent];
}

#ifndef __OPENCL_VERSION__
#include "mesh/element/lattice.h"

/* Kernels look this far past a source, so that many zeros follow the last. */
enum { SOURCES_AHEAD = 48 };

typedef struct {
    int n, entry_count;
    gather_entry *entry;
    gather_source *source;
    line_node *line_nodes; /* one for each value of the output, if that lies on lines */
    int line_node_count, line_count;
} gather_plan;

/* Relaxing needs the inverse diagonals, laid out like `out`, and writes each entry's sum of
 * squared residuals to `squares`. All buffers need a vector of slack. */
typedef void gather_kernel(const gather_plan *plan, gather_mode mode, double *const *inputs,
                           const double *inverse_diagonal, double *out, double *squares);

/* An element's part of the diagonal by which a skin node divides its residual. */
double safe_diagonal(const lattice *shape, const element_operator *element, lattice_node node,
                     const double weight[WEIGHTS]);

/* The over-relaxation of an element's edges and faces. */
double skin_relaxation(const element_operator *element);
#endif

#endif
