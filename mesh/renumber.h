/* Meshers list their elements in no order, so every loop over a large mesh misses the cache. */
#ifndef KLMG_RENUMBER_H
#define KLMG_RENUMBER_H

#include "mesh/mesh.h"

/* Gives elements and vertices that are close in space close numbers. The origin is lost. */
status mesh_renumber(macro_mesh *mesh);

#endif
