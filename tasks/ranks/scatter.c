#include "tasks/ranks/scatter.h"

#include "tasks/ranks/tree.h"

#include <string.h>

status add_message(message_bundle *bundle, size_t size, char **room)
{
    file_bytes *bytes = &bundle->bytes;
    const size_t end = bytes->size + sizeof size + size;
    if (end > bundle->capacity) {
        char *larger = pool_resize(&bundle->memory, bytes->data, (int64_t)(end + end / 2), 1);
        if (!larger)
            return OUT_OF_MEMORY;
        bytes->data = larger;
        bundle->capacity = end + end / 2;
    }
    memcpy(bytes->data + bytes->size, &size, sizeof size);
    *room = bytes->data + bytes->size + sizeof size;
    bytes->size = end;
    return OK;
}

static status send_from_root(const communicator *ranks, const tree_place *place,
                             message_maker *make, void *context)
{
    message_bundle bundle = {0};
    status outcome = OK;
    for (int c = 0; c < place->child_count; c++) {
        bundle.bytes.size = 0;
        for (int rank = place->child[c]; rank < place->child[c + 1] && outcome == OK; rank++)
            outcome = make(context, rank, &bundle);
        comm_hand_over(ranks, place->child[c], outcome == OK ? bundle.bytes : (file_bytes){0});
    }
    pool_release(&bundle.memory);
    return outcome;
}

/* Takes so many messages off the front, if there are any. */
static file_bytes split_off(file_bytes *rest, int count)
{
    file_bytes front = {rest->data, 0};
    for (size_t size; count-- > 0 && front.size < rest->size; front.size += sizeof size + size)
        memcpy(&size, front.data + front.size, sizeof size);
    if (front.size)
        *rest = (file_bytes){rest->data + front.size, rest->size - front.size};
    return front;
}

status comm_scatter(const communicator *ranks, message_maker *make, void *context, pool *memory,
                    file_bytes *own)
{
    const tree_place place = place_in_tree(ranks->rank, ranks->size);
    *own = (file_bytes){0};
    if (ranks->rank == 0)
        return send_from_root(ranks, &place, make, context);
    file_bytes rest;
    const status outcome = comm_take_over(ranks, place.parent, memory, &rest);
    rest.size = outcome == OK ? rest.size : 0;
    const file_bytes first = split_off(&rest, 1);
    if (first.size)
        *own = (file_bytes){first.data + sizeof(size_t), first.size - sizeof(size_t)};
    for (int c = 0; c < place.child_count; c++)
        comm_hand_over(ranks, place.child[c],
                       split_off(&rest, place.child[c + 1] - place.child[c]));
    return outcome;
}
