/* The vector paths: the same kernels, compiled for several instruction sets. */
#ifndef KLMG_KERNELS_H
#define KLMG_KERNELS_H

#include "codelets/cpu/cycle/batch.h"
#include "codelets/cpu/direct/dense.h"
#include "codelets/cpu/extrapolate/prolongation.h"
#include "codelets/cpu/polynomial/lagrange.h"
#include "codelets/cpu/weights.h"
#include "codelets/interface.h"
#include "codelets/pass.h"
#include "codelets/program.h"

/* From narrow to wide. */
typedef enum { PATH_PORTABLE, PATH_AVX2, PATH_AVX512, PATH_COUNT } vector_path;

typedef void pass_kernel(const pass_plan *plan, const pass_data *data, double *scratch);
typedef void combine_kernel(int64_t count, double a, const double *x, double b, const double *y,
                            double *out);
typedef double dot_kernel(int count, const double *x, const double *y);
typedef void program_kernel(const program *code, const point_batch *points, double *values);
typedef void difference_kernel(const double *coarse, int n, int k, const double *fine, double *out);
typedef void table_kernel(const tabulated_program *code, int k, double *out);
typedef double layer_kernel(int dim, double *const plane[3], int n, int k);
typedef void line_kernel(point_batch *points, int count, point start, point step);
typedef void bend_kernel(const element_map *map, point_batch *points);

typedef struct {
    double least, greatest, sum;
    uint64_t hash;
} lattice_survey;

typedef lattice_survey survey_kernel(int count, const double *values);

typedef struct {
    survey_kernel *survey;
    batch_kernel *run_batches;
    pass_kernel *run_pass;
    pass_kernel *skin_diagonals; /* skin = this element's part of the skin smoother's diagonal */
    gather_kernel *run_gather;
    combine_kernel *combine;            /* out = a x + b y */
    dot_kernel *dot;                    /* without y, the sum of x */
    program_kernel *run_program;        /* may write a whole batch of values */
    table_kernel *run_tabulated;        /* on plane k */
    difference_kernel *subtract_coarse; /* out = plane k of fine - P coarse */
    /* The summed mean squares of quadratics on the cells of layer k. Plane p of the next finer
     * lattice, at p % 3, has their values. */
    layer_kernel *quadratic_squares;
    line_kernel *append_line; /* adds start, start + step, ... to a batch that has room */
    bend_kernel *bend_points; /* from the straight element to the curved one */
    weight_kernel *exact_weights, *fitted_weights;
    tile_prolongation_kernel *prolong_tiles;
    sampling_kernel *sample_part;
    form_kernel *add_forms;
    row_kernel *combine_rows;
    factor_kernel *factor_panel;
    update_kernel *update_panel;
    substitution_kernel *substitute_panel;
} kernel_set;

#define DECLARE_KERNELS(path)                                                                      \
    pass_kernel run_pass_##path, skin_diagonals_##path;                                            \
    survey_kernel survey_##path;                                                                   \
    batch_kernel run_batches_##path;                                                               \
    gather_kernel run_gather_##path;                                                               \
    combine_kernel combine_##path;                                                                 \
    dot_kernel dot_##path;                                                                         \
    program_kernel run_program_##path;                                                             \
    difference_kernel subtract_coarse_##path;                                                      \
    table_kernel run_tabulated_##path;                                                             \
    layer_kernel quadratic_squares_##path;                                                         \
    line_kernel append_line_##path;                                                                \
    bend_kernel bend_points_##path;                                                                \
    tile_prolongation_kernel prolong_tiles_##path;                                                 \
    sampling_kernel sample_part_##path;                                                            \
    form_kernel add_forms_##path;                                                                  \
    row_kernel combine_rows_##path;                                                                \
    factor_kernel factor_panel_##path;                                                             \
    update_kernel update_panel_##path;                                                             \
    substitution_kernel substitute_panel_##path;                                                   \
    weight_kernel exact_weights_##path, fitted_weights_##path

#define KERNEL_SET(path)                                                                           \
    {                                                                                              \
        survey_##path, run_batches_##path, run_pass_##path, skin_diagonals_##path,                 \
            run_gather_##path, combine_##path, dot_##path, run_program_##path,                     \
            run_tabulated_##path, subtract_coarse_##path, quadratic_squares_##path,                \
            append_line_##path, bend_points_##path, exact_weights_##path, fitted_weights_##path,   \
            prolong_tiles_##path, sample_part_##path, add_forms_##path, combine_rows_##path,       \
            factor_panel_##path, update_panel_##path, substitute_panel_##path                      \
    }

DECLARE_KERNELS(portable);
DECLARE_KERNELS(avx2);
DECLARE_KERNELS(avx512);

extern const char *const PATH_NAMES[PATH_COUNT];

/* The widest path that this processor runs. */
vector_path widest_path(void);
const kernel_set *kernels_of(vector_path path);

#endif
