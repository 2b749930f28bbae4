#include "mesh/renumber.h"

#include "mesh/partition.h"

static void copy_element(const macro_mesh *from, int old, int e, int *number_plus_one,
                         macro_mesh *to)
{
    to->element[e] = from->element[old];
    for (int *vertex = to->element[e].vertex; vertex <= to->element[e].vertex + to->dim; vertex++) {
        if (!number_plus_one[*vertex]) {
            to->vertex[to->vertex_count] = from->vertex[*vertex];
            number_plus_one[*vertex] = ++to->vertex_count;
        }
        *vertex = number_plus_one[*vertex] - 1;
    }
    if (from->curved_count)
        to->curve[e] = from->curve[old];
}

status mesh_renumber(macro_mesh *mesh)
{
    SCOPED_POOL(scratch);
    SCOPED(mesh_release) macro_mesh made = {0};
    int *order, *one_owner, *number_plus_one, first[2];
    NEW(&scratch, order, mesh->element_count);
    NEW(&scratch, one_owner, mesh->element_count);
    NEW(&scratch, number_plus_one, mesh->vertex_count);
    TRY(partition_order(mesh, one_owner, 1, first, order));
    TRY(mesh_copy(mesh, &made));
    made.vertex_count = 0;
    for (int e = 0; e < mesh->element_count; e++)
        copy_element(mesh, order[e], e, number_plus_one, &made);
    for (outline_move *move = made.move; move < made.move + made.move_count; move++) {
        const int a = number_plus_one[move->end[0]] - 1, b = number_plus_one[move->end[1]] - 1;
        *move = (outline_move){{LESSER(a, b), GREATER(a, b)}, move->by};
    }
    mesh_swap(mesh, &made);
    return OK;
}
