/* Sweeps over the poor elements. For each function of their vertices, edges and faces in turn, it
 * takes the multiple that distorts the elements around it least, at a price for leaving the
 * outline. */
#include "mesh/outline/curving/mender.h"

#include "mesh/element/jacobian.h"
#include "mesh/features.h"
#include "mesh/outline/curving/samples.h"

/* A stage works on the elements that have a Jacobian under `least` or a distortion over `most`.
 * No stage asks for more than the one before. `stiffness` is the price of leaving a curved outline
 * by an element's height. */
typedef struct {
    double least, most, softness, stiffness;
    int sweeps;
} mending_stage;

static const mending_stage STAGES[] = {{0.2, 10, 0.3, 1e8, 10},
                                       {0.001, INFINITY, 0.05, 1e7, 10},
                                       {0.001, INFINITY, 0.02, 1e5, 20},
                                       {0.001, INFINITY, 0.02, 1e3, 30},
                                       {0.001, INFINITY, 0.02, 10, 30}};
/* As stiff as leaves the other directions their digits. */
static const double RIGID = 1e13;
/* An element rests until a change nearby gains this share of the distortion there. */
static const double WORTHWHILE = 0.02;
/* An edge has the most functions of any primitive. */
enum { MOST_OF_A_PRIMITIVE = 3, CALMING_ROUNDS = 3 };
typedef struct {
    sampled_element *sampled; /* NULL until it is needed */
    bool awake, changed;
    bool is_settled; /* it has not changed since it was found good enough */
} element_state;

typedef struct {
    int sweep;                        /* the last that came here */
    point moved[MOST_OF_A_PRIMITIVE]; /* by function */
} primitive_state;

typedef struct {
    pool memory;
    bend_editor *editor;
    const outline_model *model;
    const bool *is_folded;
    bool *is_feature;
    sample_plan plan;
    element_state *element;
    primitive_state *primitive;
    int sweep, room;
    moving_sample *sample;
} mesh_mender;

static status track(mesh_mender *mender, int e)
{
    if (mender->element[e].sampled)
        return OK;
    NEW(&mender->memory, mender->element[e].sampled, 1);
    sample_element(&mender->plan, e, mender->is_folded && mender->is_folded[e],
                   mender->element[e].sampled);
    return OK;
}

static bool is_poor(const sampled_element *own, const mending_stage *stage)
{
    for (int s = 0; s < own->count; s++) {
        const moving_sample sample = at_rest(own, s);
        if (sample.jacobian < stage->least || distortion(&sample, stage->softness) > stage->most)
            return true;
    }
    return false;
}

/* Of the primitive that the function is on, as its first element has it. */
static void improve_function(mesh_mender *mender, int primitive, part_function function,
                             local_problem local, point *moved)
{
    const incidence *around = topology_around(mender->editor->topology, primitive);
    const int valence = topology_valence(mender->editor->topology, primitive);
    double gain;
    local.moved = *moved;
    for (int i = 0; i < valence; i++) {
        const int e = around[i].element;
        list_samples(&mender->plan, mender->element[e].sampled,
                     function_in(mender->editor->mesh, around->element, function, e),
                     mender->sample + local.count);
        local.count += mender->element[e].sampled->count;
    }
    point move = best_move(&local, &gain);
    if (!(gain > WORTHWHILE / 10))
        return;
    /* A node in the plane z = 0 must keep that very number. */
    for (int axis = 0; axis < 3; axis++)
        move.x[axis] *= fabs(move.x[axis]) > 1e-7 * point_length(move);
    const moving_sample *sample = mender->sample;
    for (int i = 0; i < valence; i++) {
        element_state *state = &mender->element[around[i].element];
        state->changed = true;
        state->is_settled = false;
        state->awake |= gain > WORTHWHILE;
        move_samples(state->sampled, sample, move);
        sample += state->sampled->count;
    }
    *moved = point_step(*moved, 1, move);
    editor_add(mender->editor, around->element, function, move);
}

static status improve_primitive(mesh_mender *mender, int primitive, const mending_stage *stage)
{
    const bend_editor *editor = mender->editor;
    const incidence *around = topology_around(editor->topology, primitive);
    int samples = 0;
    double steepness = 0;
    for (int i = 0; i < topology_valence(editor->topology, primitive); i++) {
        TRY(track(mender, around[i].element));
        const sampled_element *own = mender->element[around[i].element].sampled;
        samples += own->count;
        for (int v = 0; v <= editor->mesh->dim; v++)
            steepness += point_dot(own->gradient[v], own->gradient[v]);
    }
    if (samples > mender->room)
        NEW(&mender->memory, mender->sample, mender->room = 2 * samples);
    const restraint held = find_restraint(editor->mesh, editor->topology, mender->model,
                                          mender->is_feature, primitive);
    local_problem local = {mender->sample, .softness = stage->softness};
    form_add(&local.price, RIGID * steepness, &held.flat);
    form_add(&local.price, stage->stiffness * steepness, &held.curved);
    point *moved = mender->primitive[primitive].moved;
    for (int f = 0; f < mender->plan.function_count; f++)
        if (function_part(mender->plan.function[f]) == around->part &&
            (mender->plan.function[f].degree == 1 || part_dim(around->part) > 0))
            improve_function(mender, primitive, mender->plan.function[f], local, moved++);
    return OK;
}

static status improve_element(mesh_mender *mender, int e, const mending_stage *stage)
{
    /* Edges, faces, and the vertices last, since they disturb the most elements. */
    static const int PARTS[] = {3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 1, 2, 4, 8};
    const bend_editor *editor = mender->editor;
    for (int i = 0; i < LENGTH(PARTS); i++) {
        if (PARTS[i] >= whole_part(editor->mesh->dim) || part_dim(PARTS[i]) >= editor->order)
            continue;
        const int primitive = editor->topology->primitive[e][PARTS[i]];
        if (mender->primitive[primitive].sweep == mender->sweep)
            continue;
        mender->primitive[primitive].sweep = mender->sweep;
        TRY(improve_primitive(mender, primitive, stage));
    }
    return OK;
}

static status run_stage(mesh_mender *mender, const mending_stage *stage)
{
    const int count = mender->editor->mesh->element_count;
    bool busy = true;
    for (int e = 0; e < count; e++)
        mender->element[e].awake = !mender->element[e].is_settled;
    for (int sweeps = 0; sweeps < stage->sweeps && busy; sweeps++) {
        mender->sweep++;
        busy = false;
        for (int e = 0; e < count; e++) {
            element_state *state = &mender->element[e];
            if (!state->sampled || !state->awake)
                continue;
            state->awake = false;
            look_closer(&mender->plan, stage->least, state->sampled);
            state->is_settled = !is_poor(state->sampled, stage);
            if (state->is_settled)
                continue;
            busy = true;
            TRY(improve_element(mender, e, stage));
        }
    }
    return OK;
}

static double true_least(const mesh_mender *mender, int e, double enough)
{
    point terms[MAX_MAP_TERMS];
    const element_map map = editor_map(mender->editor, e, terms);
    return least_jacobian(&map, enough, &(barycentric_point){{0}});
}

static bool is_folded(const mesh_mender *mender, int e)
{
    const sampled_element *own = mender->element[e].sampled;
    return own ? !(at_rest(own, 0).jacobian > 1e-4) : mender->is_folded && mender->is_folded[e];
}

static bool is_valid(const mesh_mender *mender, int e)
{
    return !is_folded(mender, e) && true_least(mender, e, 0) >= INVERTED_BELOW;
}

static void scale_part(mesh_mender *mender, incidence own, double factor)
{
    const incidence *around;
    editor_scale(mender->editor, own, factor);
    for (int i = editor_sharers(mender->editor, &own, &around); i-- > 0;)
        mender->element[around[i].element].changed = true;
}

/* A mesher's nodes inside faces and elements often follow the edges badly. */
static void follow_edges(mesh_mender *mender, int e)
{
    const macro_mesh *mesh = mender->editor->mesh;
    for (int part = 1; part <= whole_part(mesh->dim); part++)
        if (part_dim(part) >= 2 && !model_find(mender->model, mesh->element[e].vertex, part))
            scale_part(mender, (incidence){e, part}, 0);
}

/* Scales all but the parabolas over its edges. */
static void scale_ripples(mesh_mender *mender, int e, double factor)
{
    bend_editor *editor = mender->editor;
    for (int part = 1; part <= whole_part(editor->mesh->dim); part++) {
        const part_function parabola = {2, {part & 1, part >> 1 & 1, part >> 2 & 1, part >> 3}};
        const point height =
            part_dim(part) == 1 ? editor_nearest_multiple(editor, e, parabola) : (point){{0}};
        if (part_dim(part) > 0)
            scale_part(mender, (incidence){e, part}, factor);
        if (part_dim(part) == 1)
            editor_add(editor, e, parabola, point_scaled(1 - factor, height));
    }
}

/* Two faces of an element on one smooth surface leave it no volume between them, unless they keep a
 * kink. Quadratic ones do, so it gives up its higher terms while that clearly helps. */
static void calm(mesh_mender *mender, int e)
{
    const double before = true_least(mender, e, 0), clearly_inverted = -0.02, helped = 0.8;
    if (before >= clearly_inverted)
        return;
    scale_ripples(mender, e, 0.5);
    if (true_least(mender, e, 0) < helped * before)
        scale_ripples(mender, e, 2);
}

static bool has_poor_cells(const mesh_mender *mender, int e)
{
    point terms[MAX_MAP_TERMS];
    const element_map map = editor_map(mender->editor, e, terms);
    return least_cell(&map, MOST_CELL_LEVEL - 1, (barycentric_point[4]){{{0}}}) < STAGES->least;
}

static status find_poor(mesh_mender *mender, int *invalid)
{
    const int count = mender->editor->mesh->element_count;
    for (int e = 0; e < count; e++) {
        sampled_element own;
        const double least = is_folded(mender, e) ? -1 : true_least(mender, e, STAGES->least);
        *invalid += least < INVERTED_BELOW;
        /* A straight element, whose Jacobian is exactly 1, needs no samples. */
        own.count = 0;
        if (least != 1)
            sample_element(&mender->plan, e, false, &own);
        mender->element[e].awake = least < STAGES->least || is_poor(&own, STAGES) ||
                                   (least < 0.9 && has_poor_cells(mender, e));
    }
    for (int e = 0; e < count; e++)
        if (mender->element[e].awake)
            follow_edges(mender, e);
    for (int round = 0; round < CALMING_ROUNDS && mender->editor->order > 2; round++)
        for (int e = 0; e < count; e++)
            if (mender->element[e].awake && !is_folded(mender, e))
                calm(mender, e);
    for (int e = 0; e < count; e++)
        if (mender->element[e].changed || mender->element[e].awake)
            TRY(track(mender, e));
    return OK;
}

/* The last resort, which cannot fail where the corners are in order. */
static void straighten_invalid(mesh_mender *mender)
{
    const macro_mesh *mesh = mender->editor->mesh;
    for (int round = 0, invalid = 1; invalid; round++) {
        invalid = 0;
        for (int e = 0; e < mesh->element_count; e++) {
            const bool doubtful =
                mender->element[e].changed || (!round && mender->element[e].sampled);
            mender->element[e].changed = false;
            if (!doubtful || is_valid(mender, e))
                continue;
            invalid++;
            for (int part = 1; part <= whole_part(mesh->dim); part++)
                scale_part(mender, (incidence){e, part}, round < 40 ? 0.85 : 0);
        }
    }
}

static status open_mender(mesh_mender *mender)
{
    const bend_editor *editor = mender->editor;
    plan_samples(editor, &mender->plan);
    NEW(&mender->memory, mender->element, editor->mesh->element_count);
    NEW(&mender->memory, mender->primitive, editor->topology->primitive_count);
    return mark_features(editor->mesh, editor->topology, BY_GROUPS_AND_ENTITIES, &mender->memory,
                         &mender->is_feature);
}

static void release_mender(mesh_mender *mender)
{
    pool_release(&mender->memory);
}

status mend_elements(bend_editor *editor, const outline_model *model, const bool *folded,
                     mending_result *result)
{
    SCOPED(release_mender)
    mesh_mender mender = {.editor = editor, .model = model, .is_folded = folded};
    *result = (mending_result){0};
    TRY(open_mender(&mender));
    TRY(find_poor(&mender, &result->mended));
    for (int s = 0; s < LENGTH(STAGES); s++)
        TRY(run_stage(&mender, &STAGES[s]));
    for (int e = 0; e < editor->mesh->element_count; e++) {
        const simplex shape = mesh_simplex(editor->mesh, e);
        const point at = simplex_centre(&shape);
        if (is_folded(&mender, e))
            note_finding(&result->folded, &at);
    }
    if (!result->folded.count)
        straighten_invalid(&mender);
    return editor_commit(editor);
}
