#include "codelets/cpu/polynomial/integrals.h"

void begin_quadrature(part_quadrature *own, const kernel_set *kernels,
                      const lagrange_element *reference, const element_map *map, int part,
                      bool varies)
{
    own->kernels = kernels;
    own->map = map;
    own->part = part;
    own->rule = &(varies && part_dim(part) < LENGTH(reference->data_rule)
                      ? reference->data_rule
                      : reference->rule)[part_dim(part)];
    own->node = reference->on_part[part];
    kernels->sample_part(map, part, own->rule, &own->samples);
}

barycentric_point quadrature_place(const part_quadrature *own, int q)
{
    barycentric_point place;
    for (int v = 0, c = 0; v < 4; v++)
        place.at[v] = own->part >> v & 1 ? own->rule->barycentric[c++][q] : 0;
    return place;
}

static status sample_field(const part_quadrature *own, const scalar_field *field, double *value)
{
    if (!field_varies(field)) {
        for (int q = 0; q < own->rule->count; q++)
            value[q] = field ? field->constant : 1;
        return OK;
    }
    field_sampler sampler = {own->kernels, field, value, own->map};
    for (int q = 0; q < own->rule->count; q++)
        sample_point(&sampler, simplex_point(&own->map->shape, quadrature_place(own, q).at));
    return sample_finish(&sampler);
}

/* Overwrites the values at the points. */
static void sum_moments(const part_quadrature *own, double *value, double *moment)
{
    for (int q = 0; q < own->rule->count; q++)
        value[q] *= own->samples.measure[q];
    own->kernels->combine_rows(own->rule->count, own->rule->node_count, NODE_ROOM,
                               own->rule->value[0], value, moment);
}

status integrate_moments(const part_quadrature *own, const scalar_field *field,
                         double moment[NODE_ROOM])
{
    double value[POINT_ROOM];
    TRY(sample_field(own, field, value));
    sum_moments(own, value, moment);
    return OK;
}

/* The inner polynomials without the factor that vanishes on the rim span those of a lower degree,
 * which makes the equations symmetric. */
status fit_inner_nodes(const part_quadrature *own, const lagrange_element *reference,
                       const scalar_field *field, double *value)
{
    enum { MOST_INNER = QUARTIC - 1 };
    const lagrange_rule *rule = own->rule;
    double miss[POINT_ROOM], row[MOST_INNER][MOST_INNER + 1] = {{0}};
    int inner[MOST_INNER], count = 0;
    TRY(sample_field(own, field, miss));
    for (int i = 0; i < rule->node_count; i++)
        if (reference->part[own->node[i]] == own->part)
            value[inner[count++] = i] = value[0];
    for (int q = 0; q < rule->count; q++) {
        double weight = rule->weight[q];
        for (int v = 0; v <= rule->dim; v++)
            weight /= rule->barycentric[v][q];
        miss[q] -= value[0];
        for (int i = 0; i < rule->node_count; i++)
            miss[q] -= rule->value[q][i] * (value[i] - value[0]);
        for (int i = 0; i < count; i++)
            for (int j = 0; j <= count; j++)
                row[i][j] += weight * rule->value[q][inner[i]] *
                             (j < count ? rule->value[q][inner[j]] : miss[q]);
    }
    for (int pivot = 0; pivot < count; pivot++)
        for (int i = 0; i < count; i++)
            for (int j = count; j >= pivot && i != pivot; j--)
                row[i][j] -= row[i][pivot] / row[pivot][pivot] * row[pivot][j];
    for (int i = 0; i < count; i++)
        value[inner[i]] += row[i][count] / row[i][i];
    return OK;
}

status integrate_forms(const part_quadrature *own, const scalar_field *stiffness,
                       const scalar_field *mass, double (*matrix)[NODE_ROOM], double *row_sum)
{
    double of_stiffness[POINT_ROOM], of_mass[POINT_ROOM], moment[NODE_ROOM];
    const bool has_mass = mass && !field_is_zero(mass);
    TRY(sample_field(own, stiffness, of_stiffness));
    TRY(sample_field(own, mass, of_mass));
    own->kernels->add_forms(own->rule, &own->samples, stiffness ? of_stiffness : NULL,
                            has_mass ? of_mass : NULL, matrix);
    if (has_mass)
        sum_moments(own, of_mass, moment);
    for (int i = 0; i < own->rule->node_count && has_mass; i++)
        row_sum[i] += moment[i];
    return OK;
}

const scalar_field *film_of(const element_operator *element, const element_fields *fields, int wall,
                            scalar_field *room)
{
    if (fields->facet[wall])
        return element->jumps >> wall & 1 ? NULL : fields->facet[wall]->alpha;
    if (element->robin[wall] == 0)
        return NULL;
    *room = (scalar_field){
        .constant = element->robin[wall] /
                    straight_measure(&fields->map, facet_part(fields->map.shape.dim, wall))};
    return room;
}
