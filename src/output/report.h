/* The report, which all ranks keep alike and rank 0 writes. */
#ifndef KLMG_REPORT_H
#define KLMG_REPORT_H

#include "src/solver.h"

enum { REPORT_FORMAT = 1 };

status report_create(klmg_solver *solver);
/* Collective, as are the next two. Adds the current step, or brings its entry up to date. */
status report_step(klmg_solver *solver);
/* Adds the probes, the fluxes and the solution's range. */
status report_quantities(klmg_solver *solver);
/* Sets the status, brings the totals up to date and writes the file, if one is asked for. */
status report_publish(klmg_solver *solver, const char *state);
/* Sets or, with NULL, removes a text field. */
void report_note(klmg_solver *solver, const char *key, const char *text);

/* Collective, as are the next two. */
status describe_plan(klmg_solver *solver, json_t **description);
status describe_mesh(klmg_solver *solver, json_t **description);
status describe_ranks(klmg_solver *solver, json_t **description);

#endif
