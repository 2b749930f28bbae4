#include "mesh/bundles.h"

#include "mesh/cuts.h"

/* Whoever needs a part of a bundle works on all of it, so longer lines are cut. */
enum { MOST_MEMBERS = 4096 };

typedef enum { UNKNOWN_EDGE, SHORT, LONG } edge_role;

typedef struct {
    const mesh_topology *topology;
    const bool *held, *thin;
    int whole, member_count;
    line_bundles *made;
} bundler;

static bool claim_edges(const mesh_topology *topology, int dim, int e, edge_role *role)
{
    for (int edge = 0; edge < edge_count(dim); edge++)
        if (role[topology->primitive[e][edge_part(edge)]] == (edge ? SHORT : LONG))
            return false;
    for (int edge = 0; edge < edge_count(dim); edge++)
        role[topology->primitive[e][edge_part(edge)]] = edge ? LONG : SHORT;
    return true;
}

static status settle_short_edges(const macro_mesh *mesh, const mesh_topology *topology, bool *thin)
{
    SCOPED_POOL(scratch);
    edge_role *role;
    ranked *thinnest;
    int count = 0;
    NEW(&scratch, role, topology->primitive_count);
    NEW(&scratch, thinnest, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        if (!thin[e])
            continue;
        const simplex shape = mesh_simplex(mesh, e), edge = simplex_part(&shape, SHORT_EDGE);
        thinnest[count++] = (ranked){simplex_measure(&edge) / simplex_longest_edge(&shape), e};
    }
    sort_ranked(thinnest, count);
    for (int i = 0; i < count; i++)
        thin[thinnest[i].index] = claim_edges(topology, mesh->dim, thinnest[i].index, role);
    return OK;
}

/* Returns whether the primitive was still free. */
static bool add_member(bundler *work, int primitive, incidence from)
{
    if (work->held[primitive] || work->made->of_primitive[primitive] >= 0)
        return false;
    work->made->of_primitive[primitive] = work->made->count;
    work->made->member[work->member_count++] = (bundle_member){primitive, from};
    return true;
}

static void follow_links(bundler *work, int section)
{
    const incidence *around = topology_around(work->topology, section);
    for (int i = 0; i < topology_valence(work->topology, section); i++) {
        const incidence from = around[i];
        if (!work->thin[from.element] || !(from.part & SHORT_EDGE) || is_link(from.part))
            continue;
        const int *primitive = work->topology->primitive[from.element];
        const int link = from.part | SHORT_EDGE;
        if ((link == work->whole || add_member(work, primitive[link], from)) &&
            work->member_count - work->made->first[work->made->count] < MOST_MEMBERS)
            add_member(work, primitive[from.part ^ SHORT_EDGE], from);
    }
}

static void grow_bundle(bundler *work, incidence root)
{
    line_bundles *made = work->made;
    if (!add_member(work, work->topology->primitive[root.element][root.part], root))
        return;
    for (int m = made->first[made->count]; m < work->member_count; m++)
        follow_links(work, made->member[m].primitive);
    made->first[++made->count] = work->member_count;
}

static status make_room(const mesh_topology *topology, pool *memory, line_bundles *bundles)
{
    *bundles = (line_bundles){0};
    NEW(memory, bundles->first, topology->primitive_count + 1);
    NEW(memory, bundles->member, topology->primitive_count);
    NEW(memory, bundles->of_primitive, topology->primitive_count);
    for (int p = 0; p < topology->primitive_count; p++)
        bundles->of_primitive[p] = -1;
    return OK;
}

status bundles_build(const macro_mesh *mesh, const mesh_topology *topology, const bool *held,
                     const bool *wanted, bool *thin, pool *memory, line_bundles *bundles)
{
    bundler work = {topology, held, thin, whole_part(mesh->dim), 0, bundles};
    TRY(settle_short_edges(mesh, topology, thin));
    TRY(make_room(topology, memory, bundles));
    /* The links that no section has taken lie between two that are held. */
    for (int links = 0; links <= 1; links++)
        for (int e = 0; e < mesh->element_count; e++)
            for (int part = 1; part < work.whole && thin[e]; part++)
                if (is_link(part) == links)
                    grow_bundle(&work, (incidence){e, part});
    for (int p = 0; p < topology->primitive_count && wanted; p++)
        if (wanted[p])
            grow_bundle(&work, *topology_around(topology, p));
    return OK;
}

status rings_build(const mesh_topology *topology, pool *memory, line_bundles *rings)
{
    TRY(make_room(topology, memory, rings));
    for (int p = 0, count = 0; p < topology->primitive_count; p++) {
        if (next_twin(topology, p) == p || rings->of_primitive[p] >= 0)
            continue;
        for (int twin = p; rings->of_primitive[twin] < 0; twin = next_twin(topology, twin)) {
            rings->of_primitive[twin] = rings->count;
            rings->member[count++] = (bundle_member){twin, *topology_around(topology, twin)};
        }
        rings->first[++rings->count] = count;
    }
    return OK;
}
