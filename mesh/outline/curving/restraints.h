/* What holds a vertex, an edge or a face to the outline. */
#ifndef KLMG_RESTRAINTS_H
#define KLMG_RESTRAINTS_H

#include "mesh/outline/curving/model.h"

/* Symmetric. */
typedef struct {
    point row[3];
} quadratic_form;

static inline void form_add_square(quadratic_form *form, double weight, point v)
{
    for (int axis = 0; axis < 3; axis++)
        form->row[axis] = point_step(form->row[axis], weight * v.x[axis], v);
}

static inline void form_add(quadratic_form *form, double weight, const quadratic_form *other)
{
    for (int axis = 0; axis < 3; axis++)
        form->row[axis] = point_step(form->row[axis], weight, other->row[axis]);
}

static inline point form_times(const quadratic_form *form, point v)
{
    return (point){
        {point_dot(form->row[0], v), point_dot(form->row[1], v), point_dot(form->row[2], v)}};
}

/* The squared distances by which a move leaves the flat, straight and pointed features that hold
 * the primitive, and the curved ones. */
typedef struct {
    quadratic_form flat, curved;
} restraint;

/* `is_feature` is from mark_features. */
restraint find_restraint(const macro_mesh *mesh, const mesh_topology *topology,
                         const outline_model *model, const bool *is_feature, int primitive);

#endif
