/* Meshes a geometry again while its outline takes too much of the tolerance. */
#include "src/solver.h"

/* The share of the tolerance that the outline may take, at first and at last, and that a new mesh
 * aims at. */
static const double MOST_SHARE = 1.0 / 3, LAST_SHARE = 0.7, AIM = 0.1;
/* Curved elements miss a circle by this power of the angle that they span. */
static const double POWER = 6;
enum { MOST_MESHES = 5, FEWEST_EDGES = 7, MOST_EDGES = 400 };

/* By which a new mesh multiplies the edges of a circle. */
static const double LEAST_FACTOR = 1.5, MOST_FACTOR = 3;

static int edges_for(const elliptic_problem *problem, double excess, double most_factor)
{
    const double now = fmax(GREATER(problem->input.edges_of_circle, FEWEST_EDGES),
                            2 * M_PI / problem->outline_turn);
    return (int)ceil(
        fmin(now * CLAMP(pow(excess / AIM, 1 / POWER), LEAST_FACTOR, most_factor), MOST_EDGES));
}

typedef enum { REPLACED, UNCHANGED, REFUSED } remeshing;

/* Leaves the problem its mesh unless the new one is another, and is allowed. */
static status replace_mesh(klmg_solver *solver, int edges, remeshing *result)
{
    SCOPED(mesh_release) macro_mesh made = {0};
    mesh_request request = mesh_request_of(solver);
    request.edges_of_circle = edges;
    TRY(make_input_mesh(&solver->problem, &request, &made));
    const int most = solver->options.max_macros, count = made.element_count;
    if (most != ABSENT && count > most)
        return FAIL(BAD_INPUT, "it has %d elements, over --max-macros", count);
    *result = count == solver->problem.mesh.element_count ? UNCHANGED : REPLACED;
    if (*result == REPLACED)
        mesh_swap(&solver->problem.mesh, &made);
    return OK;
}

static status mesh_again(klmg_solver *solver, double excess, remeshing *result)
{
    const communicator *ranks = &solver->ranks;
    double factor =
        fmin(pow(remeshing_in_time(&solver->timing), 1.0 / solver->problem.mesh.dim), MOST_FACTOR);
    FROM_ROOT(ranks, factor);
    *result = REFUSED;
    if (factor < LEAST_FACTOR) {
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "the outline takes much of the tolerance, but --max-time leaves no time "
                        "for a finer mesh");
        return OK;
    }
    const int edges = edges_for(&solver->problem, excess, factor);
    solver->timing.begun = wall_time();
    enter_phase(&solver->clock, PHASE_INPUT);
    const status outcome =
        comm_agree(ranks, ranks->rank == 0 ? replace_mesh(solver, edges, result) : OK);
    share_meshing(&solver->problem, ranks);
    FROM_ROOT(ranks, *result);
    if (outcome == BAD_INPUT)
        monitor_message(&solver->monitor, KLMG_WARNING,
                        "the outline takes much of the tolerance, but a finer mesh failed: %s",
                        failure_message());
    if (*result != REPLACED)
        return outcome == BAD_INPUT ? OK : outcome;
    monitor_message(&solver->monitor, KLMG_NOTE,
                    "meshed again with %d edges to a circle, since the outline took too much of "
                    "the tolerance",
                    edges);
    comm_broadcast_counts(ranks, &solver->problem.mesh);
    solver->problem.input.is_new = true;
    return prepare_on_mesh(solver, NULL);
}

status suit_mesh_to_tolerance(klmg_solver *solver)
{
    const solver_options *options = &solver->options;
    remeshing result = UNCHANGED;
    double before = INFINITY;
    if (!has_geometry(&solver->problem) || !has_tolerance(options) ||
        options->geometry == GEOMETRY_STRAIGHT || solver->is_resumed)
        return OK;
    for (int meshes = 1; meshes < MOST_MESHES && result != REFUSED; meshes++) {
        TRY(weigh_outline(solver));
        /* A trial that fails is on a poor mesh. */
        const double excess = solver->outline.failure ? 1 : solver->outline.excess;
        /* A mesh that leaves any room is kept if the last one hardly improved on it, or if the
         * solve costs less than another would. */
        const bool will_do =
            (result == REPLACED && excess > before / 2) || domain_is_polynomial(&solver->domain);
        if (!(excess > (will_do ? LAST_SHARE : MOST_SHARE)))
            break;
        before = excess;
        TRY(mesh_again(solver, excess, &result));
    }
    return OK;
}
