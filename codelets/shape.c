/* An element's geometry, and the smoothing that it needs. A coarse level represents the smoothest
 * of the 2^dim waves that look alike on it; sweeps must damp the others. The least energy of such a
 * wave, over the diagonal, says how hard that is. */
#include "base/base.h"
#include "codelets/operator.h"
#include "mesh/element/quadrature.h"

#include <float.h>
#include <pthread.h>

/* Found by measuring V-cycles on structured, refined and unstructured meshes. */
static const double EXTRA_RELAXATION[2] = {0.1, 0.2}, MOST_RELAXATION = 1.3, ONE_SWEEP_EASE = 0.15;

/* For each class of waves that look alike, each wave's energy, by the element's edge weights. The
 * waves turn by multiples of a right angle from node to node. */
typedef struct {
    double energy[8][8][6], diagonal[6];
} wave_table;

static wave_table tables[2];

static void add_wave(const stencil_basis *basis, int dim, int class, int alias, double energy[6])
{
    static const double one_minus_cosine[4] = {0, 1, 2, 1};
    for (int d = 1; d < direction_count(dim); d++) {
        int quarter_turns = 0;
        for (int axis = 0; axis < 3; axis++)
            quarter_turns += STEP[d][axis] * ((class >> axis & 1) + 2 * (alias >> axis & 1));
        for (int e = 0; e < 6; e++)
            energy[e] -= basis->term[e][0][d] * one_minus_cosine[quarter_turns & 3];
    }
}

static void build_tables(void)
{
    stencil_basis basis;
    for (int dim = 2; dim <= 3; dim++) {
        stencil_basis_build(dim, &basis);
        for (int e = 0; e < 6; e++)
            tables[dim - 2].diagonal[e] = basis.term[e][0][DIAGONAL];
        for (int wave = 0; wave < 1 << 2 * dim; wave++)
            add_wave(&basis, dim, wave >> dim, wave % (1 << dim),
                     tables[dim - 2].energy[wave >> dim][wave % (1 << dim)]);
    }
}

static double by_edges(const double multiple[6], const element_operator *element)
{
    double sum = 0;
    for (int e = 0; e < 6; e++)
        sum += multiple[e] * element->edge[e];
    return sum;
}

/* 1/2 for the triangles of a square and 1/3 for the tetrahedra of a cube; less for worse shapes. */
static double ellipticity(const element_operator *element, int dim)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
    const wave_table *table = &tables[dim - 2];
    double least = INFINITY;
    for (int class = 0; class < 1 << dim; class ++) {
        double smoothest = INFINITY;
        for (int alias = 0; alias < 1 << dim; alias++) {
            const double energy = by_edges(table->energy[class][alias], element);
            least = LESSER(least, GREATER(energy, smoothest));
            smoothest = LESSER(smoothest, energy);
        }
    }
    return CLAMP(least / by_edges(table->diagonal, element), 1e-6, 1);
}

/* A right angle gives exactly zero, so that kernels can leave its directions out. */
static double clean_product(point a, point b)
{
    const double product = point_dot(a, b), least = 16 * DBL_EPSILON;
    return product * product > least * least * point_dot(a, a) * point_dot(b, b) ? product : 0;
}

void operator_set_shape(element_operator *element, const simplex *shape)
{
    point gradient[4];
    simplex_gradients(shape, gradient);
    element->volume = simplex_measure(shape);
    element->stiffening = 1;
    for (int e = 0; e < edge_count(shape->dim); e++)
        element->edge[e] =
            -element->volume * clean_product(gradient[EDGE_ENDS[e][0]], gradient[EDGE_ENDS[e][1]]);
    element->thin = simplex_short_edge(shape) == 0;
    const double ease = ellipticity(element, shape->dim);
    /* Young's optimum for a problem that holds only those waves. */
    const double young = 2 / (1 + sqrt(ease * (2 - ease)));
    element->relaxation = fmin(young + EXTRA_RELAXATION[shape->dim - 2], MOST_RELAXATION);
    element->sweeps = (int)CLAMP(ONE_SWEEP_EASE / ease, 1, MOST_SWEEPS);
}

static double corner_stiffness(const element_operator *element, int corner)
{
    double sum = 0;
    for (int e = 0; e < 6; e++)
        sum += edge_part(e) >> corner & 1 ? element->edge[e] : 0;
    return sum;
}

/* A curved element is smoothed as the hardest of a few places in it needs. */
static void allow_for_bend(element_operator *element, const element_map *map)
{
    quadrature_point place[4];
    for (int q = quadratic_rule(map->shape.dim, place); q-- > 0;) {
        const simplex plain = map_tangent(map, place[q].barycentric),
                      tangent = stretched_simplex(map->tensor, &plain);
        element_operator there = {0};
        operator_set_shape(&there, &tangent);
        for (int v = 0; v <= map->shape.dim; v++)
            element->stiffening = fmax(element->stiffening,
                                       corner_stiffness(&there, v) / corner_stiffness(element, v));
        element->sweeps = GREATER(element->sweeps, there.sweeps);
        element->relaxation = fmax(element->relaxation, there.relaxation);
    }
}

void operator_set_map(element_operator *element, const element_map *map)
{
    const simplex shape = stretched_simplex(map->tensor, &map->shape);
    operator_set_shape(element, &shape);
    if (map->bend)
        allow_for_bend(element, map);
    const double radial_weight = map_radial_weight(map, simplex_centre(&map->shape));
    double widest = radial_weight;
    for (int v = 0; v <= shape.dim; v++)
        widest = fmax(widest, map_radial_weight(map, map->shape.corner[v]));
    element->stiffening *= widest / radial_weight;
    element->volume *= radial_weight;
    for (int e = 0; e < 6; e++)
        element->edge[e] *= radial_weight * (map->tensor ? map->tensor->mean : 1);
    element->varies |= map_is_uniform(map) ? 0 : CURVED;
    element->order = map->order;
}
