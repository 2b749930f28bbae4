/* Hands each rank its excerpt of the domain that rank 0 has partitioned, in one message. */
#include "mesh/excerpt.h"
#include "mesh/locate.h"
#include "src/problem/domain.h"
#include "tasks/ranks/scatter.h"

#include <string.h>

typedef struct {
    int vertex_count, element_count, curved_count, order;
} excerpt_head;

/* Copies an excerpt's arrays to or from a message, or without one only measures them. */
typedef struct {
    char *message;
    bool packing;
    size_t size;
} message_cursor;

static void transfer(message_cursor *cursor, void *array, size_t bytes)
{
    if (cursor->message && bytes)
        memcpy(cursor->packing ? cursor->message + cursor->size : array,
               cursor->packing ? array : cursor->message + cursor->size, bytes);
    cursor->size += bytes;
}

static void transfer_arrays(message_cursor *cursor, partitioned_mesh *excerpt)
{
    const macro_mesh *mesh = &excerpt->mesh;
    const size_t count = (size_t)mesh->element_count;
    transfer(cursor, mesh->vertex, (size_t)mesh->vertex_count * sizeof *mesh->vertex);
    transfer(cursor, mesh->element, count * sizeof *mesh->element);
    transfer(cursor, excerpt->number, count * sizeof *excerpt->number);
    transfer(cursor, excerpt->owner, count * sizeof *excerpt->owner);
    transfer(cursor, excerpt->listed, count * sizeof *excerpt->listed);
    if (!mesh->curved_count)
        return;
    transfer(cursor, mesh->curve, count * sizeof *mesh->curve);
    transfer(cursor, mesh->bend,
             (size_t)mesh->curved_count * (size_t)map_terms(mesh->dim, mesh->order) *
                 sizeof *mesh->bend);
}

typedef struct {
    const partitioned_mesh *whole;
    pool memory;
    excerpt_maker maker;
} excerpt_packer;

static status pack_excerpt(void *context, int rank, message_bundle *bundle)
{
    excerpt_packer *packer = context;
    const partitioned_mesh *whole = packer->whole;
    excerpt_maker *maker = &packer->maker;
    if (rank == 1)
        TRY(excerpt_prepare(&whole->mesh, &whole->topology, &packer->memory, maker));
    SCOPED(domain_release) partitioned_mesh excerpt = {0};
    const macro_mesh *mesh = &excerpt.mesh;
    TRY(excerpt_take(maker, whole->order + whole->first[rank],
                     whole->first[rank + 1] - whole->first[rank], &excerpt.mesh));
    NEW(&excerpt.memory, excerpt.owner, mesh->element_count);
    NEW(&excerpt.memory, excerpt.listed, mesh->element_count);
    excerpt.number = maker->element;
    for (int e = 0; e < mesh->element_count; e++) {
        excerpt.owner[e] = whole->owner[excerpt.number[e]];
        excerpt.listed[e] = whole->listed[excerpt.number[e]];
    }
    excerpt_head head = {mesh->vertex_count, mesh->element_count, mesh->curved_count, mesh->order};
    message_cursor cursor = {.size = sizeof head};
    transfer_arrays(&cursor, &excerpt);
    TRY(add_message(bundle, cursor.size, &cursor.message));
    cursor = (message_cursor){cursor.message, true};
    transfer(&cursor, &head, sizeof head);
    transfer_arrays(&cursor, &excerpt);
    return OK;
}

static status scatter_excerpts(partitioned_mesh *domain, const macro_mesh *input,
                               const communicator *ranks)
{
    SCOPED_POOL(scratch);
    file_bytes message;
    excerpt_head head = {0};
    macro_mesh *mesh = &domain->mesh;
    excerpt_packer packer = {domain};
    const status outcome = comm_scatter(ranks, pack_excerpt, &packer, &scratch, &message);
    pool_release(&packer.memory);
    if (!message.size)
        return outcome;
    message_cursor cursor = {message.data};
    transfer(&cursor, &head, sizeof head);
    *mesh = mesh_counts(input);
    mesh->vertex_count = head.vertex_count;
    mesh->element_count = head.element_count;
    mesh->curved_count = head.curved_count;
    mesh->order = head.order;
    mesh->move_count = 0;
    TRY(mesh_allocate(mesh));
    mesh_copy_groups(input, mesh);
    NEW(&domain->memory, domain->number, head.element_count);
    NEW(&domain->memory, domain->owner, head.element_count);
    NEW(&domain->memory, domain->listed, head.element_count);
    transfer_arrays(&cursor, domain);
    return topology_build(mesh, &domain->memory, &domain->topology);
}

static status list_own(partitioned_mesh *domain, int rank)
{
    domain->own_count = domain->first[rank + 1] - domain->first[rank];
    NEW(&domain->memory, domain->own, domain->own_count);
    for (int e = 0; e < domain->mesh.element_count; e++)
        if (domain->owner[e] == rank)
            domain->own[domain->listed[e] - domain->first[rank]] = e;
    return OK;
}

status domain_share(partitioned_mesh *domain, const elliptic_problem *problem,
                    const communicator *ranks)
{
    if (ranks->rank != 0)
        domain->first = pool_take(&domain->memory, ranks->size + 1, sizeof *domain->first);
    TRY(comm_agree(ranks, domain->first ? OK : OUT_OF_MEMORY));
    domain->parts = ranks->size;
    comm_broadcast(ranks, domain->first, (size_t)(ranks->size + 1) * sizeof *domain->first);
    TRY(comm_agree(ranks, scatter_excerpts(domain, &problem->mesh, ranks)));
    const status outcome = list_own(domain, ranks->rank);
    TRY(comm_agree(ranks, outcome == OK ? domain_finish(domain, problem) : outcome));
    comm_broadcast(ranks, &domain->whole, sizeof domain->whole);
    return OK;
}

status domain_locate(const partitioned_mesh *domain, const communicator *ranks, int count,
                     const point *at, int *number)
{
    TRY(comm_agree(ranks, ranks->rank == 0 ? locate_points(&domain->mesh, count, at, number) : OK));
    comm_broadcast(ranks, number, (size_t)count * sizeof *number);
    return OK;
}
