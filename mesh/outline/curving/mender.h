/* Raises the Jacobian of poor elements. It bends inner edges and faces and moves vertices, slides
 * along the outline, and gives up curvature only where nothing else helps. What is flat stays so.
 */
#ifndef KLMG_MENDER_H
#define KLMG_MENDER_H

#include "mesh/outline/curving/bends.h"
#include "mesh/outline/curving/model.h"

typedef struct {
    int mended;     /* the elements that were inverted or folded */
    finding folded; /* those that still are; then the mesh is of no use */
} mending_result;

/* Commits the editor. `is_folded` is by element, or NULL. */
status mend_elements(bend_editor *editor, const outline_model *model, const bool *is_folded,
                     mending_result *result);

#endif
