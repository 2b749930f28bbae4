/* A 2D mesh as the section of a body of revolution: x is the radius, and y the axis. */
#ifndef KLMG_REVOLUTION_H
#define KLMG_REVOLUTION_H

#include "mesh/mesh.h"

/* Vertices that only round-off keeps off the axis move onto it. Unless `is_wire` is NULL, so do
 * those within a CAD model's tolerance, but for the edges whose labels it marks; *moved is then the
 * farthest. Fails on a negative radius. */
status mesh_revolve(macro_mesh *mesh, const bool *is_wire, double *moved);

#endif
