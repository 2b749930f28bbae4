/* The solution along lines, for the report and as CSV. */
#ifndef KLMG_PROFILES_H
#define KLMG_PROFILES_H

#include "src/output/json.h"
#include "src/problem/answers.h"
#include "src/problem/problem.h"

typedef struct {
    const elliptic_problem *problem;
    const quantity *probes; /* as probe_points lists them, and so are the gradients */
    const point *gradients;
} profile_result;

json_t *profiles_json(const profile_result *result);
status write_profiles(const char *path, const profile_result *result);

#endif
