#include "src/quantities/sides.h"

enum { UNSEEN = -2, MIXED = -1 };

/* One side of a connected patch of the surface. */
typedef struct {
    int material; /* a label, or MIXED */
    int sign;
    double area, volume; /* the second is what the side would enclose, times the dimension */
    point normal;        /* out of it, times the area */
} patch_side;

/* Half 2 f + s is facet f as its s-th element sees it. */
typedef struct {
    pool memory;
    const discrete_operator *op;
    const elliptic_problem *problem;
    const solver_goal *goal;
    const macro_mesh *mesh;
    const mesh_topology *topology; /* uncut */
    index_list facets, rest;       /* the surface's primitives */
    int *place_plus_one;           /* by primitive: in one of those */
    int *parent;                   /* by half; a tree is one side of a patch */
    patch_side *side;              /* by the root of one */
    int *sector, *stack;           /* by element, around one primitive */
    int *listed_plus_one;          /* by element: in the result */
} side_finder;

static void release_finder(side_finder *finder)
{
    pool_release(&finder->memory);
}

static status refuse(const side_finder *finder, const char *why, incidence at)
{
    const simplex part = simplex_part(&finder->op->fields[at.element].map.shape, at.part);
    return FAIL(BAD_INPUT, "%s: the surface of '%s' %s, at %s", finder->goal->origin,
                finder->goal->name, why, format_place(simplex_centre(&part)).text);
}

static bool has_power(const elliptic_problem *problem, int label)
{
    for (int p = 0; p < problem->power_count; p++)
        if (problem->power[p].total != 0 && list_has(problem->power[p].labels, label))
            return true;
    return false;
}

static status add_facet(side_finder *finder, incidence own)
{
    const int *primitive = finder->topology->primitive[own.element],
              label = finder->mesh->element[own.element].label[own.part];
    if (topology_valence(finder->topology, primitive[own.part]) < 2)
        return refuse(finder, "has nothing that flows through it", own);
    if (finder->op->operators[own.element].fixed >> own.part & 1)
        return refuse(finder, "is on a fixed or floating part; ask for that part's flux", own);
    if (finder->problem->layer[label].sheet || has_power(finder->problem, label))
        return refuse(finder, "has a sheet or a power, so that its two sides' fluxes differ", own);
    for (int part = own.part; part; part = (part - 1) & own.part) {
        index_list *list = part == own.part ? &finder->facets : &finder->rest;
        if (finder->place_plus_one[primitive[part]])
            continue;
        TRY(list_add(list, &finder->memory, primitive[part]));
        finder->place_plus_one[primitive[part]] = list->count;
    }
    return OK;
}

/* Of the facet opposite a corner, or -1 if that is not on the surface. */
static int half_of(const side_finder *finder, int element, int v)
{
    const int primitive = finder->topology->primitive[element][facet_part(finder->mesh->dim, v)];
    return finder->place_plus_one[primitive]
               ? 2 * (finder->place_plus_one[primitive] - 1) +
                     (topology_around(finder->topology, primitive)->element != element)
               : -1;
}

static incidence incidence_of(const side_finder *finder, int half)
{
    return topology_around(finder->topology, finder->facets.item[half / 2])[half % 2];
}

static int root_of(const side_finder *finder, int half)
{
    while (finder->parent[half] != half)
        half = finder->parent[half] = finder->parent[finder->parent[half]];
    return half;
}

/* Gives the elements around a primitive the place of the first that they reach without crossing the
 * surface. */
static void find_sectors(const side_finder *finder, const incidence *around, int count)
{
    const int dim = finder->mesh->dim;
    for (int i = 0; i < count; i++)
        finder->sector[around[i].element] = -1 - i;
    for (int first = 0; first < count; first++) {
        int depth = finder->sector[around[first].element] < 0;
        finder->stack[0] = first;
        finder->sector[around[first].element] =
            depth ? first : finder->sector[around[first].element];
        while (depth) {
            const incidence own = around[finder->stack[--depth]];
            for (int v = 0; v <= dim; v++) {
                const int next =
                    own.part >> v & 1 || half_of(finder, own.element, v) >= 0
                        ? -1
                        : topology_neighbour(finder->topology, own.element, facet_part(dim, v));
                if (next < 0 || finder->sector[next] >= 0)
                    continue;
                finder->stack[depth++] = -1 - finder->sector[next];
                finder->sector[next] = first;
            }
        }
    }
}

/* Two facets that meet at a ridge face the same sector with the same side. */
static status join_at_ridge(const side_finder *finder, const incidence *around, int count)
{
    int half[4], found = 0;
    for (int i = 0; i < count; i++) {
        for (int v = 0; v <= finder->mesh->dim; v++) {
            if (around[i].part >> v & 1 || half_of(finder, around[i].element, v) < 0)
                continue;
            if (found == LENGTH(half))
                return refuse(finder, "branches, so it has no two sides", *around);
            half[found++] = half_of(finder, around[i].element, v);
        }
    }
    find_sectors(finder, around, count);
    for (int pair = 0; pair < found * found; pair++) {
        const int a = half[pair / found], b = half[pair % found];
        if (a / 2 == b / 2 || finder->sector[incidence_of(finder, a).element] !=
                                  finder->sector[incidence_of(finder, b).element])
            continue;
        for (int across = 0; across < 2; across++)
            finder->parent[root_of(finder, a ^ across)] = root_of(finder, b ^ across);
        if (root_of(finder, a) == root_of(finder, a ^ 1))
            return refuse(finder, "has only one side", *around);
    }
    return OK;
}

static void survey_sides(const side_finder *finder)
{
    const point origin = finder->op->fields[incidence_of(finder, 0).element].map.shape.corner[0];
    for (int half = 0; half < 2 * finder->facets.count; half++) {
        const incidence own = incidence_of(finder, half);
        const simplex *shape = &finder->op->fields[own.element].map.shape,
                      facet = simplex_part(shape, own.part);
        const point normal = simplex_outward_normal(shape, __builtin_ctz(~(unsigned)own.part));
        const double area = simplex_measure(&facet);
        const int material = finder->mesh->element[own.element].label[whole_part(shape->dim)];
        patch_side *side = &finder->side[root_of(finder, half)];
        side->material = side->material == UNSEEN || side->material == material ? material : MIXED;
        side->area += area;
        side->volume += area * point_dot(normal, point_minus(simplex_centre(&facet), origin));
        side->normal = point_step(side->normal, area, normal);
    }
}

static bool is_closed(const patch_side *side)
{
    return point_length(side->normal) < 0.01 * side->area;
}

/* 1 if a patch's sides are as the model's, -1 if they are swapped, and 0 if nothing tells. */
static int match_sides(const patch_side model[2], const patch_side own[2])
{
    int votes = 0;
    for (int pair = 0; pair < 4; pair++)
        if (model[pair / 2].material == own[pair % 2].material && own[pair % 2].material != MIXED)
            votes += pair / 2 == pair % 2 ? 1 : -1;
    if (votes)
        return votes > 0 ? 1 : -1;
    if (is_closed(model) && is_closed(own))
        return model->volume * own->volume > 0 ? 1 : -1;
    const double cosine = point_dot(model->normal, own->normal) / (model->area * own->area);
    return (cosine > 0.25) - (cosine < -0.25);
}

static flux_side name_side(const macro_mesh *mesh, const patch_side *own, const patch_side *other)
{
    int axis = 0;
    if (own->material > 0 && own->material != other->material)
        for (int rest = own->material; rest; rest = mesh->label[rest].rest)
            if (other->material <= 0 ||
                !label_has_group(mesh, other->material, mesh->label[rest].group))
                return (flux_side){SIDE_OF_GROUP, mesh->label[rest].group};
    if (is_closed(own))
        return (flux_side){own->volume > 0 ? SIDE_INSIDE : SIDE_OUTSIDE};
    for (int a = 1; a < 3; a++)
        axis = fabs(own->normal.x[a]) > fabs(own->normal.x[axis]) ? a : axis;
    return (flux_side){own->normal.x[axis] > 0 ? SIDE_BELOW : SIDE_ABOVE, axis};
}

static status orient_patches(const side_finder *finder, sided_surface *surface)
{
    const patch_side model[2] = {finder->side[root_of(finder, 0)],
                                 finder->side[root_of(finder, 1)]};
    patch_side all[2] = {model[0], model[1]};
    for (int half = 0; half < 2 * finder->facets.count; half += 2) {
        patch_side *own[2] = {&finder->side[root_of(finder, half)],
                              &finder->side[root_of(finder, half + 1)]};
        if (own[0]->sign)
            continue;
        own[0]->sign = half ? match_sides(model, (patch_side[]){*own[0], *own[1]}) : 1;
        own[1]->sign = -own[0]->sign;
        if (!own[0]->sign)
            return refuse(finder,
                          "is in pieces that share no material or direction; give each a group",
                          incidence_of(finder, half));
        for (int s = 0; s < 2; s++)
            if (all[own[s]->sign < 0].material != own[s]->material ||
                own[0]->material == own[1]->material)
                all[own[s]->sign < 0].material = MIXED;
    }
    for (int s = 0; s < 2; s++)
        surface->side[s] = name_side(finder->mesh, &all[s], &all[1 - s]);
    return OK;
}

static status entry_of(const side_finder *finder, int element, pool *memory, sided_surface *surface,
                       sided_element **entry)
{
    if (!finder->listed_plus_one[element]) {
        GROW(memory, surface->element, surface->count);
        sided_element *made = &surface->element[surface->count++];
        *made = (sided_element){finder->op->domain->number[element]};
        finder->listed_plus_one[element] = surface->count;
        for (int v = 0; v <= finder->mesh->dim; v++) {
            const int half = half_of(finder, element, v);
            made->walls |= (half >= 0) << v;
            made->of_facet[v] = (int8_t)(half < 0 ? 0 : finder->side[root_of(finder, half)].sign);
        }
    }
    *entry = &surface->element[finder->listed_plus_one[element] - 1];
    return OK;
}

/* Leaves each sector's sign in the stack. Anything else that takes a flux at the primitive would be
 * in the residuals too. */
static bool is_parted(const side_finder *finder, const incidence *around, int count)
{
    find_sectors(finder, around, count);
    CLEAR(finder->stack, count);
    for (const incidence *own = around; own < around + count; own++) {
        const element_operator *element = &finder->op->operators[own->element];
        int *sign = &finder->stack[finder->sector[own->element]];
        if (element->fixed >> own->part & 1)
            return false;
        for (int v = 0; v <= finder->mesh->dim; v++) {
            const int half = half_of(finder, own->element, v);
            if (own->part >> v & 1 || (half < 0 && !(element->jumps >> v & 1)))
                continue;
            if (half < 0 || *sign == -finder->side[root_of(finder, half)].sign)
                return false;
            *sign = finder->side[root_of(finder, half)].sign;
        }
    }
    return true;
}

static status sign_residuals(const side_finder *finder, index_list primitives, pool *memory,
                             sided_surface *surface)
{
    for (int p = 0; p < primitives.count; p++) {
        const incidence *around = topology_around(finder->topology, primitives.item[p]);
        const int count = topology_valence(finder->topology, primitives.item[p]);
        const bool parted = is_parted(finder, around, count);
        for (int i = 0; i < count && parted; i++) {
            sided_element *entry;
            TRY(entry_of(finder, around[i].element, memory, surface, &entry));
            entry->of_residual[around[i].part] =
                (int8_t)finder->stack[finder->sector[around[i].element]];
        }
    }
    return OK;
}

static status list_facets(side_finder *finder)
{
    const macro_mesh *mesh = finder->mesh;
    NEW(&finder->memory, finder->place_plus_one, finder->topology->primitive_count);
    NEW(&finder->memory, finder->sector, mesh->element_count);
    NEW(&finder->memory, finder->stack, mesh->element_count);
    NEW(&finder->memory, finder->listed_plus_one, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++)
        for (int v = 0; v <= mesh->dim; v++)
            if (list_has(finder->goal->labels, mesh->element[e].label[facet_part(mesh->dim, v)]))
                TRY(add_facet(finder, (incidence){e, facet_part(mesh->dim, v)}));
    NEW(&finder->memory, finder->parent, 2 * finder->facets.count);
    NEW(&finder->memory, finder->side, 2 * finder->facets.count);
    for (int half = 0; half < 2 * finder->facets.count; half++) {
        finder->parent[half] = half;
        finder->side[half].material = UNSEEN;
    }
    return OK;
}

status find_sides(const discrete_operator *op, const elliptic_problem *problem,
                  const solver_goal *goal, pool *memory, sided_surface *surface)
{
    const mesh_topology *topology = &op->domain->topology;
    SCOPED(release_finder)
    side_finder finder = {.op = op,
                          .problem = problem,
                          .goal = goal,
                          .mesh = &op->domain->mesh,
                          .topology = topology->uncut ? topology->uncut : topology};
    TRY(list_facets(&finder));
    if (!finder.facets.count)
        return OK;
    for (int p = 0; p < finder.rest.count; p++) {
        const incidence *around = topology_around(finder.topology, finder.rest.item[p]);
        if (part_dim(around->part) == finder.mesh->dim - 2)
            TRY(join_at_ridge(&finder, around,
                              topology_valence(finder.topology, finder.rest.item[p])));
    }
    survey_sides(&finder);
    TRY(orient_patches(&finder, surface));
    TRY(sign_residuals(&finder, finder.facets, memory, surface));
    return sign_residuals(&finder, finder.rest, memory, surface);
}
