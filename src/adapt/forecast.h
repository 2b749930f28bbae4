/* What it would cost to reach an error, by more levels or by a graded mesh. Costs are in the time
 * that a solve spends on one node of a very fine level. */
#ifndef KLMG_FORECAST_H
#define KLMG_FORECAST_H

#include "src/estimate/estimator.h"

/* Green tetrahedra add error, so a step must aim for this share of it or less to gain anything. */
static const double LEAST_STEP_IN_3D = 0.5;

typedef struct {
    const error_estimate *last;
    int dim;
    int order;    /* the error's best rate is h to this power */
    double error; /* to be reached */
    bool thin;    /* the mesh is best left alone */
} forecast;

/* Of solving on one element. */
double element_cost(int dim, int level);
/* The elements that come with each that grading asks for. */
double closure_factor(int dim);
/* By which steering, and the slower cycles on green elements, multiply the time. */
double grading_overhead(int dim, bool thin);
/* Whether closure would turn many of the elements into flat ones. */
bool is_best_left_alone(const macro_mesh *mesh);

/* The elements that an ideally graded mesh needs on a level. */
double ideal_count(const forecast *ahead, int level);
/* Those that refinement and its closure are likely to make for that. */
double likely_count(const forecast *ahead, int level);
/* Of the steps towards that mesh, and of the solve on it. */
double graded_cost(const forecast *ahead, int level);

/* The first level above the last on which the mesh will do as it is; perhaps one too high to exist.
 */
int uniform_level(const forecast *ahead);
double uniform_cost(const forecast *ahead, int level);

#endif
