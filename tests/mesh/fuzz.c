/* libFuzzer's entry to the Gmsh reader. Whatever it accepts must be a mesh that can be refined. */
#include "mesh/forest.h"
#include "mesh/input/gmsh/gmsh.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    SCOPED_POOL(memory);
    file_bytes bytes = {pool_take(&memory, (int64_t)size + 1, 1), size};
    macro_mesh mesh = {0}, refined = {0};
    mesh_forest forest = {0};
    gmsh_omissions omitted = {0};
    signed char *change = pool_take(&memory, (int64_t)size + 1, 1);
    if (!bytes.data || !change)
        return 0;
    memcpy(bytes.data, data, size);
    change[0] = 1;
    if (gmsh_parse(bytes, &mesh, &omitted) == OK &&
        forest_adapt(&mesh, &(mesh_forest){0}, change, NULL, &forest, &refined) != OK)
        abort();
    forest_release(&forest);
    mesh_release(&refined);
    mesh_release(&mesh);
    return 0;
}
