/* The places at which the mender watches an element: its straight self, which only its vertices
 * change; the nodes of a lattice; and points and cells between those, where it was found to be
 * worse. */
#ifndef KLMG_SAMPLES_H
#define KLMG_SAMPLES_H

#include "mesh/outline/curving/bends.h"
#include "mesh/outline/curving/distortion.h"

/* Of the functions that move. Higher degrees add little freedom. */
enum { MOVING_DEGREE = 3, MOST_FUNCTIONS = 4 + 10 + 20 };
enum { SAMPLE_LATTICE = 4, MOST_COMMON = 1 + 35, MOST_EXTRA = 24 };

/* What all elements share. */
typedef struct {
    const bend_editor *editor;
    int function_count, first_of_degree[MOVING_DEGREE + 1], common_count;
    part_function function[MOST_FUNCTIONS];
    barycentric_point node[MOST_COMMON];
    point slope[MOST_FUNCTIONS][MOST_COMMON];
} sample_plan;

void plan_samples(const bend_editor *editor, sample_plan *plan);

/* A point, or a cell between these corners. */
typedef struct {
    bool is_cell;
    barycentric_point corner[4];
    point hat[4]; /* a cell's gradients, in the straight element */
} extra_place;

typedef struct {
    int element, count;
    double sign;
    point gradient[4], normal; /* of the straight element, before any of its vertices moved */
    deformation sample[MOST_COMMON + MOST_EXTRA];
    extra_place extra[MOST_EXTRA];
} sampled_element;

void sample_element(const sample_plan *plan, int element, bool is_folded, sampled_element *own);
/* Adds its worst point and its worst cell, where their Jacobian is under `least`. */
void look_closer(const sample_plan *plan, double least, sampled_element *own);

/* A sample that nothing moves. The first is the straight element's. */
moving_sample at_rest(const sampled_element *own, int sample);
/* All, as one of its functions would move them. */
void list_samples(const sample_plan *plan, const sampled_element *own, part_function function,
                  moving_sample *sample);
/* Adds a multiple of the function that they were listed for. */
void move_samples(sampled_element *own, const moving_sample *sample, point multiple);

#endif
