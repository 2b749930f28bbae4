/* Lines through thin elements. In such an element the edge from corner 0 to corner 1 is short, and
 * the lattice's rows run along it. A part with both corners is a link: its rows join the nodes of
 * two sections, which are the part without one corner or the other. Rows go on through the next
 * element, so links and sections hang together in trees. Such a tree is a bundle. */
#ifndef KLMG_BUNDLES_H
#define KLMG_BUNDLES_H

#include "mesh/topology.h"

enum { SHORT_EDGE = 3 };

static inline bool is_link(int part)
{
    return (part & SHORT_EDGE) == SHORT_EDGE;
}

/* `from` is the section before it, as a thin element around both has it. A bundle's first member
 * has none, and there `from` is the member itself. */
typedef struct {
    int primitive;
    incidence from;
} bundle_member;

typedef struct {
    int count;
    int *first;            /* by bundle, into `member` */
    bundle_member *member; /* each follows the one that it hangs from */
    int *of_primitive;     /* or -1 */
} line_bundles;

/* `thin` loses the elements that disagree with a thinner one on which edges are short. Primitives
 * that are `held` are in no bundle. Other ones that are `wanted`, which may be NULL, are in one,
 * if need be alone. */
status bundles_build(const macro_mesh *mesh, const mesh_topology *topology, const bool *held,
                     const bool *wanted, bool *thin, pool *memory, line_bundles *bundles);

/* A bundle for each ring of twins, in its order. */
status rings_build(const mesh_topology *topology, pool *memory, line_bundles *rings);

#endif
