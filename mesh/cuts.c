#include "mesh/cuts.h"

/* The part of another element that has the same vertices. */
static int matching_part(const macro_mesh *mesh, incidence own, int other)
{
    int part = 0;
    for (int a = 0; a <= mesh->dim; a++)
        for (int b = 0; b <= mesh->dim && own.part >> a & 1; b++)
            part |= (mesh->element[own.element].vertex[a] == mesh->element[other].vertex[b]) << b;
    return part;
}

typedef struct {
    const macro_mesh *mesh;
    const bool *is_cut;
    const mesh_topology *whole;
    int (*renumbered)[PART_COUNT]; /* -1 until its sector is found */
    incidence *stack;
} cutter;

static void fill_sector(const cutter *work, incidence start, int number)
{
    const macro_mesh *mesh = work->mesh;
    work->renumbered[start.element][start.part] = number;
    work->stack[0] = start;
    for (int count = 1; count > 0;) {
        const incidence own = work->stack[--count];
        for (int v = 0; v <= mesh->dim; v++) {
            const int facet = facet_part(mesh->dim, v),
                      other = topology_neighbour(work->whole, own.element, facet);
            if (own.part >> v & 1 || other < 0 ||
                work->is_cut[mesh->element[own.element].label[facet]])
                continue;
            const int part = matching_part(mesh, own, other);
            if (work->renumbered[other][part] < 0) {
                work->renumbered[other][part] = number;
                work->stack[count++] = (incidence){other, part};
            }
        }
    }
}

static void mark_cut(const cutter *work, bool *lies_on_cut)
{
    const macro_mesh *mesh = work->mesh;
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            for (int facet = facet_part(mesh->dim, v), part = facet;
                 part && work->is_cut[mesh->element[e].label[facet]]; part = (part - 1) & facet)
                lies_on_cut[work->whole->primitive[e][part]] = true;
}

static void split_primitive(const cutter *work, int primitive, mesh_topology *cut)
{
    const incidence *around = topology_around(work->whole, primitive),
                    *end = around + topology_valence(work->whole, primitive);
    for (const incidence *own = around; own < end; own++)
        work->renumbered[own->element][own->part] = -1;
    fill_sector(work, *around, primitive);
    for (int last = primitive; around < end; around++) {
        if (work->renumbered[around->element][around->part] >= 0)
            continue;
        last = cut->next_twin[last] = cut->primitive_count++;
        cut->next_twin[last] = primitive;
        cut->count_by_dim[part_dim(around->part)]++;
        fill_sector(work, *around, last);
    }
}

status topology_cut(const macro_mesh *mesh, const bool *is_cut, pool *memory,
                    mesh_topology *topology)
{
    SCOPED_POOL(scratch);
    mesh_topology *whole;
    NEW(memory, whole, 1);
    *whole = *topology;
    topology->uncut = whole;
    NEW(memory, topology->primitive, mesh->element_count);
    COPY(topology->primitive, whole->primitive, mesh->element_count);
    cutter work = {mesh, is_cut, whole, topology->primitive};
    int room = whole->primitive_count;
    bool *lies_on_cut;
    NEW(&scratch, work.stack, mesh->element_count);
    NEW(&scratch, lies_on_cut, whole->primitive_count);
    mark_cut(&work, lies_on_cut);
    for (int p = 0; p < whole->primitive_count; p++)
        room += lies_on_cut[p] ? topology_valence(whole, p) : 0;
    NEW(memory, topology->next_twin, room);
    for (int p = 0; p < whole->primitive_count; p++) {
        topology->next_twin[p] = p;
        if (lies_on_cut[p])
            split_primitive(&work, p, topology);
    }
    return topology_list_incidences(mesh, memory, topology);
}

int twin_count(const mesh_topology *topology, int primitive)
{
    int count = 1;
    for (int p = next_twin(topology, primitive); p != primitive; p = next_twin(topology, p))
        count++;
    return count;
}

int twin_rank(const mesh_topology *topology, int primitive)
{
    int rank = 0;
    for (int p = next_twin(topology, primitive); p != primitive; p = next_twin(topology, p))
        rank += p < primitive;
    return rank;
}

int twin_across(const macro_mesh *mesh, const mesh_topology *topology, incidence facet, int part)
{
    const int far_side = next_twin(topology, topology->primitive[facet.element][facet.part]),
              other = topology_around(topology, far_side)->element;
    return topology->primitive[other][matching_part(mesh, (incidence){facet.element, part}, other)];
}
