#include "mesh/input/builder.h"
#include "mesh/input/gmsh/gmsh.h"
#include "mesh/input/gmsh/scanner.h"
#include "mesh/input/gmsh/types.h"
#include "mesh/input/split.h"

#include <stdlib.h>
#include <string.h>

static const size_t FILE_LIMIT = (size_t)4 << 30;

typedef struct {
    int count;
    int *group;
    geometric_entity own;
    point at;         /* of a point */
    bool is_bound;    /* a point that a curve ends at */
    bool lacks_cells; /* a surface or volume of which none has been read */
} entity_groups;

enum { SEVERAL = -1 };

/* Of the groups with this number, in any dimension. */
typedef struct {
    int tag;
    char *name;
} plain_name;

typedef struct {
    scanner input;
    int major;
    bool binary;             /* the file; some sections of a binary file are text */
    int64_t partition_count; /* 0 if the file does not say */
    int partition[4];        /* by dimension: the one that has all cells, SEVERAL, or 0 */
    mesh_builder builder;
    key_map node_index, entity_index;
    int entity_count;
    entity_groups *entity;
    int plain_name_count;
    plain_name *plain_name;
    gmsh_omissions *omitted;
} gmsh_reader;

static bool find_type(const element_type *types, int count, int type, element_type *found)
{
    for (int t = 0; t < count; t++)
        if ((*found = types[t]).type == type)
            return true;
    return false;
}

static status look_up_type(gmsh_reader *reader, int type, element_type *found)
{
    if (find_type(SIMPLEX_TYPES, LENGTH(SIMPLEX_TYPES), type, found) ||
        find_type(POLYTOPE_TYPES, LENGTH(POLYTOPE_TYPES), type, found) ||
        (reader->builder.has_model && find_type(MODEL_TYPES, LENGTH(MODEL_TYPES), type, found)))
        return OK;
    return scan_failure(&reader->input,
                        "the mesh has elements of Gmsh's type %d, which are polyhedra or of an "
                        "order over 5; mesh again with -order 4",
                        type);
}

static map_key tag_key(int64_t tag)
{
    return (map_key){{(int)(tag >> 32), (int)(uint32_t)tag}};
}

/* Binary data starts on the next line. */
static void start_data(gmsh_reader *reader)
{
    char rest[2];
    scan_line(&reader->input, rest, sizeof rest);
    reader->input.binary = reader->binary;
}

static status read_format(gmsh_reader *reader)
{
    double version;
    int binary, size, one;
    TRY(scan_real(&reader->input, &version));
    TRY(scan_int(&reader->input, &binary));
    TRY(scan_int(&reader->input, &size));
    if (!(version >= 2 && version < 3) && version != 4.1)
        return scan_failure(&reader->input, "Gmsh format %g is not known; save as msh41", version);
    reader->major = (int)version;
    reader->binary = binary;
    reader->input.size_bytes = reader->major == 2 ? 4 : size;
    if (!binary)
        return OK;
    if (size != 8 && !(size == 4 && reader->major == 4))
        return scan_failure(&reader->input,
                            "a data size of %d bytes is not supported; save as text", size);
    start_data(reader);
    TRY(scan_int(&reader->input, &one));
    reader->input.swapped = one != 1;
    if (one != 1 && one != 1 << 24)
        return scan_failure(&reader->input,
                            "the byte-order mark is damaged; copy the file in binary mode");
    return OK;
}

static status name_group(gmsh_reader *reader, int dim, int tag, const char *name)
{
    int group;
    TRY(builder_group(&reader->builder, dim, tag, NULL, &group));
    const mesh_group *known = &reader->builder.group[group];
    char number[16];
    snprintf(number, sizeof number, "%d", known->tag);
    if (*name && strcmp(known->name, number) != 0 && strcmp(known->name, name) != 0)
        return scan_failure(&reader->input,
                            "the groups '%s' and '%s' both have the number %d; give each its own",
                            known->name, name, known->tag);
    return builder_group(&reader->builder, dim, tag, name, &group);
}

/* Format 2.0, which Elmer writes, has no dimension before the number. */
static status read_name(gmsh_reader *reader)
{
    SCOPED_POOL(scratch);
    int dim = -1, tag;
    char line[2 * GROUP_NAME_SIZE], *name, *end;
    scan_spaces(&reader->input);
    const long first = strtol(reader->input.at, &end, 10);
    if (end > reader->input.at && end[strspn(end, " \t")] == '"' && labs(first) < INT32_MAX) {
        tag = (int)first;
        reader->input.at = end;
    } else {
        TRY(scan_int(&reader->input, &dim));
        TRY(scan_int(&reader->input, &tag));
        dim = dim < 0 ? INT32_MAX : dim;
    }
    scan_line(&reader->input, line, sizeof line);
    TRY(ensure_utf8(&scratch, line, &name));
    const size_t length = strlen(name);
    if (length >= 2 && name[0] == '"' && name[length - 1] == '"') {
        name[length - 1] = 0;
        name++;
    }
    if (strlen(name) >= GROUP_NAME_SIZE || dim > 3)
        return scan_failure(&reader->input,
                            "a physical name needs a dimension from 0 to 3 and at most %d bytes",
                            GROUP_NAME_SIZE - 1);
    /* A negative tag only gives an orientation. */
    if (dim >= 0)
        return name_group(reader, dim, abs(tag), name);
    GROW(&reader->builder.memory, reader->plain_name, reader->plain_name_count);
    plain_name *own = &reader->plain_name[reader->plain_name_count++];
    own->tag = abs(tag);
    return pool_print(&reader->builder.memory, &own->name, "%s", name);
}

static status read_names(gmsh_reader *reader)
{
    int64_t count;
    TRY(scan_count(&reader->input, 2, &count));
    for (; count > 0; count--)
        TRY(read_name(reader));
    return OK;
}

static status apply_plain_names(gmsh_reader *reader)
{
    for (int n = 0; n < reader->plain_name_count; n++) {
        const plain_name own = reader->plain_name[n];
        for (int dim = 0; dim < 4; dim++)
            if (key_map_find(&reader->builder.group_index, (map_key){{dim, own.tag}}) >= 0)
                TRY(name_group(reader, dim, own.tag, own.name));
    }
    return OK;
}

static status skip_ints(gmsh_reader *reader, int64_t count)
{
    for (int unused; count > 0; count--)
        TRY(scan_int(&reader->input, &unused));
    return OK;
}

static status skip_reals(gmsh_reader *reader, int count)
{
    for (double unused; count > 0; count--)
        TRY(scan_real(&reader->input, &unused));
    return OK;
}

static status skip_int_list(gmsh_reader *reader, int numbers_per_item)
{
    int64_t count;
    TRY(scan_count(&reader->input, numbers_per_item, &count));
    return skip_ints(reader, count * numbers_per_item);
}

static status read_bounds(gmsh_reader *reader, int dim)
{
    int64_t count;
    TRY(scan_count(&reader->input, 1, &count));
    if (count)
        reader->builder.evidence = ENTITIES_WITH_BOUNDS;
    for (int tag; count > 0; count--) {
        TRY(scan_int(&reader->input, &tag));
        const int bound = key_map_find(&reader->entity_index,
                                       (map_key){{dim - 1, abs(GREATER(tag, -INT32_MAX))}});
        if (bound >= 0)
            reader->entity[bound].is_bound = true;
    }
    return OK;
}

static void note_partition(gmsh_reader *reader, int dim, int partition)
{
    int *only = &reader->partition[dim];
    *only = *only && *only != partition ? SEVERAL : partition;
}

static status read_partitions(gmsh_reader *reader, int dim)
{
    int64_t count;
    TRY(scan_count(&reader->input, 1, &count));
    for (int partition; count > 0; count--) {
        TRY(scan_int(&reader->input, &partition));
        note_partition(reader, dim, partition);
    }
    return OK;
}

static status read_entity(gmsh_reader *reader, int dim, bool partitioned)
{
    int tag, parent_dim = dim, index = reader->entity_count;
    int64_t count;
    TRY(scan_int(&reader->input, &tag));
    if (partitioned) {
        TRY(scan_int(&reader->input, &parent_dim));
        TRY(skip_ints(reader, 1));
        TRY(read_partitions(reader, dim));
    }
    entity_groups entity = {.own = {dim, tag}, .lacks_cells = dim >= 2};
    for (int axis = 0; axis < 3; axis++)
        TRY(scan_real(&reader->input, &entity.at.x[axis]));
    TRY(skip_reals(reader, dim == 0 ? 0 : 3));
    TRY(scan_count(&reader->input, 1, &count));
    NEW(&reader->builder.memory, entity.group, count);
    for (int physical; count > 0; count--) {
        TRY(scan_int(&reader->input, &physical));
        /* A cut between partitions repeats the groups of the region that it cuts. */
        if (parent_dim == dim)
            TRY(builder_group(&reader->builder, dim, abs(physical), NULL,
                              &entity.group[entity.count++]));
    }
    TRY(key_map_intern(&reader->entity_index, (map_key){{dim, tag}}, &index));
    GROW(&reader->builder.memory, reader->entity, reader->entity_count);
    reader->entity_count += index == reader->entity_count;
    reader->entity[index] = entity;
    return dim == 0 ? OK : read_bounds(reader, dim);
}

static status read_entities(gmsh_reader *reader, bool partitioned)
{
    int64_t count[4];
    reader->input.binary = reader->binary;
    if (partitioned) {
        TRY(scan_size(&reader->input, &reader->partition_count));
        TRY(skip_int_list(reader, 2));
    }
    for (int dim = 0; dim < 4; dim++)
        TRY(scan_count(&reader->input, 5, &count[dim]));
    for (int dim = 0; dim < 4; dim++)
        for (int64_t e = 0; e < count[dim]; e++)
            TRY(read_entity(reader, dim, partitioned));
    return OK;
}

static status read_node_tag(gmsh_reader *reader, int64_t index)
{
    int64_t tag;
    int stored = (int)index;
    TRY(scan_size(&reader->input, &tag));
    TRY(key_map_intern(&reader->node_index, tag_key(tag), &stored));
    return stored == index
               ? OK
               : scan_failure(&reader->input, "node %lld is listed twice", (long long)tag);
}

static status read_coordinates(gmsh_reader *reader, geometric_entity entity)
{
    point at;
    for (int axis = 0; axis < 3; axis++)
        TRY(scan_real(&reader->input, &at.x[axis]));
    return builder_add_vertex(&reader->builder, at, entity) == OK
               ? OK
               : scan_failure(&reader->input, "%s", failure_message());
}

/* A node's entity, and its place on that. */
static status skip_parameters(gmsh_reader *reader)
{
    int dim;
    TRY(scan_int(&reader->input, &dim));
    TRY(skip_ints(reader, 1));
    return skip_reals(reader, dim == 1 || dim == 2 ? dim : 0);
}

static status read_nodes_2(gmsh_reader *reader, bool parametric)
{
    int64_t count;
    TRY(scan_count(&reader->input, 4, &count));
    if (reader->binary)
        start_data(reader);
    for (; count > 0; count--) {
        TRY(read_node_tag(reader, reader->builder.vertex_count));
        TRY(read_coordinates(reader, (geometric_entity){0}));
        if (parametric)
            TRY(skip_parameters(reader));
    }
    return OK;
}

/* The four numbers that open $Nodes and $Elements; only the first is needed. */
static status read_block_count(gmsh_reader *reader, int64_t *blocks)
{
    int64_t unused;
    reader->input.binary = reader->binary;
    TRY(scan_count(&reader->input, 4, blocks));
    TRY(scan_count(&reader->input, 2, &unused));
    TRY(scan_size(&reader->input, &unused));
    return scan_size(&reader->input, &unused);
}

static status read_block_header(gmsh_reader *reader, int header[3], int64_t *count)
{
    for (int i = 0; i < 3; i++)
        TRY(scan_int(&reader->input, &header[i]));
    return scan_count(&reader->input, 2, count);
}

static status read_nodes_4(gmsh_reader *reader)
{
    int64_t blocks, count;
    TRY(read_block_count(reader, &blocks));
    for (; blocks > 0; blocks--) {
        int header[3]; /* dimension, entity, whether parametric */
        TRY(read_block_header(reader, header, &count));
        for (int64_t n = 0; n < count; n++)
            TRY(read_node_tag(reader, reader->builder.vertex_count + n));
        for (int64_t n = 0; n < count; n++) {
            TRY(read_coordinates(reader, (geometric_entity){header[0], header[1]}));
            TRY(skip_reals(reader, header[2] ? header[0] : 0));
        }
    }
    return OK;
}

/* Reads an element's nodes and adds it to each of its groups. */
static status read_cell(gmsh_reader *reader, element_type type, int64_t tag, int entity,
                        entity_groups groups)
{
    listed_cell cell = {
        .dim = type.dim, .group = -1, .tag = tag, .entity = entity, .shape = type.shape};
    int vertex[MOST_POLYTOPE_NODES];
    for (int n = 0; n < type.nodes; n++) {
        int64_t node;
        TRY(scan_size(&reader->input, &node));
        vertex[n] = key_map_find(&reader->node_index, tag_key(node));
        if (vertex[n] < 0)
            return scan_failure(&reader->input,
                                "element %lld uses node %lld, which $Nodes does not list",
                                (long long)tag, (long long)node);
    }
    TRY(builder_add_nodes(&reader->builder, type.order, type.nodes, vertex, &cell));
    for (int g = 0; g < groups.count; g++) {
        cell.group = groups.group[g];
        TRY(builder_add_cell(&reader->builder, cell));
    }
    return groups.count ? OK : builder_add_cell(&reader->builder, cell);
}

/* `header` is the type, a count and the number of tags. A text file has it on every line. */
static status read_element_2(gmsh_reader *reader, int header[3])
{
    int64_t tag;
    int group = -1;
    element_type type = {0};
    TRY(scan_size(&reader->input, &tag));
    if (!reader->binary) {
        TRY(scan_int(&reader->input, &header[0]));
        TRY(scan_int(&reader->input, &header[2]));
    }
    TRY(look_up_type(reader, header[0], &type));
    int tags[4] = {0}; /* the group, the entity, how many partitions, and the first of them */
    for (int t = 0; t < LESSER(header[2], LENGTH(tags)); t++)
        TRY(scan_int(&reader->input, &tags[t]));
    TRY(skip_ints(reader, (int64_t)header[2] - LENGTH(tags)));
    const int physical = tags[0], entity = tags[1];
    note_partition(reader, type.dim, tags[2] > 0 && tags[3] > 0 ? tags[3] : SEVERAL);
    /* Writers that have no entities repeat the group, and give 1 to elements in none. */
    if (entity > 0 && (physical ? entity != abs(physical) && type.dim > 0 : type.dim == 1))
        reader->builder.evidence = ENTITIES_OF_THEIR_OWN;
    if (physical)
        TRY(builder_group(&reader->builder, type.dim, abs(physical), NULL, &group));
    return read_cell(reader, type, tag, entity, (entity_groups){physical != 0, &group});
}

static status read_elements_2(gmsh_reader *reader)
{
    int64_t count;
    TRY(scan_count(&reader->input, 2, &count));
    if (reader->binary)
        start_data(reader);
    while (count > 0) {
        int header[3] = {0, 1, 0};
        for (int i = 0; i < 3 && reader->binary; i++)
            TRY(scan_int(&reader->input, &header[i]));
        for (int e = 0; e < header[1]; e++, count--)
            TRY(read_element_2(reader, header));
    }
    return OK;
}

static status read_elements_4(gmsh_reader *reader)
{
    int64_t blocks, count, tag;
    TRY(read_block_count(reader, &blocks));
    for (; blocks > 0; blocks--) {
        int header[3]; /* dimension, entity, type */
        element_type type = {0};
        TRY(read_block_header(reader, header, &count));
        TRY(look_up_type(reader, header[2], &type));
        const int entity = key_map_find(&reader->entity_index, (map_key){{type.dim, header[1]}});
        if (entity >= 0 && count > 0)
            reader->entity[entity].lacks_cells = false;
        for (; count > 0; count--) {
            TRY(scan_size(&reader->input, &tag));
            TRY(read_cell(reader, type, tag, header[1],
                          entity < 0 ? (entity_groups){0} : reader->entity[entity]));
        }
    }
    return OK;
}

static status read_section(gmsh_reader *reader, const char *name)
{
    char closing[80], line[80];
    snprintf(closing, sizeof closing, "$End%s", name);
    reader->input.section = name;
    reader->omitted->periodic |= strcmp(name, "Periodic") == 0;
    const bool partitioned = strcmp(name, "PartitionedEntities") == 0;
    if (strcmp(name, "MeshFormat") == 0) {
        TRY(read_format(reader));
    } else if (reader->major && strcmp(name, "PhysicalNames") == 0) {
        TRY(read_names(reader));
    } else if (reader->major == 4 && (partitioned || strcmp(name, "Entities") == 0)) {
        TRY(read_entities(reader, partitioned));
    } else if (reader->major && strcmp(name, "Nodes") == 0) {
        TRY(reader->major == 2 ? read_nodes_2(reader, false) : read_nodes_4(reader));
    } else if (reader->major == 2 && strcmp(name, "ParametricNodes") == 0) {
        TRY(read_nodes_2(reader, true));
    } else if (reader->major && strcmp(name, "Elements") == 0) {
        TRY(reader->major == 2 ? read_elements_2(reader) : read_elements_4(reader));
    } else {
        const char *end = memmem(reader->input.at, (size_t)(reader->input.end - reader->input.at),
                                 closing, strlen(closing));
        reader->input.at = end ? end : reader->input.end;
    }
    scan_spaces(&reader->input);
    const scanner before = reader->input;
    scan_line(&reader->input, line, sizeof line);
    reader->input.binary = false;
    if (strcmp(line, closing) == 0)
        return OK;
    return scan_failure(&before,
                        reader->input.at == reader->input.end
                            ? "the file is cut off before %s; copy or save it again"
                            : "expected %s; the section holds more than it announces",
                        closing);
}

static void release_reader(gmsh_reader *reader)
{
    key_map_release(&reader->node_index);
    key_map_release(&reader->entity_index);
    builder_release(&reader->builder);
}

/* Gmsh saves only what is in a physical group, once there is one. */
static status check_has_domain(const gmsh_reader *reader)
{
    int highest = 0;
    for (int c = 0; c < reader->builder.cell_count; c++)
        highest = GREATER(highest, reader->builder.cell[c].dim);
    for (int g = 0; g < reader->builder.group_count && highest == 2; g++)
        if (reader->builder.group[g].dim == 3)
            return FAIL(BAD_INPUT,
                        "the file holds only the boundary of the volume '%s'; mesh the "
                        "volume with gmsh -3",
                        reader->builder.group[g].name);
    return OK;
}

/* Format 2.2 does not say how many partitions there are, so its first may be the only one. */
static status check_is_whole(const gmsh_reader *reader)
{
    const int partition = reader->partition[reader->partition[3] ? 3 : 2];
    reader->omitted->may_be_a_piece = partition == 1 && !reader->partition_count;
    if (partition > 1 || (partition == 1 && reader->partition_count > 1))
        return FAIL(
            BAD_INPUT,
            "it is only partition %d of a mesh that was split into several files; save the "
            "mesh without -part_split (Mesh.PartitionSplitMeshFiles), since klmg partitions "
            "it itself",
            partition);
    return OK;
}

/* In a partitioned file the cells belong to other entities than those of the geometry. */
static void count_unmeshed(gmsh_reader *reader)
{
    for (int e = 0; e < reader->entity_count && !reader->partition_count; e++)
        for (int g = 0; g < reader->entity[e].count; g++)
            reader->builder.group[reader->entity[e].group[g]].unmeshed +=
                reader->entity[e].lacks_cells;
}

/* Gmsh applies Mesh.ScalingFactor to the nodes, but not to the points of $Entities. */
static double scale_of_nodes(const gmsh_reader *reader)
{
    const mesh_builder *builder = &reader->builder;
    double farthest = 0, scale = 1;
    for (int v = 0; v < builder->vertex_count; v++) {
        const int own =
            builder->entity[v].dim
                ? -1
                : key_map_find(&reader->entity_index, (map_key){{0, builder->entity[v].tag}});
        if (own < 0 || !(point_length(reader->entity[own].at) > farthest))
            continue;
        farthest = point_length(reader->entity[own].at);
        scale = point_length(builder->vertex[v]) / farthest;
    }
    return scale;
}

/* Each is compared with every edge that is a whole curve, so their number is limited. */
static status list_loose_points(gmsh_reader *reader)
{
    enum { MOST_LOOSE = 1000 };
    mesh_builder *builder = &reader->builder;
    const double scale = scale_of_nodes(reader);
    NEW(&builder->memory, builder->loose, MOST_LOOSE);
    for (int e = 0; e < reader->entity_count && builder->evidence == ENTITIES_WITH_BOUNDS; e++) {
        const entity_groups *own = &reader->entity[e];
        if (own->own.dim == 0 && !own->is_bound && !own->count && builder->loose_count < MOST_LOOSE)
            builder->loose[builder->loose_count++] = point_scaled(scale, own->at);
    }
    return OK;
}

static status read_sections(gmsh_reader *reader, file_bytes bytes)
{
    *reader->omitted = (gmsh_omissions){0};
    TRY(decode_text(&reader->builder.memory, &bytes));
    reader->input =
        (scanner){.start = bytes.data, .at = bytes.data, .end = bytes.data + bytes.size};
    /* Like Gmsh, pass over text between sections. */
    while (reader->input.at < reader->input.end) {
        char line[64];
        scan_line(&reader->input, line, sizeof line);
        if (line[0] == '$' && (reader->major || strcmp(line, "$MeshFormat") == 0))
            TRY(read_section(reader, line + 1));
    }
    return reader->major
               ? OK
               : FAIL(BAD_INPUT,
                      "it has no $MeshFormat, and is of no other format that klmg knows. A "
                      "geometry's name must end in .geo, .step, .stp, .brep, .iges or .igs");
}

status gmsh_parse(file_bytes bytes, macro_mesh *mesh, gmsh_omissions *omitted)
{
    SCOPED(release_reader) gmsh_reader reader = {.omitted = omitted};
    TRY(read_sections(&reader, bytes));
    TRY(apply_plain_names(&reader));
    TRY(check_has_domain(&reader));
    TRY(check_is_whole(&reader));
    count_unmeshed(&reader);
    TRY(list_loose_points(&reader));
    TRY(builder_split(&reader.builder));
    return builder_finish(&reader.builder, mesh);
}

/* As when Gmsh saves a mesh: once the domain has a physical group, only what is in one counts. */
static status choose_domain(gmsh_reader *reader, bool *finer_may_help)
{
    mesh_builder *builder = &reader->builder;
    int dim = 0, kept = 0;
    bool grouped = false;
    for (int e = 0; e < reader->entity_count; e++)
        dim = GREATER(dim, reader->entity[e].own.dim);
    for (int e = 0; e < reader->entity_count; e++)
        grouped |= reader->entity[e].own.dim == dim && reader->entity[e].count;
    *finer_may_help = dim >= 2;
    if (dim < 2)
        return FAIL(BAD_INPUT, "the geometry has no surface and no volume");
    for (const entity_groups *own = reader->entity; own < reader->entity + reader->entity_count;
         own++)
        if (own->own.dim == dim && own->lacks_cells && (own->count || !grouped))
            return FAIL(BAD_INPUT,
                        "Gmsh left %s %d empty; its boundary may be open or cross itself",
                        dim == 2 ? "surface" : "volume", own->own.tag);
    for (int c = 0; c < builder->cell_count; c++)
        if (builder->cell[c].dim < dim || builder->cell[c].group >= 0 || !grouped)
            builder->cell[kept++] = builder->cell[c];
    builder->cell_count = kept;
    return OK;
}

status gmsh_parse_with_model(file_bytes bytes, bool may_wrap, macro_mesh *mesh,
                             gmsh_omissions *omitted, bool *finer_may_help)
{
    SCOPED(release_reader)
    gmsh_reader reader = {.builder = {.has_model = true, .may_wrap = may_wrap}, .omitted = omitted};
    *finer_may_help = false;
    TRY(read_sections(&reader, bytes));
    TRY(choose_domain(&reader, finer_may_help));
    count_unmeshed(&reader);
    TRY(builder_split(&reader.builder));
    return builder_finish(&reader.builder, mesh);
}

status gmsh_read(const char *path, macro_mesh *mesh, gmsh_omissions *omitted)
{
    SCOPED_POOL(scratch);
    file_bytes bytes;
    TRY(read_file(path, FILE_LIMIT, &scratch, &bytes));
    return gmsh_parse(bytes, mesh, omitted);
}
