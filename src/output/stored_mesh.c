/* The mesh is one string of 16 hexadecimal digits to a number: a whole one's value, or a real one's
 * bits. One walk over the mesh both writes and reads it, so the two cannot differ. */
#include "src/output/stored_mesh.h"

#include <string.h>

static const char DIGITS[] = "0123456789abcdef";
enum { WORD = 16 };

/* It reads if it has a source, writes if it has a target, and else only counts. */
typedef struct {
    const char *source;
    char *target;
    size_t at, size;
    bool damaged;
} word_stream;

static void pass_word(word_stream *stream, uint64_t *word)
{
    stream->damaged |= stream->source && stream->at + WORD > stream->size;
    for (int d = 0; d < WORD && !stream->damaged; d++, stream->at++) {
        const int letter = stream->source ? stream->source[stream->at] : 0;
        if (stream->source)
            *word = *word << 4 | (uint64_t)((letter > '9' ? letter - 'a' + 10 : letter) & 15);
        else if (stream->target)
            stream->target[stream->at] = DIGITS[*word >> 4 * (WORD - 1 - d) & 15];
    }
}

static void pass_whole(word_stream *stream, int *value, int least, int most)
{
    uint64_t word = (uint64_t)(int64_t)*value;
    pass_word(stream, &word);
    if (!stream->source)
        return;
    stream->damaged |= (int64_t)word < least || (int64_t)word > most;
    *value = stream->damaged ? least : (int)(int64_t)word;
}

static void pass_real(word_stream *stream, double *value)
{
    uint64_t word;
    memcpy(&word, value, sizeof word);
    pass_word(stream, &word);
    memcpy(value, &word, sizeof word);
    stream->damaged |= stream->source && !isfinite(*value);
}

static void pass_points(word_stream *stream, point *at, int64_t count)
{
    for (int64_t i = 0; i < 3 * count; i++)
        pass_real(stream, &at[i / 3].x[i % 3]);
}

static void pass_finding(word_stream *stream, finding *found)
{
    pass_whole(stream, &found->count, 0, INT32_MAX);
    pass_points(stream, &found->at, 1);
}

static void pass_counts(word_stream *stream, macro_mesh *mesh)
{
    const int most = (int)LESSER(stream->size / WORD, (size_t)4 * MAX_ELEMENTS);
    int measured = mesh->is_measured;
    pass_whole(stream, &mesh->dim, 2, 3);
    pass_whole(stream, &mesh->vertex_count, 1, most);
    pass_whole(stream, &mesh->element_count, 1, most);
    pass_whole(stream, &mesh->group_count, 0, most);
    pass_whole(stream, &mesh->label_count, 1, most);
    pass_whole(stream, &mesh->curved_count, 0, mesh->element_count);
    pass_whole(stream, &mesh->order, mesh->curved_count ? 2 : 0, MAX_ORDER);
    pass_whole(stream, &mesh->move_count, 0, most);
    pass_whole(stream, &measured, 0, 1);
    mesh->is_measured = measured;
    mesh_faults *faults = &mesh->faults;
    pass_finding(stream, &faults->touching);
    pass_finding(stream, &faults->hanging);
    pass_finding(stream, &faults->flat);
    pass_word(stream, (uint64_t *)&faults->flattest_tag);
    pass_real(stream, &faults->widest_angle);
    pass_whole(stream, &faults->mended, 0, INT32_MAX);
}

static void pass_group(word_stream *stream, mesh_group *group)
{
    pass_whole(stream, &group->dim, 0, 3);
    pass_whole(stream, &group->tag, INT32_MIN, INT32_MAX);
    pass_whole(stream, &group->listed, 0, INT32_MAX);
    pass_whole(stream, &group->unmeshed, 0, INT32_MAX);
    pass_finding(stream, &group->stray);
    for (int i = 0, letter = 1; letter; i++) {
        letter = (unsigned char)group->name[i];
        pass_whole(stream, &letter, 0, i < GROUP_NAME_SIZE - 1 ? UINT8_MAX : 0);
        group->name[i] = (char)letter;
    }
}

static void pass_arrays(word_stream *stream, const macro_mesh *mesh)
{
    pass_points(stream, mesh->vertex, mesh->vertex_count);
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++)
            pass_whole(stream, &mesh->element[e].vertex[v], 0, mesh->vertex_count - 1);
        for (int part = 1; part <= whole_part(mesh->dim); part++)
            pass_whole(stream, &mesh->element[e].label[part], 0, mesh->label_count - 1);
        if (mesh->curved_count)
            pass_whole(stream, &mesh->curve[e], -1, mesh->curved_count - 1);
    }
    for (int g = 0; g < mesh->group_count; g++)
        pass_group(stream, &mesh->group[g]);
    for (int l = 0; l < mesh->label_count; l++) {
        pass_whole(stream, &mesh->label[l].group, l ? 0 : -1, l ? mesh->group_count - 1 : -1);
        pass_whole(stream, &mesh->label[l].rest, 0, GREATER(l - 1, 0));
    }
    if (mesh->curved_count)
        pass_points(stream, mesh->bend,
                    (int64_t)mesh->curved_count * map_terms(mesh->dim, mesh->order));
    for (int m = 0; m < mesh->move_count; m++) {
        for (int end = 0; end < 2; end++)
            pass_whole(stream, &mesh->move[m].end[end], 0, mesh->vertex_count - 1);
        pass_points(stream, &mesh->move[m].by, 1);
    }
}

status store_mesh(const macro_mesh *mesh, json_t **stored)
{
    SCOPED_POOL(scratch);
    macro_mesh counts = mesh_counts(mesh);
    word_stream counter = {0}, writer = {0};
    pass_counts(&counter, &counts);
    pass_arrays(&counter, mesh);
    NEW(&scratch, writer.target, counter.at);
    pass_counts(&writer, &counts);
    pass_arrays(&writer, mesh);
    *stored = json_stringn_nocheck(writer.target, writer.at);
    return *stored ? OK : OUT_OF_MEMORY;
}

status restore_mesh(const json_t *stored, macro_mesh *mesh)
{
    word_stream reader = {json_string_value(stored), .size = json_string_length(stored)};
    if (!reader.source)
        return BAD_INPUT;
    pass_counts(&reader, mesh);
    if (reader.damaged)
        return BAD_INPUT;
    TRY(mesh_allocate(mesh));
    pass_arrays(&reader, mesh);
    return reader.damaged || reader.at != reader.size ? BAD_INPUT : OK;
}
