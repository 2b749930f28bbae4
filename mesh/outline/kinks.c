/* From the kinks between the outline's facets to the gap between them and the true outline. Two
 * facets of order p and height H that meet at an angle theta along a ridge of length l each leave
 * out a volume of theta l H^2 / (24 c_p). */
#include "mesh/features.h"
#include "mesh/outline/arcs.h"
#include "mesh/outline/outline.h"
#include "mesh/outline/seams.h"

/* c_p: the slope of the interpolation's error at its ends over its mean, relative to order 1. */
static const double KINK_OVER_GAP[MAX_ORDER + 1] = {0, 1, 5, 10, 21, 30.5};
/* The same for a gap that swings to both sides, relative to the edge's length. In 2D, the kinks
 * tell such an edge from one of an ellipse, whose middle node is off centre by right. */
static const double KINK_OVER_SWING = 16;
/* In radians. Within one entity, a sharper kink needs more evidence not to be a corner. */
static const double MOST_IN_AN_ENTITY = 1.4;
/* As MOST_UNKNOWN, between curved facets. */
static const double MOST_UNKNOWN_CURVED = 0.25;

/* Between two entities the outline may have a corner, or go on with the same tangent. */
typedef enum { CORNER, JUNCTION, SMOOTH, SHARP_IN_AN_ENTITY } ridge_kind;

/* A facet's side of a ridge, which is a vertex in 2D and an edge in 3D. */
typedef struct {
    int facet, part; /* the part is of the facet's element */
    int other;       /* the side that continues it most nearly straight, or -1 */
    int next;        /* around the same ridge, or -1 */
    double kink;     /* positive if the other falls away below the facet's normal */
    ridge_kind kind;
} ridge_side;

typedef struct {
    incidence own;
    int entity;
    bool is_flat;
    int patch;        /* towards the root of the facets that smooth ridges join */
    double most_kink; /* of those ridges; valid at the root */
    double spread;    /* likewise, about the widest angle between their planes */
    point normal;
} outline_facet;

typedef struct {
    pool memory;
    key_map first_side; /* by ridge */
    macro_mesh *mesh;
    int facet_count;
    outline_facet *facet;
    ridge_side *side; /* dim to a facet */
    bool *is_kinked;  /* by vertex */
} outline_survey;

static int corner_outside(int part, int whole)
{
    return __builtin_ctz((unsigned)(whole ^ part));
}

static geometric_entity entity_of_vertex(const outline_survey *survey, int vertex)
{
    const geometric_entity *inside = survey->mesh->origin.inside;
    return inside ? inside[vertex] : (geometric_entity){0};
}

/* At a point of a ridge: the facet's normal, and the direction that leads into the facet. */
static void frame_at(const outline_survey *survey, const ridge_side *side, double along,
                     point *normal, point *inward)
{
    const incidence own = survey->facet[side->facet].own;
    const element_map map = mesh_map(survey->mesh, own.element);
    double barycentric[4] = {0};
    int end[3];
    part_orientation(survey->mesh->element[own.element].vertex, side->part, end);
    barycentric[end[0]] = part_dim(side->part) ? 1 - along : 1;
    barycentric[end[1]] += part_dim(side->part) ? along : 0;
    const simplex tangent = map_tangent(&map, barycentric);
    *inward =
        point_minus(tangent.corner[corner_outside(side->part, own.part)], tangent.corner[end[0]]);
    if (tangent.dim == 2) {
        const point plane = point_cross(point_minus(map.shape.corner[1], map.shape.corner[0]),
                                        point_minus(map.shape.corner[2], map.shape.corner[0]));
        *normal = point_unit(point_cross(plane, *inward));
    } else {
        const point ridge = point_unit(point_minus(tangent.corner[end[1]], tangent.corner[end[0]]));
        *inward = point_step(*inward, -point_dot(*inward, ridge), ridge);
        *normal = point_unit(point_cross(ridge, *inward));
    }
    *inward = point_unit(*inward);
    *normal =
        point_scaled(copysign(1, point_dot(*normal, survey->facet[side->facet].normal)), *normal);
}

/* The mean along the ridge, by Gauss's three points. */
static double kink_between(const outline_survey *survey, const ridge_side *side,
                           const ridge_side *other)
{
    const bool varies = survey->mesh->dim == 3 && !(survey->facet[side->facet].is_flat &&
                                                    survey->facet[other->facet].is_flat);
    double mean = 0;
    for (int q = -varies; q <= varies; q++) {
        point normal, inward, unused, onward;
        frame_at(survey, side, 0.5 + q * sqrt(0.15), &normal, &inward);
        frame_at(survey, other, 0.5 + q * sqrt(0.15), &unused, &onward);
        mean += (varies ? (q ? 5 : 8) / 18.0 : 1) *
                atan2(-point_dot(onward, normal), -point_dot(onward, inward));
    }
    return mean;
}

static bool is_flat(const element_map *map, int part, point normal)
{
    barycentric_point node[MAX_MAP_TERMS];
    const double noise = 1e-9 * simplex_longest_edge(&map->shape);
    bool flat = true;
    for (int n = map->bend ? lattice_nodes(map->shape.dim, map->order, node) : 0; n-- > 0;)
        if (node[n].at[corner_outside(part, whole_part(map->shape.dim))] == 0)
            flat &= fabs(point_dot(map_bend(map, node[n].at), normal)) <= noise;
    return flat;
}

/* A straight edge that is a whole curve has no kinks of its own. It may be an arc if the geometry
 * has a centre for it, and then a kink as wide as the arc is no corner. */
static double widest_arc(const outline_survey *survey, incidence own)
{
    const macro_mesh *mesh = survey->mesh;
    double widest = 0;
    for (int e = 0; e < edge_count(mesh->dim) && !mesh->curved_count; e++) {
        const map_key ends = simplex_key(mesh->element[own.element].vertex, edge_part(e));
        const geometric_entity a = entity_of_vertex(survey, ends.word[0]),
                               b = entity_of_vertex(survey, ends.word[1]);
        if ((edge_part(e) & own.part) == edge_part(e) && a.tag && b.tag && !a.dim && !b.dim)
            widest =
                fmax(widest, arc_around(mesh->origin.loose, mesh->origin.loose_count,
                                        mesh->vertex[ends.word[0]], mesh->vertex[ends.word[1]]));
    }
    return widest;
}

static status add_facet(outline_survey *survey, incidence own)
{
    const macro_mesh *mesh = survey->mesh;
    const element_map map = mesh_map(mesh, own.element);
    const int *vertex = mesh->element[own.element].vertex, f = survey->facet_count++;
    const point normal =
        simplex_outward_normal(&map.shape, corner_outside(own.part, whole_part(mesh->dim)));
    survey->facet[f] = (outline_facet){.own = own,
                                       .entity = mesh_entity(mesh, own.element, own.part),
                                       .is_flat = is_flat(&map, own.part, normal),
                                       .patch = f,
                                       .most_kink = widest_arc(survey, own),
                                       .normal = normal};
    for (int v = 0, s = f * mesh->dim; v <= mesh->dim; v++) {
        if (!(own.part >> v & 1))
            continue;
        int first = s;
        survey->side[s] = (ridge_side){
            .facet = f, .part = own.part ^ 1 << v, .other = -1, .next = -1, .kink = INFINITY};
        TRY(key_map_intern(&survey->first_side, simplex_key(vertex, survey->side[s].part), &first));
        if (first != s) {
            survey->side[s].next = survey->side[first].next;
            survey->side[first].next = s;
        }
        s++;
    }
    return OK;
}

static map_key ridge_key(const outline_survey *survey, const ridge_side *side)
{
    return simplex_key(survey->mesh->element[survey->facet[side->facet].own.element].vertex,
                       side->part);
}

static void find_continuation(outline_survey *survey, ridge_side *side)
{
    /* Where very many facets meet, none continues another. */
    enum { MOST_AROUND = 16 };
    const map_key ridge = ridge_key(survey, side);
    int around = 0;
    for (int s = key_map_find(&survey->first_side, ridge); s >= 0 && around++ < MOST_AROUND;
         s = survey->side[s].next) {
        const double kink =
            side == &survey->side[s] ? INFINITY : kink_between(survey, side, &survey->side[s]);
        if (fabs(kink) < fabs(side->kink)) {
            side->kink = kink;
            side->other = s;
        }
    }
    if (side->other < 0)
        return;
    side->kind = around > 2 ? JUNCTION : SMOOTH;
    if (survey->facet[side->facet].is_flat &&
        survey->facet[survey->side[side->other].facet].is_flat && fabs(side->kink) < LEAST_KINK)
        side->kink = 0;
    for (int v = 0; v <= part_dim(side->part); v++)
        survey->is_kinked[ridge.word[v]] |= side->kink != 0;
}

/* Whether the outline is flat all round one of its corners, as it is on a polyhedron's face. */
static bool lies_in_a_plane(const outline_survey *survey, const outline_facet *facet)
{
    const map_key corners =
        simplex_key(survey->mesh->element[facet->own.element].vertex, facet->own.part);
    bool found = false;
    for (int v = 0; v < survey->mesh->dim; v++)
        found |= !survey->is_kinked[corners.word[v]];
    return found && facet->is_flat;
}

static ridge_kind classify(const outline_survey *survey, const ridge_side *side)
{
    const int dim = survey->mesh->dim;
    const outline_facet *own = &survey->facet[side->facet],
                        *other = &survey->facet[survey->side[side->other].facet];
    const map_key ridge = ridge_key(survey, side);
    const geometric_entity a = entity_of_vertex(survey, ridge.word[0]),
                           b = entity_of_vertex(survey, ridge.word[dim - 2]);
    const bool curved = survey->mesh->curved_count > 0,
               placed = a.tag && b.tag && GREATER(a.dim, b.dim) < dim,
               sharp = !(fabs(side->kink) < MOST_IN_AN_ENTITY),
               in_a_plane = lies_in_a_plane(survey, own) || lies_in_a_plane(survey, other);
    const ridge_kind between = sharp ? CORNER : JUNCTION, within = !sharp ? SMOOTH
                                                                   : curved || in_a_plane
                                                                       ? CORNER
                                                                       : SHARP_IN_AN_ENTITY;
    if (side->kind == JUNCTION || (curved && own->is_flat && other->is_flat && side->kink != 0) ||
        (!placed && in_a_plane))
        return between;
    if (own->entity > 0 && other->entity > 0)
        return own->entity == other->entity ? within : between;
    /* An edge between two different curves crosses a surface. */
    if (placed)
        return GREATER(a.dim, b.dim) == dim - 1             ? within
               : a.dim == 1 && b.dim == 1 && a.tag != b.tag ? within
                                                            : between;
    return fabs(side->kink) < (curved ? MOST_UNKNOWN_CURVED : MOST_UNKNOWN) ? SMOOTH : CORNER;
}

static outline_facet *patch_of(const outline_survey *survey, int f)
{
    outline_facet *facet = survey->facet;
    while (facet[f].patch != f)
        f = facet[f].patch = facet[facet[f].patch].patch;
    return &facet[f];
}

static void join(outline_survey *survey, const ridge_side *side)
{
    outline_facet *own = patch_of(survey, side->facet),
                  *other = patch_of(survey, survey->side[side->other].facet);
    own->most_kink = fmax(fmax(own->most_kink, other->most_kink), fabs(side->kink));
    other->patch = own->patch;
}

/* An entity of a real geometry has no corner inside, however coarse its mesh. One that may be made
 * up must at least be curved elsewhere. */
static bool is_coarsely_curved(const outline_survey *survey, const ridge_side *side)
{
    const entity_evidence evidence = survey->mesh->origin.evidence;
    return evidence == ENTITIES_WITH_BOUNDS ||
           (evidence == ENTITIES_OF_THEIR_OWN &&
            (patch_of(survey, side->facet)->most_kink > 0 ||
             patch_of(survey, survey->side[side->other].facet)->most_kink > 0));
}

static void join_patches(outline_survey *survey)
{
    ridge_side *end = survey->side + (ptrdiff_t)survey->facet_count * survey->mesh->dim;
    for (ridge_side *side = survey->side; side < end; side++) {
        side->kind = side->other < 0 ? CORNER : classify(survey, side);
        if (side->kind == SMOOTH)
            join(survey, side);
    }
    for (ridge_side *side = survey->side; side < end; side++)
        if (side->kind == SHARP_IN_AN_ENTITY && is_coarsely_curved(survey, side))
            join(survey, side);
    for (ridge_side *side = survey->side; side < end; side++)
        if (side->kind == SHARP_IN_AN_ENTITY)
            side->kind = is_coarsely_curved(survey, side) ? SMOOTH : CORNER;
}

/* From the root's normal to the farthest, and from that to its farthest. */
static status measure_spreads(outline_survey *survey)
{
    point *from, *farthest;
    NEW(&survey->memory, from, survey->facet_count);
    NEW(&survey->memory, farthest, survey->facet_count);
    for (int round = 0; round < 2; round++) {
        for (int f = 0; f < survey->facet_count; f++)
            from[f] = round ? farthest[f] : (farthest[f] = survey->facet[f].normal);
        for (int f = 0; f < survey->facet_count; f++) {
            outline_facet *patch = patch_of(survey, f);
            const ptrdiff_t root = patch - survey->facet;
            const point normal = survey->facet[f].normal;
            const double angle = acos(fmin(fabs(point_dot(normal, from[root])), 1));
            farthest[root] = angle > patch->spread ? normal : farthest[root];
            patch->spread = fmax(patch->spread, angle);
        }
    }
    return OK;
}

/* A long bend may be one flat facet wide, and show its curve only at its ends. Those then turn by
 * about as much as its sides are kinked. */
static bool spans_a_bend(const outline_survey *survey, const ridge_side *side)
{
    const double ratio = patch_of(survey, side->facet)->spread / fabs(side->kink);
    return survey->mesh->dim == 3 && !survey->mesh->curved_count && ratio > 0.8 && ratio < 1.7;
}

/* The facet's height over the ridge, and the ridge's length. */
static double height_over(const outline_survey *survey, const ridge_side *side, double *length)
{
    const incidence own = survey->facet[side->facet].own;
    const simplex shape = mesh_simplex(survey->mesh, own.element);
    const simplex facet = simplex_part(&shape, own.part), ridge = simplex_part(&shape, side->part);
    *length = simplex_measure(&ridge);
    return facet.dim * simplex_measure(&facet) / *length;
}

/* The kink that a mirror image of the facet would make; NaN at a corner. */
static double own_kink(const outline_survey *survey, const ridge_side *side)
{
    if (side->kind == CORNER)
        return NAN;
    const ridge_side *other = &survey->side[side->other];
    const double most = patch_of(survey, side->facet)->most_kink,
                 beyond = patch_of(survey, other->facet)->most_kink;
    if (side->kind == JUNCTION && !(fabs(side->kink) <= 1.25 * most) && !spans_a_bend(survey, side))
        return NAN;
    double length;
    const double height = height_over(survey, side, &length);
    /* A plane has no share in the kink. */
    return 2 * side->kink *
           (beyond == 0 ? 1 : height / (height + height_over(survey, other, &length)));
}

/* By the edge that has the widest. A triangle's other edges may be straight. */
static double gap_by_edges(const outline_survey *survey, const outline_facet *facet,
                           point (*gap_of)(const element_map *, int))
{
    const element_map map = mesh_map(survey->mesh, facet->own.element);
    double most = 0;
    for (int e = 0; e < edge_count(map.shape.dim) && !facet->is_flat; e++) {
        const double gap = (edge_part(e) & facet->own.part) == edge_part(e)
                               ? point_dot(gap_of(&map, e), facet->normal)
                               : 0;
        most = fabs(gap) > fabs(most) ? gap : most;
    }
    return most / (map.shape.dim - 1);
}

/* The mean distance from the facet to the true outline, along its normal. */
static double mean_gap(const outline_survey *survey, int f)
{
    const macro_mesh *mesh = survey->mesh;
    double volume = 0, area = 1, most_swing = 0;
    int known = 0;
    for (int s = f * mesh->dim; s < (f + 1) * mesh->dim; s++) {
        double length;
        const double kink = own_kink(survey, &survey->side[s]),
                     height = height_over(survey, &survey->side[s], &length);
        area = length * height / (mesh->dim - 1);
        volume += isnan(kink) ? 0 : kink * length * height * height / 24;
        known += !isnan(kink);
        most_swing = fmax(most_swing, fabs(kink) * height / KINK_OVER_SWING);
    }
    /* A curve bends at a corner as it does next to it. */
    volume *= mesh->dim == 2 && known == 1 ? 2 : 1;
    const double by_kinks = volume / area / KINK_OVER_GAP[mesh_order(mesh)],
                 by_arcs =
                     known < mesh->dim ? gap_by_edges(survey, &survey->facet[f], gap_to_circle) : 0,
                 swing = mesh_order(mesh) == 2
                             ? gap_by_edges(survey, &survey->facet[f], swing_of_parabola)
                             : 0,
                 mean = fabs(by_arcs) > fabs(by_kinks) ? by_arcs : by_kinks;
    return mean + copysign(known && mesh->dim == 2 ? fmin(fabs(swing), most_swing) : swing, mean);
}

static void release_survey(outline_survey *survey)
{
    key_map_release(&survey->first_side);
    pool_release(&survey->memory);
}

status find_outline_moves(macro_mesh *mesh, const mesh_topology *topology)
{
    SCOPED(release_survey) outline_survey survey = {.mesh = mesh};
    SCOPED_FIT(fit);
    bool *is_feature;
    int count = 0, *listed = NULL;
    TRY(mark_features(mesh, topology, BY_GROUPS, &survey.memory, &is_feature));
    for (int p = 0; p < topology->primitive_count; p++) {
        if (!is_feature[p] || part_dim(topology_around(topology, p)->part) != mesh->dim - 1)
            continue;
        GROW(&survey.memory, listed, count);
        listed[count++] = p;
    }
    NEW(&survey.memory, survey.facet, count);
    NEW(&survey.memory, survey.side, (int64_t)count * mesh->dim);
    NEW(&survey.memory, survey.is_kinked, mesh->vertex_count);
    for (int f = 0; f < count; f++)
        TRY(add_facet(&survey, *topology_around(topology, listed[f])));
    for (int s = 0; s < count * mesh->dim; s++)
        find_continuation(&survey, &survey.side[s]);
    join_patches(&survey);
    TRY(measure_spreads(&survey));
    for (int f = 0; f < count; f++)
        TRY(demand_gap(&fit, mesh, survey.facet[f].own, mean_gap(&survey, f)));
    TRY(demand_seam_shifts(mesh, topology, is_feature, &fit));
    return add_fitted_moves(&fit, mesh);
}
