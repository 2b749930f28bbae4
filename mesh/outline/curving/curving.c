#include "mesh/outline/curving/curving.h"

#include "mesh/outline/curving/gaps.h"
#include "mesh/outline/curving/mender.h"

/* Of the volume. A mesh that needs more is not one of the part that it describes. */
static const double MOST_GIVEN_UP = 0.2;

/* A part takes the patch's nodes, or the nearest points to where its edges have put its own. */
static void fit_part(bend_editor *editor, incidence own, const outline_patch *patch)
{
    const int *vertex = editor->mesh->element[own.element].vertex;
    const simplex shape = mesh_simplex(editor->mesh, own.element);
    for (int f = 0; f < editor->node_count; f++) {
        const double *node = editor->node[f].at;
        if (function_part(editor->function[f]) != own.part)
            continue;
        point *multiple = editor_multiple(editor, own.element, f);
        *multiple = part_dim(own.part) == 1
                        ? patch_bend(patch, vertex, node)
                        : patch_gap(patch, vertex, node,
                                    point_step(simplex_point(&shape, node), 1,
                                               editor_bend(editor, own.element, f)));
    }
}

/* An edge's own patch, or else that of a facet around it. */
static const outline_patch *patch_of(const macro_mesh *mesh, const mesh_topology *topology,
                                     const outline_model *model, int primitive)
{
    const incidence *around = topology_around(topology, primitive);
    const outline_patch *found =
        model_find(model, mesh->element[around->element].vertex, around->part);
    /* A curve of the geometry that has no patch is straight. */
    if (part_dim(around->part) == mesh->dim - 1 || mesh_entity(mesh, around->element, around->part))
        return found;
    for (int i = 0; i < topology_valence(topology, primitive); i++)
        for (int v = 0; v <= mesh->dim && !found; v++)
            if (!(around[i].part >> v & 1) &&
                mesh_entity(mesh, around[i].element, around[i].part | 1 << v))
                found = model_find(model, mesh->element[around[i].element].vertex,
                                   around[i].part | 1 << v);
    return found;
}

status curve_to_model(macro_mesh *mesh, const mesh_topology *topology, const outline_model *model)
{
    SCOPED_EDITOR(editor);
    mesh->is_measured = true;
    if (!model->count)
        return OK;
    TRY(editor_open(mesh, topology, CURVED_ORDER, &editor));
    for (int dim = 1; dim < mesh->dim; dim++) {
        for (int p = 0; p < topology->primitive_count; p++) {
            const incidence own = *topology_around(topology, p);
            const outline_patch *patch =
                part_dim(own.part) == dim ? patch_of(mesh, topology, model, p) : NULL;
            if (patch)
                fit_part(&editor, own, patch);
        }
    }
    mending_result result;
    TRY(mend_elements(&editor, model, NULL, &result));
    mesh->faults.mended += result.mended;
    return add_gap_moves(mesh, topology, model, &mesh->faults.misfit);
}

static status mend_to_own_outline(macro_mesh *mesh, const mesh_topology *topology,
                                  const bool *is_folded, mending_result *result, double *given_up)
{
    SCOPED_MODEL(model);
    SCOPED_EDITOR(editor);
    TRY(model_of_mesh(mesh, topology, &model));
    TRY(editor_open(mesh, topology, mesh_order(mesh), &editor));
    TRY(mend_elements(&editor, &model, is_folded, result));
    mesh->faults.mended += result->mended;
    mesh->faults.inverted.count = 0;
    return add_gap_moves(mesh, topology, &model, given_up);
}

status mend_moved(macro_mesh *mesh, const mesh_topology *known, double *kept)
{
    SCOPED_POOL(scratch);
    SCOPED_MODEL(model);
    SCOPED_EDITOR(editor);
    mesh_topology topology = known ? *known : (mesh_topology){0};
    macro_mesh straight = *mesh;
    straight.curved_count = 0;
    if (!known)
        TRY(topology_build(mesh, &scratch, &topology));
    TRY(model_of_mesh(mesh, &topology, &model));
    const double swept = gap_volume(&straight, &topology, &model);
    TRY(editor_open(mesh, &topology, mesh_order(mesh), &editor));
    TRY(mend_elements(&editor, &model, NULL, &(mending_result){0}));
    *kept = swept > 0 ? 1 - gap_volume(mesh, &topology, &model) / swept : 1;
    return OK;
}

status mend_inverted(macro_mesh *mesh, const mesh_topology *topology)
{
    const finding inverted = mesh->faults.inverted;
    mending_result result;
    double given_up = 0;
    if (!inverted.count)
        return OK;
    TRY(mend_to_own_outline(mesh, topology, NULL, &result, &given_up));
    if (given_up <= MOST_GIVEN_UP)
        return OK;
    return FAIL(
        BAD_INPUT,
        "%d curved element%s inverted, such as element %lld near %s, and mending "
        "would change %.0f %% of the part: its outline crosses itself, or bends too far for "
        "so few elements. Mesh it finer there; --geometry straight takes the corners alone",
        inverted.count, inverted.count > 1 ? "s are" : " is", (long long)mesh->faults.inverted_tag,
        format_place(inverted.at).text, 100 * given_up);
}

/* Two elements that share a facet must lie on its two sides. */
static bool is_fold(const macro_mesh *mesh, const incidence *pair)
{
    const simplex first = mesh_simplex(mesh, pair[0].element);
    const simplex second = mesh_simplex(mesh, pair[1].element);
    double barycentric[4];
    simplex_barycentric(&first, second.corner[__builtin_ctz(~(unsigned)pair[1].part)], barycentric);
    return barycentric[__builtin_ctz(~(unsigned)pair[0].part)] > 0;
}

static finding find_folds(const macro_mesh *mesh, const mesh_topology *topology)
{
    finding folds = {0};
    for (int p = 0; p < topology->primitive_count; p++) {
        const incidence *around = topology_around(topology, p);
        if (part_dim(around->part) != mesh->dim - 1 || topology_valence(topology, p) != 2 ||
            !is_fold(mesh, around))
            continue;
        const simplex shape = mesh_simplex(mesh, around->element),
                      facet = simplex_part(&shape, around->part);
        const point at = simplex_centre(&facet);
        note_finding(&folds, &at);
    }
    return folds;
}

/* Crossing a fold turns the mesh over. In each connected part, the lesser volume is what is turned.
 */
static status mark_folded(const macro_mesh *mesh, const mesh_topology *topology, bool *is_folded)
{
    SCOPED_POOL(scratch);
    int *queue;
    bool *seen;
    NEW(&scratch, queue, mesh->element_count);
    NEW(&scratch, seen, mesh->element_count);
    for (int start = 0; start < mesh->element_count; start++) {
        int count = 0;
        double volume = 0;
        if (!seen[start])
            seen[queue[count++] = start] = true;
        for (int next = 0; next < count; next++) {
            const int e = queue[next];
            const simplex shape = mesh_simplex(mesh, e);
            volume += (is_folded[e] ? -1 : 1) * simplex_measure(&shape);
            for (int v = 0; v <= mesh->dim; v++) {
                const int facet = facet_part(mesh->dim, v),
                          other = topology_neighbour(topology, e, facet);
                if (other < 0 || seen[other])
                    continue;
                seen[queue[count++] = other] = true;
                is_folded[other] =
                    is_folded[e] !=
                    is_fold(mesh, topology_around(topology, topology->primitive[e][facet]));
            }
        }
        for (int i = 0; i < count && volume < 0; i++)
            is_folded[queue[i]] ^= true;
    }
    return OK;
}

status unfold_mesh(macro_mesh *mesh, const mesh_topology *topology)
{
    SCOPED_POOL(scratch);
    const finding folds = find_folds(mesh, topology);
    bool *is_folded;
    mending_result result;
    double given_up = 0;
    if (!folds.count)
        return OK;
    NEW(&scratch, is_folded, mesh->element_count);
    TRY(mark_folded(mesh, topology, is_folded));
    TRY(mend_to_own_outline(mesh, topology, is_folded, &result, &given_up));
    const finding left = result.folded.count ? result.folded : find_folds(mesh, topology);
    if (!left.count && given_up <= MOST_GIVEN_UP)
        return OK;
    const point at = left.count ? left.at : folds.at;
    return FAIL(BAD_INPUT,
                "the mesh is folded near %s: elements overlap there, and moving their "
                "nodes within the outline does not part them. Mesh it again, finer there and "
                "without -optimize_ho, or give klmg the geometry itself",
                format_place(at).text);
}
