/* Geometry of one triangle or tetrahedron. Points have three coordinates in 2D as well. */
#ifndef KLMG_SIMPLEX_H
#define KLMG_SIMPLEX_H

#include <math.h>
#include <stdbool.h>

typedef struct {
    double x[3];
} point;

typedef struct {
    int dim;
    point corner[4];
} simplex;

/* A part of a simplex (vertex, edge, face, itself) is the mask of its corners. */
enum { PART_COUNT = 16 };

static inline int whole_part(int dim)
{
    return (2 << dim) - 1;
}

static inline int part_dim(int part)
{
    return (part & 1) + (part >> 1 & 1) + (part >> 2 & 1) + (part >> 3) - 1;
}

/* The facet opposite a corner. */
static inline int facet_part(int dim, int corner)
{
    return whole_part(dim) ^ (1 << corner);
}

/* The first three are a triangle's. */
static const int EDGE_ENDS[6][2] = {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}};

static inline int edge_part(int edge)
{
    return 1 << EDGE_ENDS[edge][0] | 1 << EDGE_ENDS[edge][1];
}

static inline int edge_count(int dim)
{
    return dim == 2 ? 3 : 6;
}

/* a + scale * b */
static inline point point_step(point a, double scale, point b)
{
    return (point){{a.x[0] + scale * b.x[0], a.x[1] + scale * b.x[1], a.x[2] + scale * b.x[2]}};
}

static inline point point_minus(point a, point b)
{
    return point_step(a, -1, b);
}

static inline point point_scaled(double scale, point a)
{
    return (point){{scale * a.x[0], scale * a.x[1], scale * a.x[2]}};
}

static inline double point_dot(point a, point b)
{
    return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2];
}

static inline double point_length(point a)
{
    return sqrt(point_dot(a, a));
}

static inline point point_unit(point a)
{
    return point_scaled(1 / point_length(a), a);
}

static inline point point_cross(point a, point b)
{
    return (point){{a.x[1] * b.x[2] - a.x[2] * b.x[1], a.x[2] * b.x[0] - a.x[0] * b.x[2],
                    a.x[0] * b.x[1] - a.x[1] * b.x[0]}};
}

typedef struct {
    char text[64];
} place_text;

/* For messages. It has the digits to find a place on a part that lies far from the origin. */
place_text format_place(point at);

simplex simplex_part(const simplex *shape, int part);
/* Length, area or volume; 1 for a point. */
double simplex_measure(const simplex *shape);
double simplex_longest_edge(const simplex *shape);
/* Measure over the longest edge to the power dim, relative to a regular simplex. */
double simplex_quality(const simplex *shape);
/* In degrees: the widest angle between two edges at a corner, or between two faces. */
double simplex_widest_angle(const simplex *shape);
point simplex_point(const simplex *shape, const double *barycentric);
point simplex_centre(const simplex *shape);
/* Gradients of the barycentric coordinates; dim is 2 or 3. */
void simplex_gradients(const simplex *shape, point gradient[4]);
void simplex_barycentric(const simplex *shape, point at, double barycentric[4]);
point simplex_outward_normal(const simplex *shape, int opposite_corner);
/* Whether a tetrahedron is right-handed, or a triangle anticlockwise seen from +z. */
bool simplex_is_positive(const simplex *shape);
/* The corner order that gives a tetrahedron's lattice its shortest inner diagonal. */
void simplex_lattice_order(const simplex *shape, int order[4]);
/* The edge that is several times shorter than all others, or -1. */
int simplex_short_edge(const simplex *shape);
/* If there is one, the corner order that puts it first. All cells of the lattice then have it. */
bool simplex_thin_order(const simplex *shape, int order[4]);

#endif
