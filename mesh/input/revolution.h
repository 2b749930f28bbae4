/* A 2D mesh as the section of a body of revolution: x is the radius, and y the axis. */
#ifndef KLMG_REVOLUTION_H
#define KLMG_REVOLUTION_H

#include "mesh/mesh.h"

/* Vertices that only round-off keeps off the axis move onto it. Fails on a negative radius. */
status mesh_revolve(macro_mesh *mesh);

#endif
