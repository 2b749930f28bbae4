/* Works out, for one level, what each gather reads. */
#include "tasks/exchange_plan.h"

#include "codelets/cpu/operator/facet_terms.h"

static void release_planner(exchange_planner *planner)
{
    key_map_release(&planner->received);
    pool_release(&planner->scratch);
}

static bool is_fixed(const exchange_planner *planner, int primitive)
{
    const incidence own = *topology_around(planner->exchange->topology, primitive);
    return planner->grid->plan.operators[own.element].fixed >> own.part & 1;
}

status add_entry(exchange_planner *planner, int primitive, int part)
{
    GROW(&planner->scratch, planner->entry, planner->entry_count);
    GROW(&planner->scratch, planner->primitive, planner->entry_count);
    planner->primitive[planner->entry_count] = primitive;
    planner->entry[planner->entry_count++] = (gather_entry){
        .dim = part_dim(part), .offset = planner->size, .first_source = planner->source_count};
    planner->size += nodes_of(planner, part);
    return OK;
}

status add_source(exchange_planner *planner, incidence from)
{
    const grid_level *level = &planner->grid->level[planner->level];
    const grid_plan *plan = &planner->grid->plan;
    const int position = plan->listed[from.element] - plan->first[plan->owner[from.element]];
    int id = position / level->block_size;
    int offset =
        position % level->block_size * level->shape.skin_size + level->shape.part_offset[from.part];
    if (!is_local(planner, from.element)) {
        id = level->block_count + planner->buffer_of_rank[plan->owner[from.element]];
        offset = key_map_find(&planner->received, (map_key){{from.element, from.part}});
    }
    int *input = &planner->input_of_buffer[id];
    if (*input >= planner->input_count || planner->buffer_of_input[*input] != id)
        planner->buffer_of_input[ *input = planner->input_count++] = id;
    GROW(&planner->scratch, planner->source, planner->source_count);
    planner->source[planner->source_count++] = (gather_source){*input, offset};
    planner->entry[planner->entry_count - 1].source_count++;
    return OK;
}

/* Its sources follow its entries in memory. */
status finish_gather(exchange_planner *planner, gather *made)
{
    hybrid_grid *grid = planner->grid;
    const grid_level *level = &grid->level[planner->level];
    const size_t bytes = (size_t)planner->entry_count * sizeof *planner->entry +
                         (size_t)planner->source_count * sizeof *planner->source;
    gather_plan *plan = &made->plan;
    *plan = (gather_plan){.n = level->shape.n,
                          .entry_count = planner->entry_count,
                          .entry = pool_take(&grid->of_operator.memory, 1,
                                             bytes + SOURCES_AHEAD * sizeof(gather_source))};
    if (!plan->entry)
        return OUT_OF_MEMORY;
    plan->source = (gather_source *)(plan->entry + planner->entry_count);
    for (int e = 0; e < planner->entry_count; e++) {
        plan->entry[e] = planner->entry[e];
        made->values_read +=
            planner->entry[e].source_count * primitive_size(planner->entry[e].dim, plan->n);
    }
    for (int s = 0; s < planner->source_count; s++)
        plan->source[s] = planner->source[s];
    made->input_count = planner->input_count;
    NEW(&grid->of_operator.memory, made->access, planner->input_count + 5);
    NEW(&grid->of_operator.memory, made->input, planner->input_count);
    for (int i = 0; i < planner->input_count; i++) {
        const int id = planner->buffer_of_input[i], blocks = level->block_count;
        const data_buffer *input =
            id < blocks ? &level->skin[id] : &planner->exchange->halo.incoming[id - blocks].buffer;
        made->access[i] = (data_access){input->handle, STARPU_R};
    }
    if (grid->runtime->opencl_workers)
        buffer_wrap(plan->entry, bytes, &made->tables);
    TRY(buffer_create(&grid->of_operator.pages, planner->size, &made->out));
    planner->entry_count = planner->source_count = planner->input_count = planner->size = 0;
    return OK;
}

/* With frozen coefficients, which is close enough for a smoother. */
static void set_coupling(const exchange_planner *planner, int primitive, gather_entry *entry)
{
    const hybrid_grid *grid = planner->grid;
    const int dim = grid->plan.mesh->dim, n = grid->level[planner->level].shape.n;
    const incidence *around = topology_around(planner->exchange->topology, primitive);
    double diagonal = 0;
    for (int i = 0; i < topology_valence(planner->exchange->topology, primitive); i++) {
        const element_operator *element = &grid->plan.operators[around[i].element];
        const int walls = whole_part(dim) ^ around[i].part;
        int corner[3];
        double factor[TERMS];
        const element_fields *fields = &grid->plan.fields[around[i].element];
        oriented_corners(around[i].part, element->orientation[around[i].part], corner);
        form_terms(element, dim, n, FORM_OPERATOR, 1, true, factor);
        diagonal +=
            weight_of_terms(&grid->basis, factor, walls, DIAGONAL) / skin_relaxation(element);
        if (element->stored)
            diagonal += frozen_facet_weight(&grid->basis, element, fields, n, walls, DIAGONAL) /
                            skin_relaxation(element) +
                        frozen_jump_weight(&grid->basis, element, fields, n, around[i].part);
        for (int e = 0; e < (entry->dim == 1 ? 1 : 3); e++) {
            const int d = direction_between(corner[EDGE_ENDS[e][0]], corner[EDGE_ENDS[e][1]]);
            entry->coupling[e] +=
                weight_of_terms(&grid->basis, factor, walls, d) +
                (element->stored ? frozen_facet_weight(&grid->basis, element, fields, n, walls, d)
                                 : 0);
        }
    }
    for (int e = 0; e < 3; e++)
        entry->coupling[e] /= diagonal;
}

static status add_primitive(exchange_planner *planner, int primitive, int part, patch *own)
{
    planner->entry_of_primitive[primitive] = planner->entry_count;
    TRY(add_entry(planner, primitive, part));
    if (planner->exchange->kind == WITH_TRACES)
        return add_source(planner, *topology_around(planner->exchange->topology, primitive));
    if (is_fixed(planner, primitive)) {
        own->has_fixed = true;
        return OK;
    }
    for (int i = 0; i < topology_valence(planner->exchange->topology, primitive); i++)
        TRY(add_source(planner, topology_around(planner->exchange->topology, primitive)[i]));
    if (nodes_of(planner, part) > 1 && !planner->exchange->bundles)
        set_coupling(planner, primitive, &planner->entry[planner->entry_count - 1]);
    return OK;
}

static bool has_entry(const exchange_planner *planner, int primitive)
{
    const int entry = planner->entry_of_primitive[primitive];
    return entry < planner->entry_count && planner->primitive[entry] == primitive;
}

static status add_parts(exchange_planner *planner, int e, int parts, patch *own)
{
    hybrid_grid *grid = planner->grid;
    const lattice *shape = &grid->level[planner->level].shape;
    for (int part = 1; part < whole_part(shape->dim) && parts; part++) {
        const int primitive = planner->exchange->topology->primitive[grid->index[e]][part];
        const int *entry = &planner->entry_of_primitive[primitive];
        if (!(parts >> part & 1) || nodes_of(planner, part) == 0)
            continue;
        if (!has_entry(planner, primitive))
            TRY(add_primitive(planner, primitive, part, own));
        if ((grid->operators[e].owned & ~grid->operators[e].fixed) >> part & 1) {
            GROW(&grid->of_operator.memory, own->owned, own->owned_count);
            own->owned[own->owned_count++] = (owned_squares){
                e, *entry, squared_scale(grid->plan.skin_scale[primitive], shape->n)};
        }
        planner->exchange->slot[e][part] = planner->entry[*entry].offset;
    }
    return OK;
}

/* The fixed primitives come last, since they need no diagonal. */
static status plan_patch(exchange_planner *planner, int number)
{
    hybrid_grid *grid = planner->grid;
    const int size = grid->level[planner->level].patch_size,
              end = LESSER(grid->count, (number + 1) * size);
    patch *own = &planner->exchange->patch[number];
    for (int e = number * size; e < end; e++)
        TRY(add_parts(planner, e, ~grid->operators[e].fixed, own));
    TRY(buffer_create(&grid->of_operator.pages, planner->size, &own->inverse_diagonal));
    for (int e = number * size; e < end; e++)
        TRY(add_parts(planner, e, grid->operators[e].fixed, own));
    NEW(&grid->of_operator.memory, own->primitive, own->has_fixed ? planner->entry_count : 0);
    for (int e = 0; e < planner->entry_count && own->has_fixed; e++)
        own->primitive[e] = planner->primitive[e];
    TRY(buffer_create(&grid->of_operator.pages, planner->entry_count, &own->squares));
    return finish_gather(planner, &own->sums);
}

static status add_bundle(exchange_planner *planner, int bundle, patch *own)
{
    const line_bundles *bundles = planner->exchange->bundles;
    for (int m = bundles->first[bundle]; m < bundles->first[bundle + 1]; m++) {
        const int primitive = bundles->member[m].primitive;
        planner->offset_of_primitive[primitive] = planner->size;
        if (nodes_of(planner, part_of(planner, primitive)))
            TRY(add_primitive(planner, primitive, part_of(planner, primitive), own));
    }
    return OK;
}

static status plan_bundle_patch(exchange_planner *planner, int number)
{
    hybrid_grid *grid = planner->grid;
    grid_level *level = &grid->level[planner->level];
    patch *own = &planner->exchange->patch[number];
    int bundle_count = 0;
    for (int e = number * level->patch_size;
         e < LESSER(grid->count, (number + 1) * level->patch_size); e++) {
        bool *has_block = &planner->exchange->has_block[e / level->block_size];
        *has_block |= planner->exchange->kind == WITH_TRACES ? grid->operators[e].jumps
                                                             : grid->operators[e].thin;
        for (int part = 1; part < whole_part(level->shape.dim); part++) {
            const int primitive = planner->exchange->topology->primitive[grid->index[e]][part];
            const int bundle = planner->exchange->bundles->of_primitive[primitive];
            planner->exchange->slot[e][part] = NO_SLOT;
            if (bundle < 0 || nodes_of(planner, part) == 0)
                continue;
            if (!has_entry(planner, primitive))
                TRY(add_bundle(planner, planner->bundle[bundle_count++] = bundle, own));
            planner->exchange->slot[e][part] = planner->offset_of_primitive[primitive];
            *has_block = true;
        }
    }
    TRY(finish_gather(planner, &own->sums));
    return planner->exchange->kind == WITH_TRACES
               ? OK
               : plan_lines(grid, planner->exchange, planner->bundle, bundle_count,
                            planner->offset_of_primitive, own);
}

static status plan_one_exchange(hybrid_grid *grid, int l, element_exchange kind)
{
    grid_level *level = &grid->level[l];
    skin_exchange *exchange = kind ? &level->of_bundles[kind] : &level->points;
    const line_bundles *bundles = kind ? &grid->bundles[kind] : NULL;
    *exchange = (skin_exchange){.kind = kind,
                                .topology = kind == WITH_GLUED ? grid->plan.topology->uncut
                                                               : grid->plan.topology,
                                .bundles = bundles};
    SCOPED(release_planner)
    exchange_planner planner = {.grid = grid, .level = l, .exchange = exchange};
    const int primitives = exchange->topology->primitive_count;
    NEW(&planner.scratch, planner.entry_of_primitive, primitives);
    NEW(&planner.scratch, planner.offset_of_primitive, bundles ? primitives : 0);
    NEW(&planner.scratch, planner.bundle, bundles ? bundles->count : 0);
    NEW(&grid->of_operator.memory, exchange->has_block, level->block_count);

    NEW(&planner.scratch, planner.input_of_buffer, level->block_count + level->patch_count);
    NEW(&planner.scratch, planner.buffer_of_input, level->block_count + level->patch_count);
    NEW(&grid->of_operator.memory, exchange->slot, grid->count + 1);
    NEW(&grid->of_operator.memory, exchange->patch, level->patch_count);
    TRY(plan_neighbours(&planner));
    for (int number = 0; number < level->patch_count; number++) {
        exchange->patch[number] = (patch){.grid = grid, .level = l};
        TRY(bundles ? plan_bundle_patch(&planner, number) : plan_patch(&planner, number));
    }
    return OK;
}

status plan_exchange(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    NEW(&grid->of_operator.memory, level->awaited, level->block_count);
    TRY(plan_one_exchange(grid, l, NO_EXCHANGE));
    for (element_exchange kind = l ? WITH_LINES : WITH_TRACES; kind < EXCHANGE_COUNT; kind++)
        if (has_exchange(grid, kind))
            TRY(plan_one_exchange(grid, l, kind));
    return OK;
}

static void destroy_gather(gather *old)
{
    buffer_destroy(&old->out);
    buffer_destroy(&old->tables);
    buffer_destroy(&old->line_tables);
}

static void destroy_one_exchange(skin_exchange *exchange, int patch_count)
{
    buffer_destroy(&exchange->slots);
    for (int i = 0; i < exchange->halo.outgoing_count; i++)
        destroy_gather(&exchange->halo.outgoing[i].pack);
    for (int i = 0; i < exchange->halo.incoming_count; i++)
        buffer_destroy(&exchange->halo.incoming[i].buffer);
    for (int p = 0; exchange->patch && p < patch_count; p++) {
        destroy_gather(&exchange->patch[p].sums);
        buffer_destroy(&exchange->patch[p].inverse_diagonal);
        buffer_destroy(&exchange->patch[p].squares);
    }
    *exchange = (skin_exchange){0};
}

void destroy_exchange(grid_level *level)
{
    destroy_one_exchange(&level->points, level->patch_count);
    for (int kind = 0; kind < EXCHANGE_COUNT; kind++)
        destroy_one_exchange(&level->of_bundles[kind], level->patch_count);
}
