#include "codelets/cpu/extrapolate/prolongation.h"

static void add_terms(prolongation_rule *rule, const double barycentric[4], int *terms)
{
    double weight[MOST_TILE_NODES];
    tile_basis(rule->dim, rule->degree, barycentric, weight, NULL);
    for (int t = 0; t < rule->coarse_count; t++) {
        if (weight[t] == 0)
            continue;
        rule->from[*terms] = (unsigned char)t;
        rule->weight[(*terms)++] = weight[t];
    }
    *terms += *terms % 2;
}

void prolongation_rule_build(int dim, int degree, prolongation_rule *rule)
{
    *rule = (prolongation_rule){.dim = dim,
                                .degree = degree,
                                .coarse_count = lattice_size(dim, degree),
                                .fine_count = lattice_size(dim, 2 * degree)};
    barycentric_point at[MOST_FINE_NODES];
    int place[MOST_FINE_NODES] = {0};
    lattice_nodes(dim, 2 * degree, at);
    for (int f = 0, old = 0, added = rule->coarse_count, terms = 0; f < rule->fine_count; f++) {
        bool is_old = true;
        for (int v = 0; v < 4; v++)
            is_old &= degree * at[f].at[v] == floor(degree * at[f].at[v]);
        place[f] = is_old ? old++ : added++;
        if (!is_old)
            add_terms(rule, at[f].at, &terms);
        rule->end[place[f]] = (short)terms;
    }
    for (int kind = 0; kind < cell_kinds(dim); kind++) {
        int corner[4][3] = {{0}}, node[MOST_FINE_NODES][3];
        for (int v = 0; v <= dim; v++)
            cell_corner(dim, kind, v, 0, 0, corner[v]);
        for (int f = tile_nodes(dim, 2 * degree, (const int(*)[3])corner, node); f-- > 0;)
            for (int axis = 0; axis < 3; axis++)
                rule->offset[kind][axis][place[f]] = node[f][axis];
    }
}
