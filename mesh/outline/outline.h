/* The outline is the boundary, the interfaces between materials and the inner groups. A mesh only
 * approximates a curved one, and the kinks between its facets tell by how much. */
#ifndef KLMG_OUTLINE_H
#define KLMG_OUTLINE_H

#include "base/key_map.h"
#include "mesh/topology.h"

/* Adds the moves that the kinks call for. */
status find_outline_moves(macro_mesh *mesh, const mesh_topology *topology);

/* Drops the bends, which are added to the moves. */
status mesh_straighten(macro_mesh *mesh);
/* The greatest move, as a share of a height of an element that it bends. */
status outline_strain(const macro_mesh *mesh, double *strain);
/* In radians, the most that the outline turns along one edge. */
double outline_turn(const macro_mesh *mesh);
/* About the most by which areas and volumes are off, as a share: a move over the radius there. */
double outline_uncertainty(const macro_mesh *mesh);
/* A copy whose edges have moved by a multiple of their moves. */
status mesh_move_outline(const macro_mesh *mesh, double multiple, macro_mesh *moved);
/* Between a facet and the true outline, as far as the moves of its edges tell. */
typedef struct {
    int element, part;
    double width; /* their mean length */
} facet_gap;

/* Of the facets that move and are in a group, each once. */
status list_gaps(const macro_mesh *mesh, pool *memory, facet_gap **gap, int *count);

/* The outline around a point, by the corners of its element. */
typedef struct {
    double tilt;     /* their moves, over the lengths of the edges */
    double width;    /* their moves, interpolated */
    double nearness; /* 1 between corners that all have a move, and 0 if none has */
} outline_nearby;

status survey_outline_at(const macro_mesh *mesh, int count, const point *at, outline_nearby *found);

/* As locate_points. A point that only the outline's error leaves outside is moved onto the mesh,
 * and `offset` leads back. */
status pull_onto_mesh(const macro_mesh *mesh, int count, point *at, point *offset, int *element);

#endif
