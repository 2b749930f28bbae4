#include "src/output/profiles.h"

#include "base/files.h"

json_t *profiles_json(const profile_result *result)
{
    const elliptic_problem *problem = result->problem;
    const int dim = problem->mesh.dim == 2 && !mesh_is_tilted(&problem->mesh) ? 2 : 3;
    json_t *lines = json_array();
    for (const profile_line *line = problem->line; line < problem->line + problem->line_count;
         line++) {
        json_t *points = json_array(), *values = json_array(), *estimates = json_array(),
               *gradients = json_array();
        for (int i = 0; i < line->count; i++) {
            const int probe = line->probe[i];
            json_array_append_new(points, json_measures(line->at[i].x, dim));
            json_array_append_new(values,
                                  json_measure(probe < 0 ? NAN : result->probes[probe].value));
            json_array_append_new(estimates,
                                  json_measure(probe < 0 ? NAN : result->probes[probe].error));
            json_array_append_new(gradients, probe < 0
                                                 ? json_null()
                                                 : json_measures(result->gradients[probe].x, dim));
        }
        json_array_append_new(lines, json_pack("{so so so so}", "points", points, "values", values,
                                               "estimates", estimates, "gradients", gradients));
    }
    return lines;
}

static status print_profiles(FILE *file, const void *content)
{
    const profile_result *result = content;
    fputs("line,distance,x,y,z,u,estimate,du_dx,du_dy,du_dz\n", file);
    for (int l = 0; l < result->problem->line_count; l++) {
        const profile_line *line = &result->problem->line[l];
        for (int i = 0; i < line->count; i++) {
            const int probe = line->probe[i];
            const point at = line->at[i],
                        slope = probe < 0 ? (point){{NAN, NAN, NAN}} : result->gradients[probe];
            const quantity u = probe < 0 ? (quantity){NAN, NAN} : result->probes[probe];
            const double row[] = {point_length(point_minus(at, line->at[0])),
                                  at.x[0],
                                  at.x[1],
                                  at.x[2],
                                  u.value,
                                  u.error,
                                  slope.x[0],
                                  slope.x[1],
                                  slope.x[2]};
            fprintf(file, "%d", l + 1);
            for (int c = 0; c < LENGTH(row); c++)
                isfinite(row[c]) ? fprintf(file, ",%.15g", row[c]) : fputs(",", file);
            fputs("\n", file);
        }
    }
    return OK;
}

status write_profiles(const char *path, const profile_result *result)
{
    return write_file(path, print_profiles, result, false);
}
