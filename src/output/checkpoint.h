/* A checkpoint is the state before a solve: the forest, the adaptation, the history and the options
 * that shape the result. It also holds the input mesh if Gmsh or the mender has made that, since
 * another version would make another. Its first line is "klmg-checkpoint FORMAT CHECKSUM"; the rest
 * is JSON. */
#ifndef KLMG_CHECKPOINT_H
#define KLMG_CHECKPOINT_H

#include "mesh/forest.h"
#include "src/options/monitor.h"
#include "src/output/json.h"
#include "src/problem/answers.h"
#include "tasks/ranks/communicator.h"

/* Format 1 knew no curved elements and no extrapolation. Format 2 never held the mesh. */
enum { CHECKPOINT_FORMAT = 3 };

typedef struct {
    const macro_mesh *input; /* NULL where another rank checks it */
    uint64_t source;         /* a hash of what that was made from */
    uint64_t tables;         /* and one of the tables, or 0 */
    mesh_forest *forest;
    json_t *steps;
    const named_number *adaptation; /* up to one without a name */
} checkpoint_state;

status write_checkpoint(const solver_options *options, const char *simd,
                        const checkpoint_state *state);
/* Collective. Gives NULL if there is nothing to resume. */
status load_checkpoint(const solver_options *options, const communicator *ranks,
                       run_monitor *monitor, json_t **saved);
/* Takes over the saved options that were left out, and refuses those that differ. */
status adopt_options(solver_options *options, bool has_mesh, const json_t *saved);
/* Leaves the mesh empty if there is no checkpoint, or it holds none. */
status adopt_mesh(const solver_options *options, const json_t *saved, macro_mesh *mesh);
/* Once the input mesh is there, fills the rest of the state. */
status adopt_state(const solver_options *options, const json_t *saved,
                   const checkpoint_state *state);
status checkpoint_is_damaged(const solver_options *options);
bool checkpoint_is_of(const json_t *saved, const macro_mesh *input);

#endif
