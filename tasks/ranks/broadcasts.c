/* Texts, files and meshes, by way of plain broadcasts. */
#include "tasks/ranks/communicator.h"

#include <string.h>

status comm_broadcast_text(const communicator *ranks, pool *memory, const char **text)
{
    size_t size = *text ? strlen(*text) + 1 : 0;
    char *copy;
    FROM_ROOT(ranks, size);
    if (!size) {
        *text = NULL;
        return OK;
    }
    NEW_ON_ALL(ranks, memory, copy, size);
    if (ranks->rank == 0 && *text)
        COPY(copy, *text, size);
    comm_broadcast(ranks, copy, size);
    *text = copy;
    return OK;
}

status comm_read_file(const communicator *ranks, const char *path, size_t size_limit, pool *memory,
                      file_bytes *bytes)
{
    const status outcome =
        comm_agree(ranks, ranks->rank == 0 ? read_file(path, size_limit, memory, bytes) : OK);
    if (outcome != OK)
        return FAIL(outcome, "%s: %s", path, failure_message());
    comm_broadcast(ranks, &bytes->size, sizeof bytes->size);
    if (ranks->rank != 0)
        bytes->data = pool_take(memory, (int64_t)bytes->size + 1, 1);
    TRY(comm_agree(ranks, bytes->data ? OK : OUT_OF_MEMORY));
    comm_broadcast(ranks, bytes->data, bytes->size);
    return OK;
}

/* An element is its vertices, the mask of its parts that have a label, and those labels. */
static size_t pack_elements(const macro_mesh *mesh, int *word)
{
    size_t count = 0;
    for (const macro_element *own = mesh->element; own < mesh->element + mesh->element_count;
         own++) {
        int packed[5 + PART_COUNT] = {0}, length = 5;
        COPY(packed, own->vertex, 4);
        for (int part = 0; part < PART_COUNT; part++) {
            packed[4] |= (own->label[part] != 0) << part;
            if (own->label[part])
                packed[length++] = own->label[part];
        }
        if (word)
            COPY(word + count, packed, length);
        count += (size_t)length;
    }
    return count;
}

static status broadcast_elements(const communicator *ranks, macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    size_t count = ranks->rank == 0 ? pack_elements(mesh, NULL) : 0;
    int *word;
    comm_broadcast(ranks, &count, sizeof count);
    NEW_ON_ALL(ranks, &scratch, word, count);
    if (ranks->rank == 0)
        pack_elements(mesh, word);
    comm_broadcast(ranks, word, count * sizeof *word);
    for (int e = 0; e < mesh->element_count && ranks->rank != 0; e++) {
        const int mask = word[4];
        COPY(mesh->element[e].vertex, word, 4);
        word += 5;
        for (int part = 0; part < PART_COUNT; part++)
            mesh->element[e].label[part] = mask >> part & 1 ? *word++ : 0;
    }
    return OK;
}

void comm_broadcast_counts(const communicator *ranks, macro_mesh *mesh)
{
    macro_mesh counts = mesh_counts(mesh);
    FROM_ROOT(ranks, counts);
    if (ranks->rank == 0)
        return;
    mesh_release(mesh);
    *mesh = counts;
}

status comm_broadcast_mesh(const communicator *ranks, macro_mesh *mesh)
{
    if (!ranks->mpi)
        return OK;
    comm_broadcast_counts(ranks, mesh);
    const macro_mesh counts = mesh_counts(mesh);
    mesh->curved_count = mesh->move_count = 0;
    TRY(comm_agree(ranks, ranks->rank == 0 ? OK : mesh_allocate(mesh)));
    mesh->curved_count = counts.curved_count;
    mesh->move_count = counts.move_count;
    comm_broadcast(ranks, mesh->vertex, (size_t)mesh->vertex_count * sizeof *mesh->vertex);
    TRY(broadcast_elements(ranks, mesh));
    comm_broadcast(ranks, mesh->group, (size_t)mesh->group_count * sizeof *mesh->group);
    comm_broadcast(ranks, mesh->label, (size_t)mesh->label_count * sizeof *mesh->label);
    comm_broadcast(ranks, mesh->tensor, (size_t)mesh->tensor_count * sizeof *mesh->tensor);
    return OK;
}

static status make_room_for_curves(macro_mesh *mesh, size_t bends)
{
    NEW(&mesh->memory, mesh->move, mesh->move_count);
    if (!bends)
        return OK;
    NEW(&mesh->memory, mesh->curve, mesh->element_count);
    NEW(&mesh->memory, mesh->bend, bends);
    return OK;
}

status comm_broadcast_curves(const communicator *ranks, macro_mesh *mesh)
{
    const size_t bends = (size_t)mesh->curved_count * (size_t)map_terms(mesh->dim, mesh->order);
    TRY(comm_agree(ranks, ranks->rank == 0 ? OK : make_room_for_curves(mesh, bends)));
    comm_broadcast(ranks, mesh->move, (size_t)mesh->move_count * sizeof *mesh->move);
    if (!bends)
        return OK;
    comm_broadcast(ranks, mesh->curve, (size_t)mesh->element_count * sizeof *mesh->curve);
    comm_broadcast(ranks, mesh->bend, bends * sizeof *mesh->bend);
    return OK;
}
