/* Has klmg-plot draw the solution or the part. It is looked for beside the running program, where
 * this library was installed, and in PATH. */
#ifndef KLMG_PICTURE_H
#define KLMG_PICTURE_H

#include "src/output/json.h"
#include "src/output/vtu.h"

/* Finds out whether klmg-plot could draw this file. */
status check_picture(const char *path);

/* The finest whose cells a picture could tell apart. Tiles show more than the solve's own nodes. */
int picture_level(const partitioned_mesh *domain, int finest, bool by_tiles);

/* Collective. The files that it is drawn from lie beside it meanwhile. `report` adds profiles. */
status write_picture(const char *path, const nodal_result *result, const json_t *report);

/* On rank 0. The input mesh with the numbers of its faces. */
status write_faces(const char *path, const macro_mesh *mesh);

#endif
