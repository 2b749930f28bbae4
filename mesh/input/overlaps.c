/* Where every inner facet has an element on each side, the number of elements over a point changes
 * only across boundary facets. So an overlap, like a contact, shows next to one: it is enough to
 * look for other elements just inside each boundary facet, and for other facets on it. */
#include "mesh/box_tree.h"
#include "mesh/input/checks.h"

/* Nodes that are meant to meet may be this share of their coordinates apart, since files are often
 * saved with six digits; but no more than the second share of an element's height. */
static const double ROUNDING = 1e-5, MOST_SLACK = 0.01;
/* Facets that have less in common, as a share of the smaller, meet only at their rims. */
static const double LEAST_CONTACT = 0.05;

status check_manifold(const macro_mesh *mesh, const mesh_topology *topology)
{
    for (int p = 0; p < topology->primitive_count; p++) {
        const incidence *around = topology_around(topology, p);
        const int count = topology_valence(topology, p);
        if (part_dim(around->part) != mesh->dim - 1 || count <= 2)
            continue;
        const simplex shape = mesh_simplex(mesh, around->element);
        const simplex facet = simplex_part(&shape, around->part);
        const point at = simplex_centre(&facet);
        return FAIL(BAD_INPUT,
                    "the mesh is non-manifold: %d elements overlap at the %s near %s; "
                    "remove overlapping parts (BooleanFragments in Gmsh) and mesh again",
                    count, mesh->dim == 2 ? "edge" : "face", format_place(at).text);
    }
    return OK;
}

/* A segment, or a convex polygon. */
typedef struct {
    int count;
    point corner[8];
} polygon;

/* Keeps the part where offset + gradient . (x - origin) is not negative. */
static void clip(polygon *shape, point origin, point gradient, double offset)
{
    polygon kept;
    double height[LENGTH(shape->corner)];
    kept.count = 0;
    for (int v = 0; v < shape->count; v++)
        height[v] = offset + point_dot(gradient, point_minus(shape->corner[v], origin));
    for (int v = 0; v < shape->count && kept.count + 2 <= LENGTH(kept.corner); v++) {
        const int next = v + 1 < shape->count ? v + 1 : 0;
        if (height[v] >= 0)
            kept.corner[kept.count++] = shape->corner[v];
        if ((height[v] >= 0) != (height[next] >= 0) && (next || shape->count > 2))
            kept.corner[kept.count++] =
                point_step(shape->corner[v], height[v] / (height[v] - height[next]),
                           point_minus(shape->corner[next], shape->corner[v]));
    }
    shape->count = kept.count;
    COPY(shape->corner, kept.corner, kept.count);
}

static double polygon_measure(const polygon *shape, int dim)
{
    double measure = 0;
    for (int v = 1; v + dim <= shape->count; v++)
        measure += simplex_measure(
            &(simplex){dim, {shape->corner[0], shape->corner[v], shape->corner[v + dim - 1]}});
    return measure;
}

static polygon polygon_of(const simplex *facet)
{
    return (polygon){facet->dim + 1, {facet->corner[0], facet->corner[1], facet->corner[2]}};
}

typedef struct {
    int element;
    simplex shape;
    simplex inset; /* the same facet of its element, were that shrunk by the slack all round */
    point normal;
    double slack;
} boundary_facet;

static boundary_facet describe_facet(const macro_mesh *mesh, int element, int opposite_corner)
{
    const simplex shape = mesh_simplex(mesh, element);
    const int part = facet_part(mesh->dim, opposite_corner);
    point gradient[4];
    double steepness[4] = {0}, sum = 0;
    simplex_gradients(&shape, gradient);
    for (int v = 0; v <= mesh->dim; v++)
        sum += steepness[v] = point_length(gradient[v]);
    const double slack =
        fmin(ROUNDING * (point_length(shape.corner[0]) + simplex_longest_edge(&shape)),
             MOST_SLACK / sum);
    simplex shrunk = shape;
    for (int v = 0; v <= mesh->dim; v++) {
        double barycentric[4];
        for (int c = 0; c < 4; c++)
            barycentric[c] = slack * steepness[c] + (c == v) * (1 - slack * sum);
        shrunk.corner[v] = simplex_point(&shape, barycentric);
    }
    return (boundary_facet){
        .element = element,
        .shape = simplex_part(&shape, part),
        .inset = simplex_part(&shrunk, part),
        .normal = point_scaled(-1 / steepness[opposite_corner], gradient[opposite_corner]),
        .slack = slack};
}

typedef struct {
    pool memory;
    macro_mesh *mesh;
    int facet_count;
    boundary_facet *facet;
    box_tree tree;
    int *component; /* by element; NULL until a contact needs it */
    status outcome;
    /* What is being compared with the facets: an element, or one of them. */
    int current;
    simplex shape;
    bool has_gradients;
    point gradient[4];
} contact_search;

static status list_boundary(contact_search *search, const mesh_topology *topology)
{
    SCOPED_POOL(scratch);
    const macro_mesh *mesh = search->mesh;
    bounding_box *box;
    search->facet_count = 0;
    for (int p = 0; p < topology->primitive_count; p++) {
        const incidence *own = topology_around(topology, p);
        if (topology_valence(topology, p) > 1 || part_dim(own->part) != mesh->dim - 1)
            continue;
        const boundary_facet facet =
            describe_facet(mesh, own->element, __builtin_ctz(~(unsigned)own->part));
        GROW(&search->memory, search->facet, search->facet_count);
        search->facet[search->facet_count++] = facet;
    }
    NEW(&scratch, box, search->facet_count);
    for (int f = 0; f < search->facet_count; f++)
        box[f] = box_around(search->facet[f].shape.corner, mesh->dim, search->facet[f].slack);
    return box_tree_build(box, search->facet_count, &search->memory, &search->tree);
}

static void look_for_overlap(void *context, int f)
{
    contact_search *search = context;
    const boundary_facet *facet = &search->facet[f];
    /* An element so small or so far out has too few digits to tell. */
    if (facet->element == search->current || search->outcome != OK ||
        facet->slack < 1e-14 * point_length(facet->shape.corner[0]))
        return;
    if (!search->has_gradients)
        simplex_gradients(&search->shape, search->gradient);
    search->has_gradients = true;
    polygon common = polygon_of(&facet->inset);
    for (int v = 0; v <= search->shape.dim && common.count; v++)
        clip(&common, search->shape.corner[v == 0], search->gradient[v], 0);
    if (common.count)
        search->outcome = FAIL(
            BAD_INPUT,
            "elements overlap near %s: two parts fill the same space. In Gmsh, cut one "
            "out of the other (BooleanDifference) or join them (BooleanFragments), and mesh "
            "again%s",
            format_place(common.corner[0]).text,
            search->mesh->curved_count
                ? ". If a curved gap parts them, mesh finer, so that the corners alone keep it open"
                : "");
}

/* Within the facet's own line or plane, the gradient of a corner's barycentric coordinate. */
static point gradient_within(const simplex *facet, int corner)
{
    point gradient[4];
    if (facet->dim == 2) {
        simplex_gradients(facet, gradient);
        return gradient[corner];
    }
    const point edge = point_minus(facet->corner[corner], facet->corner[1 - corner]);
    return point_scaled(1 / point_dot(edge, edge), edge);
}

/* Whether the smaller facet lies on the larger. If so, gives a point of both. */
static bool lies_on(const boundary_facet *small, const boundary_facet *large, point *at)
{
    const simplex *below = &large->shape;
    polygon common = polygon_of(&small->shape);
    for (int v = 0; v <= below->dim; v++)
        clip(&common, below->corner[v], gradient_within(below, v), 1);
    *at = (point){{0}};
    for (int v = 0; v < common.count; v++) {
        if (fabs(point_dot(large->normal, point_minus(common.corner[v], below->corner[0]))) >
            small->slack + large->slack)
            return false;
        *at = point_step(*at, 1.0 / common.count, common.corner[v]);
    }
    return polygon_measure(&common, below->dim) > LEAST_CONTACT * simplex_measure(&small->shape);
}

/* Whether a corner of one facet lies on the other, but at none of its corners. */
static bool hangs_on(const simplex *facet, const simplex *other, point *at)
{
    for (int c = 0; c <= facet->dim; c++) {
        bool hangs = true;
        for (int v = 0; v <= other->dim; v++) {
            const double below_one = point_dot(gradient_within(other, v),
                                               point_minus(other->corner[v], facet->corner[c]));
            hangs &= below_one > MOST_SLACK && below_one < 1 + MOST_SLACK;
        }
        if (hangs) {
            *at = facet->corner[c];
            return true;
        }
    }
    return false;
}

static status note_contact(contact_search *search, const boundary_facet *small,
                           const boundary_facet *large, point at)
{
    mesh_faults *faults = &search->mesh->faults;
    int components;
    if (!search->component) {
        NEW(&search->memory, search->component, search->mesh->element_count);
        TRY(mesh_components(search->mesh, search->component, &components));
    }
    const bool joined = search->component[small->element] == search->component[large->element];
    note_finding(joined && hangs_on(&small->shape, &large->shape, &at) ? &faults->hanging
                                                                       : &faults->touching,
                 &at);
    return OK;
}

static void look_for_contact(void *context, int f)
{
    contact_search *search = context;
    const boundary_facet *own = &search->facet[search->current], *other = &search->facet[f];
    if (f <= search->current || search->outcome != OK ||
        point_dot(own->normal, other->normal) > -0.99)
        return;
    const bool is_smaller = simplex_measure(&own->shape) < simplex_measure(&other->shape);
    const boundary_facet *small = is_smaller ? own : other, *large = is_smaller ? other : own;
    point at;
    if (own->element != other->element && lies_on(small, large, &at))
        search->outcome = note_contact(search, small, large, at);
}

static void release_search(contact_search *search)
{
    pool_release(&search->memory);
}

status check_overlaps(macro_mesh *mesh, const mesh_topology *topology)
{
    SCOPED(release_search) contact_search search = {.mesh = mesh};
    TRY(list_boundary(&search, topology));
    for (search.current = 0; search.current < mesh->element_count; search.current++) {
        search.shape = mesh_simplex(mesh, search.current);
        search.has_gradients = false;
        const bounding_box box = box_around(search.shape.corner, mesh->dim + 1, 0);
        box_tree_search(&search.tree, &box, look_for_overlap, &search);
        TRY(search.outcome);
    }
    for (search.current = 0; search.current < search.facet_count; search.current++) {
        const boundary_facet *own = &search.facet[search.current];
        const bounding_box box = box_around(own->shape.corner, mesh->dim, own->slack);
        box_tree_search(&search.tree, &box, look_for_contact, &search);
    }
    return search.outcome;
}
