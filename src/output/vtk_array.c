#include "src/output/vtk_array.h"

#include <string.h>
#include <zlib.h>

struct vtk_block {
    unsigned char *bytes;
    uLongf size;
};

static status compress_pending(vtk_array *array)
{
    struct vtk_block block = {.size = compressBound(array->filled)};
    GROW(&array->memory, array->block, array->block_count);
    NEW(&array->memory, block.bytes, block.size);
    if (compress2(block.bytes, &block.size, array->pending, array->filled, Z_BEST_SPEED) != Z_OK)
        return OUT_OF_MEMORY;
    unsigned char *shrunk = pool_resize(&array->memory, block.bytes, (int64_t)block.size, 1);
    array->block[array->block_count++] =
        (struct vtk_block){shrunk ? shrunk : block.bytes, block.size};
    return OK;
}

void vtk_append(vtk_array *array, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size && array->outcome == OK;) {
        const size_t taken = LESSER(size - done, VTK_BLOCK - array->filled);
        memcpy(array->pending + array->filled, (const char *)bytes + done, taken);
        done += taken;
        array->filled += taken;
        if (array->filled == VTK_BLOCK) {
            array->outcome = compress_pending(array);
            array->filled = 0;
        }
    }
}

typedef struct {
    FILE *file;
    unsigned bits;
    int count;
} base64;

/* Prints the bytes held, padded to a whole group. */
static void end_group(base64 *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (int i = 0; i < 4 && out->count; i++)
        putc_unlocked(i <= out->count ? digits[out->bits >> (18 - 6 * i) & 63] : '=', out->file);
    *out = (base64){out->file, 0, 0};
}

static void encode(base64 *out, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        out->bits |= (unsigned)((const unsigned char *)bytes)[i] << (16 - 8 * out->count);
        if (++out->count == 3)
            end_group(out);
    }
}

status vtk_print(vtk_array *array, FILE *file)
{
    const status outcome =
        array->outcome == OK && array->filled ? compress_pending(array) : array->outcome;
    const uint64_t header[] = {(uint64_t)array->block_count, VTK_BLOCK,
                               array->filled ? array->filled : VTK_BLOCK};
    base64 out = {file, 0, 0};
    encode(&out, header, sizeof header);
    for (int b = 0; b < array->block_count; b++)
        encode(&out, &(uint64_t){array->block[b].size}, sizeof(uint64_t));
    end_group(&out);
    for (int b = 0; b < array->block_count; b++)
        encode(&out, array->block[b].bytes, array->block[b].size);
    end_group(&out);
    pool_release(&array->memory);
    CLEAR(array, 1);
    return outcome;
}
