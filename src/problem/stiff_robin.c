/* Under a huge alpha, the flux alpha (g / alpha - u) is lost in the rounding of u, and the film's
 * resistance 1 / alpha is nothing beside the body's. From where the first error is the larger, the
 * condition is taken as u = g / alpha. */
#include "mesh/topology.h"
#include "src/problem/problem.h"

#include <float.h>

/* The film may be at most this share of the resistance of the thinnest element behind it. */
static const double MOST_NEGLECTED = 1e-6;

typedef struct {
    pool memory;
    elliptic_problem *problem;
    double *kappa;     /* by element */
    double resistance; /* of the whole body, at most, for a unit of area */
    mesh_topology topology;
} body_survey;

static status survey_body(body_survey *body)
{
    const macro_mesh *mesh = &body->problem->mesh;
    const double extent = mesh_extent(mesh);
    NEW(&body->memory, body->kappa, mesh->element_count);
    for (int e = 0; e < mesh->element_count; e++) {
        TRY(central_kappa(body->problem, e, &body->kappa[e]));
        const element_map map = mesh_map(mesh, e);
        body->resistance =
            fmax(body->resistance, extent / body->kappa[e] / (map.tensor ? map.tensor->mean : 1));
    }
    return OK;
}

/* The greatest kappa over height among the condition's facets. Infinite if one is inside. */
static double conductance_behind(const body_survey *body, const condition *robin)
{
    const macro_mesh *mesh = &body->problem->mesh;
    double most = 0;
    for (int e = 0; e < mesh->element_count; e++) {
        for (int v = 0; v <= mesh->dim; v++) {
            const int part = facet_part(mesh->dim, v);
            if (facet_condition(body->problem, mesh, &body->topology, e, v) != robin)
                continue;
            if (topology_neighbour(&body->topology, e, part) >= 0)
                return INFINITY;
            const element_map map = mesh_map(mesh, e);
            point gradient[4];
            simplex_gradients(&map.shape, gradient);
            most = fmax(most, body->kappa[e] * point_dot(point_unit(gradient[v]),
                                                         tensor_times(map.tensor, gradient[v])));
        }
    }
    return most;
}

/* The share of the resistance that a fixed value would neglect, if that is the better choice. */
static status weigh_film(body_survey *body, const condition *robin, double *neglected)
{
    *neglected = NAN;
    if (!robin || !robin->alpha || !field_is_constant(robin->alpha))
        return OK;
    if (!body->kappa)
        TRY(survey_body(body));
    const double alpha = robin->alpha->constant, biot = alpha * body->resistance;
    if (biot * biot * DBL_EPSILON < 1)
        return OK;
    if (!body->topology.primitive)
        TRY(topology_build(&body->problem->mesh, &body->memory, &body->topology));
    const double share = conductance_behind(body, robin) / alpha;
    *neglected = share > fmin(MOST_NEGLECTED, DBL_EPSILON * biot) ? NAN : share;
    return OK;
}

/* Label 0 stands for the rest of the boundary. */
static condition *condition_of(const elliptic_problem *problem, int label)
{
    return label ? problem->condition[label] : problem->elsewhere;
}

static status weigh_films(elliptic_problem *problem, double *neglected)
{
    body_survey body = {.problem = problem};
    status outcome = OK;
    for (int label = 0; label < problem->mesh.label_count && outcome == OK; label++)
        outcome = weigh_film(&body, condition_of(problem, label), &neglected[label]);
    pool_release(&body.memory);
    return outcome;
}

static status fix_values(elliptic_problem *problem, const double *neglected, run_monitor *monitor)
{
    for (int label = 0; label < problem->mesh.label_count; label++) {
        condition *robin = condition_of(problem, label);
        scalar_field *value;
        if (isnan(neglected[label]) || !robin->alpha)
            continue;
        const double alpha = robin->alpha->constant;
        NEW(&problem->memory, value, 1);
        TRY(field_times(robin->value, 1 / alpha, &problem->memory, value));
        monitor_message(monitor, KLMG_NOTE,
                        "%s: using u = EXPR/ALPHA, since ALPHA = %g leaves no difference",
                        value->name, alpha);
        /* A condition that was given as Dirichlet holds where the two meet. */
        *robin = (condition){
            .kind = OPTION_DIRICHLET, .value = value, .precedence = robin->precedence - INT32_MAX};
        problem->idealisation = fmax(problem->idealisation, neglected[label]);
    }
    return OK;
}

status fix_stiff_robins(elliptic_problem *problem, const communicator *ranks, run_monitor *monitor)
{
    SCOPED_POOL(scratch);
    double *neglected;
    NEW_ON_ALL(ranks, &scratch, neglected, problem->mesh.label_count);
    TRY(comm_agree(ranks, ranks->rank == 0 ? weigh_films(problem, neglected) : OK));
    comm_broadcast(ranks, neglected, (size_t)problem->mesh.label_count * sizeof *neglected);
    return comm_agree(ranks, fix_values(problem, neglected, monitor));
}
