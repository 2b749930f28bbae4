/* The macro mesh: vertices, elements and the named groups that their parts belong to. */
#ifndef KLMG_MESH_H
#define KLMG_MESH_H

#include "base/base.h"
#include "mesh/element/element_map.h"

/* Fourth powers of lengths must stay within the range of a double. */
static const double SMALLEST_LENGTH = 1e-40, LARGEST_LENGTH = 1e40;

enum { GROUP_NAME_SIZE = 256, MAX_ELEMENTS = 20000000, MAX_GROUPS = 100000 };

/* How often something was found, and one of the places. */
typedef struct {
    int count;
    point at;
} finding;

static inline void note_finding(finding *found, const point *at)
{
    if (found->count++ == 0)
        found->at = *at;
}

/* A Gmsh physical group. One without a name is named by its tag. */
typedef struct {
    int dim, tag;
    char name[GROUP_NAME_SIZE];
    int listed;    /* cells that the input gave it */
    finding stray; /* those of them that are no part of any element */
    int unmeshed;  /* its surfaces or volumes that have no cells */
} mesh_group;

/* In degrees. Linear elements lock where an angle is wider. */
enum { FLAT_ANGLE = 177 };

/* What is suspect in an input mesh, but may be meant. */
typedef struct {
    finding touching; /* pairs of boundary facets that lie on each other */
    finding hanging;  /* such pairs in one connected part, with a node inside the other's facet */
    finding flat;     /* elements; the place is the flattest's, as are the next two */
    int64_t flattest_tag;
    double widest_angle;
    finding
        inverted; /* curved elements that fold over; the place is in the first, as is the next */
    int64_t inverted_tag;
    int mended;    /* elements that were inverted or folded */
    double misfit; /* the volume between the outline and a geometry's, over the mesh's */
} mesh_faults;

/* By how much an edge's middle would have to move to lie on the true outline, as far as the mesh
 * shows that. */
typedef struct {
    int end[2]; /* ascending */
    point by;
} outline_move;

/* The point, curve, surface or volume of the geometry that a node lies inside. Tag 0: not known. */
typedef struct {
    int dim, tag;
} geometric_entity;

/* How far the entities of a file can be believed. Programs that have none make them up. */
typedef enum { ENTITIES_COPY_GROUPS, ENTITIES_OF_THEIR_OWN, ENTITIES_WITH_BOUNDS } entity_evidence;

/* What an input mesh knows of the geometry that it was made from. The arrays may be NULL. */
typedef struct {
    int (*entity)[PART_COUNT]; /* by element and part: the one of the part's dimension, or 0 */
    geometric_entity *inside;  /* by vertex */
    entity_evidence evidence;
    int loose_count;
    point *loose; /* points that bound nothing, as the centres of arcs do */
} mesh_origin;

/* A label stands for a set of groups: `group` and those of the label `rest`. Label 0 is empty. */
typedef struct {
    int group, rest;
} mesh_label;

typedef struct {
    int vertex[4];
    int label[PART_COUNT]; /* by part; elements that share a part agree on its label */
} macro_element;

/* All zero is an empty mesh. */
typedef struct {
    pool memory;
    int dim, vertex_count, element_count, group_count, label_count;
    point *vertex;
    macro_element *element;
    mesh_group *group;
    mesh_label *label;
    int order, curved_count; /* the first means nothing without the second */
    int *curve;              /* by element: its place among the curved ones, or -1 */
    point *bend;             /* of those, one after another */
    bool revolved;
    int tensor_count;   /* 0, or that of the labels */
    anisotropy *tensor; /* by label */
                        /* The rest is known only of an input mesh. */
    mesh_faults faults;
    int move_count;
    outline_move *move;
    bool is_measured;   /* the moves come from the geometry itself */
    mesh_origin origin; /* on rank 0 alone */
} macro_mesh;

void mesh_release(macro_mesh *mesh);
/* Allocates the arrays for the counts that `mesh` holds. */
status mesh_allocate(macro_mesh *mesh);
/* A mesh without arrays, whose counts are these. */
macro_mesh mesh_counts(const macro_mesh *mesh);
/* Copies the groups, labels and tensors to a mesh that has room for them. */
void mesh_copy_groups(const macro_mesh *from, macro_mesh *to);

static inline void mesh_swap(macro_mesh *a, macro_mesh *b)
{
    const macro_mesh first = *a;
    *a = *b;
    *b = first;
}

/* Of an input mesh, all but its origin. */
status mesh_copy(const macro_mesh *from, macro_mesh *to);
/* The diagonal of the box around its vertices. */
double mesh_extent(const macro_mesh *mesh);
/* Multiplies all its lengths. */
status mesh_scale(macro_mesh *mesh, double factor);

/* Whether they say more than its groups do. */
static inline bool has_entities(const macro_mesh *mesh)
{
    return mesh->origin.entity && mesh->origin.evidence != ENTITIES_COPY_GROUPS;
}

static inline int mesh_entity(const macro_mesh *mesh, int element, int part)
{
    return mesh->origin.entity ? mesh->origin.entity[element][part] : 0;
}

element_map mesh_map(const macro_mesh *mesh, int element);
/* NULL where the label has none. */
const anisotropy *mesh_tensor(const macro_mesh *mesh, int label);

/* Whether any element's map is not uniform. */
static inline bool mesh_is_mapped(const macro_mesh *mesh)
{
    return mesh->curved_count || mesh->revolved;
}

/* The highest of any element's map. */
static inline int mesh_order(const macro_mesh *mesh)
{
    return mesh->curved_count ? mesh->order : 1;
}

/* The length up to which a bend is round-off. */
double bend_noise(const simplex *shape);
/* Takes an element's bend at the nodes of the mesh's order, which it overwrites. One that is no
 * more than round-off leaves the element straight. Call for each element in turn. */
status mesh_add_bend(macro_mesh *mesh, int element, point *at_nodes);
/* The same from the terms of its map, or NULL. */
status mesh_add_terms(macro_mesh *mesh, int element, const point *terms);
simplex mesh_simplex(const macro_mesh *mesh, int element);
/* Orthonormal axes of the space that the mesh fills: x, y and z unless a 2D mesh is tilted. */
void mesh_axes(const macro_mesh *mesh, point axis[3]);
bool mesh_is_tilted(const macro_mesh *mesh);
bool label_has_group(const macro_mesh *mesh, int label, int group);
/* Whether `name` is the group's name or its tag. */
bool group_is_called(const mesh_group *group, const char *name);
/* Of vertices, elements, bends and labels; tells one input mesh from another. */
uint64_t mesh_fingerprint(const macro_mesh *mesh);

/* Whether `name` is of the form square:N, cube:N, lshape or fichera. */
bool mesh_is_builtin(const char *name);
/* Without building it. 0 if the name is wrong. */
int mesh_builtin_size(const char *name, int *dim);
status mesh_builtin(const char *name, macro_mesh *mesh);
/* A thin element's, once its tensor has stretched it; or -1. */
int mesh_short_edge(const macro_mesh *mesh, int element);

/* Of the elements, those that are thin. */
double mesh_thin_share(const macro_mesh *mesh);

#endif
