/* Helpers around jansson. A NULL from a failed allocation passes through them all. */
#ifndef KLMG_JSON_H
#define KLMG_JSON_H

#include "src/options/options.h"

#include <jansson.h>
#include <stdio.h>

/* null if it is not finite. */
json_t *json_measure(double value);
json_t *json_measures(const double *values, int count);
json_t *json_count(double value);
/* Accepts text that is not UTF-8. */
json_t *json_text(const char *text);

/* The value at a path such as "steps/-1/error", or NULL. A key may itself hold slashes. */
const json_t *json_find(const json_t *in, const char *path);

/* An option's value in force; null if it has none. */
json_t *option_json(const solver_options *options, option_id id);

/* A file_writer for a json_t. */
status print_json(FILE *file, const void *json);

#endif
