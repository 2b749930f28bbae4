/* The options: what the user wrote, and what it means. */
#ifndef KLMG_OPTIONS_H
#define KLMG_OPTIONS_H

#include "base/base.h"
#include "mesh/element/simplex.h"
#include "src/klmg.h"

typedef enum {
    OPTION_MESH,
    OPTION_GEOMETRY,
    OPTION_MESH_SIZE,
    OPTION_SCALE,
    OPTION_GROUP,
    OPTION_MESH_TIMEOUT,
    OPTION_PROBLEM,
    OPTION_DIM,
    OPTION_PARAM,
    OPTION_TABLE,
    OPTION_EXACT,
    OPTION_SOURCE,
    OPTION_COEFFICIENT,
    OPTION_REACTION,
    OPTION_DIRICHLET,
    OPTION_NEUMANN,
    OPTION_ROBIN,
    OPTION_CONVECTION,
    OPTION_CONTACT,
    OPTION_SHEET,
    OPTION_FLOATING,
    OPTION_POWER,
    OPTION_ANISOTROPY,
    OPTION_AXISYMMETRIC,
    OPTION_MATRIX,
    OPTION_LEVELS,
    OPTION_STEPS,
    OPTION_TOLERANCE,
    OPTION_RELATIVE_TOLERANCE,
    OPTION_GOAL,
    OPTION_MAX_MACROS,
    OPTION_SCHEME,
    OPTION_MARK,
    OPTION_INDICATOR,
    OPTION_NORM,
    OPTION_EXTRAPOLATE,
    OPTION_DEGREE,
    OPTION_CYCLES,
    OPTION_SMOOTH,
    OPTION_POLISH,
    OPTION_RESIDUAL,
    OPTION_ERROR,
    OPTION_PROBE,
    OPTION_LINE,
    OPTION_LINE_OUTPUT,
    OPTION_REPORT,
    OPTION_OUTPUT,
    OPTION_OUTPUT_LEVEL,
    OPTION_PICTURE,
    OPTION_QUANTITY,
    OPTION_UNIT,
    OPTION_MESH_OUT,
    OPTION_TRACE,
    OPTION_SCHED,
    OPTION_WORKERS,
    OPTION_GRAIN,
    OPTION_SIMD,
    OPTION_DEVICES,
    OPTION_CALIBRATE,
    OPTION_CHECKPOINT,
    OPTION_RESTART,
    OPTION_MAX_MEMORY,
    OPTION_MAX_TIME,
    OPTION_DRY_RUN,
    OPTION_RANKS,
    OPTION_COUNT
} option_id;

/* What an option means to a checkpoint. */
typedef enum {
    STATES_PROBLEM, /* a restart repeats all of these or none */
    SHAPES_RESULT,  /* a restart may leave it out, but not change it */
    ENDS_RUN,       /* a restart may leave it out or change it */
    INCIDENTAL      /* not stored */
} option_role;

/* One use of an option. */
typedef struct {
    option_id id;
    const char *text;
    const char *origin; /* for messages: "--levels", or "case.ini:3: levels" */
    /* The parts of the text, for the options that have them. `label` is a group or a constant's
     * name. */
    const char *label, *expression;
    double number[3];
    int number_count, kind;
    bool is_formula; /* a group's expression, which else is a list of numbers */
} setting;

/* Choices are in the order of their option's form. */
enum { ABSENT = -1 };
enum { PROBLEM_WAVES, PROBLEM_LSHAPE };
enum { GEOMETRY_CURVED, GEOMETRY_STRAIGHT };
enum { GOAL_FLUX, GOAL_PROBE, GOAL_MEAN, GOAL_MAX, GOAL_MIN };
enum { SCHEME_KL, SCHEME_K_PLUS_L, SCHEME_UNIFORM };
enum { MARK_FRACTION, MARK_BULK, MARK_AUTO };
enum { INDICATOR_AUTO, INDICATOR_UNSCALED, INDICATOR_SCALED, INDICATOR_EXACT };
enum { NORM_L2, NORM_LUMPED, NORM_ENERGY };
enum { EXTRAPOLATE_AUTO, EXTRAPOLATE_ON, EXTRAPOLATE_OFF };
enum { DEGREE_AUTO, DEGREE_LINEAR };
enum { POLISH_AUTO, POLISH_OFF, POLISH_FULL };
enum { SWITCH_ON, SWITCH_OFF };

typedef struct {
    int kind;
    double amount;
} rule;

/* Whole numbers and choices without a default are ABSENT; other numbers 0, and names NULL. */
typedef struct {
    pool memory;
    bool is_running;      /* those that shape the runtime can no longer change */
    bool simd_is_resumed; /* a checkpoint chose it, and not the user */
    int setting_count;
    setting *setting;
    int case_file_count;
    char **case_file; /* the paths of those that were read */
    int problem, dim, geometry, levels, steps, max_macros, scheme, norm, cycles, smooth[2], polish,
        error;
    int axisymmetric, extrapolate, degree, output_level, workers, grain, simd, devices, calibrate,
        dry_run, ranks;
    rule mark, indicator;
    double tolerance, relative_tolerance, residual, max_memory, max_time, mesh_size, scale,
        mesh_timeout;
    const char *mesh, *report, *output, *mesh_out, *trace, *sched, *checkpoint, *restart;
    const char *line_output, *picture;
} solver_options;

solver_options default_options(void);
const klmg_option *option_description(option_id id);
option_role role_of_option(option_id id);

/* Ignores letter case. A failure suggests the nearest name. */
status find_option(const char *name, option_id *id);
/* `origin` may be NULL for the flag. Relative paths start from `folder`, which is empty or ends in
 * a slash. A failure changes nothing. */
status set_option(solver_options *options, option_id id, const char *text, const char *origin,
                  const char *folder);
status unset_option(solver_options *options, option_id id);
/* Derives all values from the settings again, which undoes the defaults that were filled in. */
status reread_options(solver_options *options);
/* The option's last use, or NULL. */
const setting *last_setting(const solver_options *options, option_id id);
/* How a message should name the option. */
const char *origin_of(const solver_options *options, option_id id);

static inline bool has_tolerance(const solver_options *options)
{
    return options->tolerance > 0 || options->relative_tolerance > 0;
}

static inline bool has_goals(const solver_options *options)
{
    return last_setting(options, OPTION_GOAL) ||
           (last_setting(options, OPTION_MATRIX) && has_tolerance(options));
}

static inline bool extrapolates(const solver_options *options)
{
    return options->extrapolate == EXTRAPOLATE_AUTO
               ? has_tolerance(options) && options->levels == ABSENT
               : options->extrapolate == EXTRAPOLATE_ON;
}

/* Goals are steered by the extrapolated solution, even if the result is to be the linear one. */
static inline bool needs_extrapolation(const solver_options *options)
{
    return extrapolates(options) || has_goals(options);
}

static inline bool wants_true_error(const solver_options *options)
{
    return options->error == SWITCH_ON || options->indicator.kind == INDICATOR_EXACT ||
           options->scheme == SCHEME_K_PLUS_L;
}

typedef struct {
    double end[2][3];
    int coordinates, count;
} line_setting;

/* Whether the text is of the form of the option "line". */
bool parse_line(const char *text, line_setting *line);

/* Reads the first item of a list such as "3,7-9", and leaves *text at the next, or NULL at the end.
 */
bool next_range(const char **text, int range[2]);

/* The first comma outside parentheses, or NULL. */
const char *outer_comma(const char *text);

/* Sets the options in a case file's text. */
status read_case_text(solver_options *options, const char *path, char *text, size_t size);

#endif
