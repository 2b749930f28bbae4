/* Integrals of an element's polynomials over one of its parts. */
#ifndef KLMG_POLYNOMIAL_INTEGRALS_H
#define KLMG_POLYNOMIAL_INTEGRALS_H

#include "codelets/cpu/element.h"

/* Results are by the part's own nodes, which are `node` of the element's. */
typedef struct {
    const kernel_set *kernels;
    const element_map *map;
    int part;
    const lagrange_rule *rule;
    const int *node;
    part_samples samples;
} part_quadrature;

/* `varies` is for a field that is not constant. */
void begin_quadrature(part_quadrature *own, const kernel_set *kernels,
                      const lagrange_element *reference, const element_map *map, int part,
                      bool varies);

static inline bool field_varies(const scalar_field *field)
{
    return field && !field_is_constant(field);
}

/* Of one of its points, in the element. */
barycentric_point quadrature_place(const part_quadrature *own, int q);

/* Sets the values at the nodes inside an edge or a face, given those on its rim, so that the
 * polynomial has the field's moments there. Interpolation would leave an error in the mean, which
 * pollutes the whole solution. `value` is by the part's nodes. */
status fit_inner_nodes(const part_quadrature *own, const lagrange_element *reference,
                       const scalar_field *field, double *value);

/* Times a field, or 1 if that is NULL. */
status integrate_moments(const part_quadrature *own, const scalar_field *field,
                         double moment[NODE_ROOM]);
/* Adds the forms with these coefficients, which may be NULL, as a form_kernel does; and the mass
 * matrix's row sums. */
status integrate_forms(const part_quadrature *own, const scalar_field *stiffness,
                       const scalar_field *mass, double (*matrix)[NODE_ROOM], double *row_sum);

/* The alpha of the Robin condition opposite a corner, or NULL. A constant is made in `room`. */
const scalar_field *film_of(const element_operator *element, const element_fields *fields, int wall,
                            scalar_field *room);

#endif
