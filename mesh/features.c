#include "mesh/features.h"

/* The features of one dimension more that hold a primitive. */
typedef struct {
    int count, label;
    bool differ;
} holders;

static bool divides(const macro_mesh *mesh, const mesh_topology *topology, int facet)
{
    const incidence *around = topology_around(topology, facet);
    const int whole = whole_part(mesh->dim);
    return topology_valence(topology, facet) == 1 ||
           mesh->element[around[0].element].label[whole] !=
               mesh->element[around[1].element].label[whole];
}

status mark_features(const macro_mesh *mesh, const mesh_topology *topology, feature_rule rule,
                     pool *memory, bool **is_feature)
{
    SCOPED_POOL(scratch);
    holders *held;
    NEW(&scratch, held, topology->primitive_count);
    NEW(memory, *is_feature, topology->primitive_count);
    for (int dim = mesh->dim - 1; dim >= 0; dim--) {
        for (int p = 0; p < topology->primitive_count; p++) {
            const incidence own = *topology_around(topology, p);
            if (part_dim(own.part) != dim)
                continue;
            const int label = mesh->element[own.element].label[own.part];
            (*is_feature)[p] =
                label ||
                (rule == BY_GROUPS_AND_ENTITIES && mesh_entity(mesh, own.element, own.part)) ||
                (dim == mesh->dim - 1 ? divides(mesh, topology, p)
                                      : held[p].differ || (held[p].count && held[p].count != 2));
            for (int v = 0; v <= mesh->dim && dim > 0 && (*is_feature)[p]; v++) {
                if (!(own.part >> v & 1))
                    continue;
                holders *rim = &held[topology->primitive[own.element][own.part ^ 1 << v]];
                rim->differ |= rim->count++ && rim->label != label;
                rim->label = label;
            }
        }
    }
    return OK;
}
