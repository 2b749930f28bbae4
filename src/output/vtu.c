#include "src/output/vtu.h"

#include "src/output/ghosts.h"
#include "src/output/vtk_array.h"

#include <string.h>

static const double DEFAULT_CELLS = 2e6, MOST_FINE_CELLS = 2e8;
enum { ALL_PARTS = (1 << PART_COUNT) - 1 };
enum { VTK_TRIANGLE = 5, VTK_TETRAHEDRON = 10, VTK_DUPLICATE_CELL = 1 };

typedef enum {
    ARRAY_U,
    ARRAY_FLUX,
    ARRAY_MATERIAL,
    ARRAY_INDICATOR,
    ARRAY_RANK,
    ARRAY_GHOST,
    ARRAY_POINTS,
    ARRAY_CONNECTIVITY,
    ARRAY_OFFSETS,
    ARRAY_TYPES,
    ARRAY_COUNT
} array_id;

static const struct {
    const char *section, *name, *type;
    int components;
} ARRAYS[ARRAY_COUNT] = {
    {"PointData", "u", "Float64", 1},     {"CellData", "flux", "Float64", 3},
    {"CellData", "material", "Int32", 1}, {"CellData", "indicator", "Float64", 1},
    {"CellData", "rank", "Int32", 1},     {"CellData", "vtkGhostType", "UInt8", 1},
    {"Points", "Points", "Float64", 3},   {"Cells", "connectivity", "Int64", 1},
    {"Cells", "offsets", "Int64", 1},     {"Cells", "types", "UInt8", 1}};

/* One rank's share. Its elements' common nodes are written once. */
typedef struct {
    pool memory;
    const nodal_result *result;
    const char *stem;
    lattice shape;
    double *kappa;   /* along a run of cells */
    int64_t *number; /* by node of the current element's lattice */
    int64_t *primitive_start_plus_one;
    ghost_layer ghosts;
    int64_t points, cells;
    vtk_array array[ARRAY_COUNT];
} vtu_piece;

static void release_piece(vtu_piece **own)
{
    for (int a = 0; *own && a < ARRAY_COUNT; a++)
        pool_release(&(*own)->array[a].memory);
    if (*own)
        pool_release(&(*own)->memory);
}

static int64_t add_point(vtu_piece *piece, const element_map *map, const double *u,
                         const int node[3])
{
    const point at = map->bend ? map_node(map, piece->shape.n, node)
                               : lattice_point(&map->shape, piece->shape.n, node);
    vtk_append(&piece->array[ARRAY_POINTS], &at, sizeof at);
    vtk_append(&piece->array[ARRAY_U], &u[lattice_index(piece->shape.n, node[0], node[1], node[2])],
               sizeof *u);
    return piece->points++;
}

/* Of a ghost, only those on the parts that it shares, which are known. */
static void add_skin_points(vtu_piece *piece, int e, int parts, const double *u)
{
    const lattice *shape = &piece->shape;
    const element_map *map = &piece->result->fields[e].map;
    const int n = shape->n;
    for (int part = 1; part < whole_part(shape->dim); part++) {
        int64_t *start =
            &piece->primitive_start_plus_one[piece->result->domain->topology.primitive[e][part]];
        if (!(parts >> part & 1))
            continue;
        int corner[3];
        const int orientation =
            part_orientation(piece->result->domain->mesh.element[e].vertex, part, corner);
        const int *position = shape->to_lattice_order[orientation] + shape->part_offset[part];
        const bool known = *start;
        *start = known ? *start : piece->points + 1;
        for (int i = 0; i < primitive_size(part_dim(part), n); i++) {
            const lattice_node node = shape->skin_node[position[i]];
            piece->number[lattice_index(n, node.i, node.j, node.k)] =
                known ? *start - 1 + i : add_point(piece, map, u, (int[]){node.i, node.j, node.k});
        }
    }
}

static void add_points(vtu_piece *piece, int e, const double *u)
{
    const lattice *shape = &piece->shape;
    const element_map *map = &piece->result->fields[e].map;
    const int n = shape->n;
    add_skin_points(piece, e, ALL_PARTS, u);
    for (int k = shape->dim - 2; k <= last_plane(shape->dim, n); k++)
        for (int j = 1; j < n - k; j++)
            for (int i = 1; i < n - k - j; i++)
                piece->number[lattice_index(n, i, j, k)] =
                    add_point(piece, map, u, (int[]){i, j, k});
}

static void add_cell(vtu_piece *piece, int e, const int64_t *corners, point flux)
{
    const int dim = piece->shape.dim, tag = material_tag(&piece->result->domain->mesh, e);
    const int64_t end = ++piece->cells * (dim + 1);
    const double indicator = sqrt(piece->result->squares[e]);
    vtk_append(&piece->array[ARRAY_CONNECTIVITY], corners, (size_t)(dim + 1) * sizeof *corners);
    vtk_append(&piece->array[ARRAY_OFFSETS], &end, sizeof end);
    vtk_append(&piece->array[ARRAY_TYPES], &(uint8_t){dim == 2 ? VTK_TRIANGLE : VTK_TETRAHEDRON},
               1);
    vtk_append(&piece->array[ARRAY_FLUX], &flux, sizeof flux);
    vtk_append(&piece->array[ARRAY_MATERIAL], &tag, sizeof tag);
    vtk_append(&piece->array[ARRAY_INDICATOR], &indicator, sizeof indicator);
    const int owner = piece->result->domain->owner[e];
    vtk_append(&piece->array[ARRAY_RANK], &owner, sizeof owner);
    vtk_append(&piece->array[ARRAY_GHOST],
               &(uint8_t){owner == piece->result->ranks->rank ? 0 : VTK_DUPLICATE_CELL}, 1);
}

/* Those that touch one of these parts. */
static status add_cells(vtu_piece *piece, int e, int parts, const double *u)
{
    const element_map *map = &piece->result->fields[e].map;
    const simplex *macro = &map->shape;
    const int dim = piece->shape.dim, n = piece->shape.n;
    field_sampler kappa = {
        .kernels = piece->result->kernels, .field = piece->result->fields[e].kappa, .map = map};
    for (cell_run run = {0}; next_cell_run(dim, n, &run);) {
        const simplex cell = first_cell(macro, n, &run);
        const bool flipped = !simplex_is_positive(&cell);
        point gradient[4];
        simplex_gradients(&cell, gradient);
        kappa.out = piece->kappa;
        sample_line(&kappa, run.count, simplex_centre(&cell),
                    point_scaled(1.0 / n, point_minus(macro->corner[1], macro->corner[0])));
        TRY(sample_finish(&kappa));
        for (int i = 0; i < run.count; i++) {
            if (parts != ALL_PARTS && !cell_touches(&piece->shape, parts, &run, i))
                continue;
            if (map->bend) {
                const simplex mapped = map_cell(map, n, &run, i);
                simplex_gradients(&mapped, gradient);
            }
            int64_t corners[4] = {0};
            point flux = {{0}};
            for (int v = 0; v <= dim; v++) {
                corners[v < 2 ? v ^ flipped : v] = piece->number[run.index[v] + i];
                flux =
                    point_step(flux, piece->kappa[i] * (u[run.index[0] + i] - u[run.index[v] + i]),
                               gradient[v]);
            }
            add_cell(piece, e, corners, tensor_times(map->tensor, flux));
        }
    }
    return OK;
}

static status add_ghosts(vtu_piece *piece)
{
    SCOPED_POOL(scratch);
    const lattice *shape = &piece->shape;
    const double *value = piece->ghosts.values;
    bool *is_marked;
    double *u;
    NEW(&scratch, is_marked, shape->size);
    NEW(&scratch, u, shape->size);
    for (int g = 0; g < piece->ghosts.count; g++) {
        const ghost_element *ghost = &piece->ghosts.element[g];
        mark_ghost_nodes(shape, ghost->parts, is_marked);
        for (int at = 0; at < shape->size; at++) {
            u[at] = is_marked[at] ? *value++ : 0;
            piece->number[at] = ABSENT;
        }
        add_skin_points(piece, ghost->element, ghost->parts, u);
        for (int k = 0, at = 0; k <= last_plane(shape->dim, shape->n); k++)
            for (int j = 0; j <= shape->n - k; j++)
                for (int i = 0; i <= shape->n - k - j; i++, at++)
                    if (is_marked[at] && piece->number[at] == ABSENT)
                        piece->number[at] = add_point(
                            piece, &piece->result->fields[ghost->element].map, u, (int[]){i, j, k});
        TRY(add_cells(piece, ghost->element, ghost->parts, u));
    }
    return OK;
}

static void print_head(FILE *file, const char *type, const char *attributes)
{
    fprintf(file,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%sEndian\" "
            "header_type=\"UInt64\" "
            "compressor=\"vtkZLibDataCompressor\">\n<%s%s>\n",
            type, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "Big" : "Little", type, attributes);
}

static status print_array(FILE *file, const char *prefix, array_id a, vtu_piece *piece)
{
    fprintf(file, "<%sDataArray type=\"%s\" Name=\"%s\"%s format=\"binary\">", prefix,
            ARRAYS[a].type, ARRAYS[a].name,
            ARRAYS[a].components == 3 ? " NumberOfComponents=\"3\"" : "");
    if (!*prefix)
        TRY(vtk_print(&piece->array[a], file));
    fprintf(file, "</%sDataArray>\n", prefix);
    return OK;
}

/* With the prefix P, the declarations alone. */
static status print_arrays(FILE *file, const char *prefix, vtu_piece *piece)
{
    for (int a = 0; a < (*prefix ? ARRAY_CONNECTIVITY : ARRAY_COUNT); a++) {
        const char *section = ARRAYS[a].section;
        if (a == 0 || strcmp(section, ARRAYS[a - 1].section) != 0)
            fprintf(file, "<%s%s%s>\n", prefix, section,
                    a == ARRAY_U      ? " Scalars=\"u\""
                    : a == ARRAY_FLUX ? " Vectors=\"flux\""
                                      : "");
        if (a != ARRAY_GHOST || piece->stem)
            TRY(print_array(file, prefix, (array_id)a, piece));
        if (a + 1 == ARRAY_COUNT || strcmp(section, ARRAYS[a + 1].section) != 0)
            fprintf(file, "</%s%s>\n", prefix, section);
    }
    return OK;
}

static status print_piece(FILE *file, const void *content)
{
    vtu_piece *piece = (vtu_piece *)content;
    const partitioned_mesh *domain = piece->result->domain;
    const double *u = piece->result->values;
    for (int i = 0; i < domain->own_count; i++, u += piece->shape.size) {
        add_points(piece, domain->own[i], u);
        TRY(add_cells(piece, domain->own[i], ALL_PARTS, u));
    }
    TRY(piece->ghosts.count ? add_ghosts(piece) : OK);
    print_head(file, "UnstructuredGrid", "");
    fprintf(file, "<Piece NumberOfPoints=\"%lld\" NumberOfCells=\"%lld\">\n",
            (long long)piece->points, (long long)piece->cells);
    TRY(print_arrays(file, "", piece));
    fputs("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", file);
    return OK;
}

static status print_index(FILE *file, const void *content)
{
    const vtu_piece *piece = content;
    const char *slash = strrchr(piece->stem, '/');
    print_head(file, "PUnstructuredGrid", " GhostLevel=\"1\"");
    TRY(print_arrays(file, "P", (vtu_piece *)piece));
    for (int rank = 0; rank < piece->result->domain->parts; rank++) {
        if (piece->result->domain->first[rank] == piece->result->domain->first[rank + 1])
            continue;
        fputs("<Piece Source=\"", file);
        for (const unsigned char *c = (const unsigned char *)(slash ? slash + 1 : piece->stem); *c;
             c++)
            fprintf(file, *c < ' ' || strchr("&<>\"'", *c) ? "&#%d;" : "%c", *c);
        fprintf(file, "_%d.vtu\"/>\n", rank);
    }
    fputs("</PUnstructuredGrid>\n</VTKFile>\n", file);
    return OK;
}

typedef struct {
    char *stem, *piece, *index; /* the last is NULL if one file does */
} file_names;

static status name_files(const char *path, const communicator *ranks, pool *memory,
                         file_names *names)
{
    const char *ending = strrchr(path, '.');
    const bool parallel = ending && strcasecmp(ending, ".pvtu") == 0;
    if (!parallel && !(ending && strcasecmp(ending, ".vtu") == 0))
        return FAIL(BAD_INPUT, "the name %s must end in .vtu", path);
    *names = (file_names){.piece = (char *)path};
    if (ranks->size == 1 && !parallel)
        return OK;
    TRY(pool_print(memory, &names->stem, "%.*s", (int)(ending - path), path));
    TRY(pool_print(memory, &names->piece, "%s_%d.vtu", names->stem, ranks->rank));
    return pool_print(memory, &names->index, "%s.pvtu", names->stem);
}

status check_vtu_writable(const char *path, const communicator *ranks)
{
    SCOPED_POOL(scratch);
    file_names names;
    TRY(name_files(path, ranks, &scratch, &names));
    if (names.index && ranks->rank == 0)
        TRY(check_writable(names.index));
    return check_writable(names.piece);
}

int vtu_level(const solver_options *options, const partitioned_mesh *domain, int finest)
{
    /* An extrapolated solution has more to show than its nodes, but a file can get too large. */
    int most = finest;
    while (needs_extrapolation(options) && most < max_level(domain->mesh.dim) &&
           ldexp(domain->whole.element_count, domain->mesh.dim * (most + 1)) <= MOST_FINE_CELLS)
        most++;
    if (options->output_level != ABSENT)
        return LESSER(options->output_level, most);
    int level = finest;
    while (level > 0 &&
           ldexp(domain->whole.element_count, domain->mesh.dim * level) > DEFAULT_CELLS)
        level--;
    return level;
}

static status plan_piece(vtu_piece *piece, const char *path, file_names *names)
{
    const partitioned_mesh *domain = piece->result->domain;
    TRY(name_files(path, piece->result->ranks, &piece->memory, names));
    TRY(lattice_build(domain->mesh.dim, piece->result->level, &piece->memory, &piece->shape));
    NEW(&piece->memory, piece->kappa, piece->shape.n);
    NEW(&piece->memory, piece->number, piece->shape.size);
    NEW(&piece->memory, piece->primitive_start_plus_one, domain->topology.primitive_count);
    piece->stem = names->stem;
    return OK;
}

status write_vtu(const char *path, const nodal_result *result)
{
    SCOPED_POOL(scratch);
    SCOPED(release_piece) vtu_piece *piece = NULL;
    const communicator *ranks = result->ranks;
    const int *first = &result->domain->first[ranks->rank];
    file_names names = {0};
    NEW_ON_ALL(ranks, &scratch, piece, 1);
    piece->result = result;
    TRY(comm_agree(ranks, plan_piece(piece, path, &names)));
    TRY(gather_ghosts(result->domain, ranks, &piece->shape, result->values, &piece->memory,
                      &piece->ghosts));
    TRY(comm_agree(ranks,
                   first[0] < first[1] ? write_file(names.piece, print_piece, piece, false) : OK));
    return comm_agree(ranks, names.index && ranks->rank == 0
                                 ? write_file(names.index, print_index, piece, false)
                                 : OK);
}
