#include "mesh/excerpt.h"

#include <limits.h>

enum { IS_SHORT = 1, IS_LONG = 2 };

/* Where thin elements disagree on an edge, each one's fate depends on the others'. */
static status find_tied_corners(excerpt_maker *maker)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = maker->mesh;
    unsigned char *role;
    NEW(&scratch, role, maker->topology->primitive_count);
    for (int e = 0; e < mesh->element_count; e++) {
        const int shortest = mesh_short_edge(mesh, e);
        maker->tied[e] = shortest < 0 ? 0 : (unsigned char)edge_part(shortest);
        for (int edge = 0; edge < edge_count(mesh->dim) && shortest >= 0; edge++)
            role[maker->topology->primitive[e][edge_part(edge)]] |=
                edge == shortest ? IS_SHORT : IS_LONG;
    }
    for (int e = 0; e < mesh->element_count; e++)
        for (int edge = 0; edge < edge_count(mesh->dim) && maker->tied[e]; edge++)
            if (role[maker->topology->primitive[e][edge_part(edge)]] == (IS_SHORT | IS_LONG))
                maker->tied[e] = (unsigned char)whole_part(mesh->dim);
    return OK;
}

status excerpt_prepare(const macro_mesh *mesh, const mesh_topology *topology, pool *memory,
                       excerpt_maker *maker)
{
    *maker = (excerpt_maker){mesh, topology};
    NEW(memory, maker->tied, mesh->element_count);
    NEW(memory, maker->element_round, mesh->element_count);
    NEW(memory, maker->element, mesh->element_count);
    NEW(memory, maker->vertex_round, mesh->vertex_count);
    NEW(memory, maker->vertex, mesh->vertex_count);
    NEW(memory, maker->new_vertex, mesh->vertex_count);
    NEW(memory, maker->bits, GREATER(mesh->element_count, mesh->vertex_count) / 64 + 1);
    return find_tied_corners(maker);
}

static void take_element(excerpt_maker *maker, int e)
{
    if (maker->element_round[e] != maker->round)
        maker->element[maker->element_count++] = e;
    maker->element_round[e] = maker->round;
}

static void take_corners(excerpt_maker *maker, int e, int part)
{
    for (int c = 0; c <= maker->mesh->dim; c++) {
        const int v = maker->mesh->element[e].vertex[c];
        if (!(part >> c & 1) || maker->vertex_round[v] == maker->round)
            continue;
        maker->vertex_round[v] = maker->round;
        maker->vertex[maker->vertex_count++] = v;
    }
}

static void take_star(excerpt_maker *maker, int v)
{
    const incidence *around = topology_around(maker->topology, v);
    for (int i = 0; i < topology_valence(maker->topology, v); i++) {
        take_element(maker, around[i].element);
        if (maker->tied[around[i].element] & around[i].part)
            take_corners(maker, around[i].element, maker->tied[around[i].element]);
    }
}

/* Distinct numbers, through bits that are zero before and after. Rank 0 does this for every rank,
 * and qsort would take half of its time. */
static void sort_numbers(int *number, int count, uint64_t *bits)
{
    int word = INT_MAX;
    for (int i = 0; i < count; i++) {
        bits[number[i] / 64] |= UINT64_C(1) << number[i] % 64;
        word = LESSER(word, number[i] / 64);
    }
    for (int i = 0; i < count; word++)
        for (; bits[word]; bits[word] &= bits[word] - 1)
            number[i++] = 64 * word + __builtin_ctzll(bits[word]);
}

void excerpt_choose(excerpt_maker *maker, const int *own, int own_count)
{
    maker->round++;
    maker->element_count = maker->vertex_count = 0;
    const int whole = whole_part(maker->mesh->dim);
    for (int i = 0; i < own_count; i++)
        take_corners(maker, own[i], whole);
    for (int i = 0; i < maker->vertex_count; i++)
        take_star(maker, maker->vertex[i]);
    for (int i = 0; i < maker->element_count; i++)
        take_corners(maker, maker->element[i], whole);
    sort_numbers(maker->element, maker->element_count, maker->bits);
    sort_numbers(maker->vertex, maker->vertex_count, maker->bits);
}

status excerpt_take(excerpt_maker *maker, const int *own, int own_count, macro_mesh *excerpt)
{
    const macro_mesh *mesh = maker->mesh;
    excerpt_choose(maker, own, own_count);
    *excerpt = (macro_mesh){.dim = mesh->dim,
                            .order = mesh->order,
                            .vertex_count = maker->vertex_count,
                            .element_count = maker->element_count};
    for (int i = 0; i < maker->element_count && mesh->curved_count; i++)
        excerpt->curved_count += mesh->curve[maker->element[i]] >= 0;
    TRY(mesh_allocate(excerpt));
    for (int i = 0; i < maker->vertex_count; i++) {
        excerpt->vertex[i] = mesh->vertex[maker->vertex[i]];
        maker->new_vertex[maker->vertex[i]] = i;
    }
    for (int i = 0, curved = 0; i < maker->element_count; i++) {
        const int e = maker->element[i];
        excerpt->element[i] = mesh->element[e];
        for (int c = 0; c <= mesh->dim; c++)
            excerpt->element[i].vertex[c] = maker->new_vertex[mesh->element[e].vertex[c]];
        if (!excerpt->curved_count)
            continue;
        const ptrdiff_t terms = map_terms(mesh->dim, mesh->order);
        excerpt->curve[i] = mesh->curve[e] < 0 ? -1 : curved++;
        if (mesh->curve[e] >= 0)
            COPY(excerpt->bend + excerpt->curve[i] * terms, mesh->bend + mesh->curve[e] * terms,
                 terms);
    }
    return OK;
}
