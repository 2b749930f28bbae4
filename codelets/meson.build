codelet_sources = files(
  'codelets.c', 'interface.c', 'interval.c', 'lookup.c', 'operator.c', 'program.c',
  'shape.c', 'task_log.c',
  'cpu/kernels.c', 'cpu/path_check.c',
  'cpu/coarse/aggregation.c', 'cpu/coarse/coarse.c', 'cpu/coarse/sparse.c',
  'cpu/coarse/sparse_matrix.c',
  'cpu/cycle/batch_layout.c', 'cpu/cycle/lines.c',
  'cpu/data/boundary_values.c', 'cpu/data/features.c', 'cpu/data/field.c', 'cpu/data/jumps.c',
  'cpu/data/kinks.c', 'cpu/data/load.c',
  'cpu/data/part_cells.c', 'cpu/data/tabulate.c',
  'cpu/direct/cholesky.c', 'cpu/direct/panels.c', 'cpu/direct/vertex_order.c',
  'cpu/extrapolate/prolongation_rule.c', 'cpu/extrapolate/spikes.c',
  'cpu/measure/flux.c', 'cpu/measure/measure.c', 'cpu/measure/part_integrals.c',
  'cpu/measure/peaks.c', 'cpu/measure/steepest.c', 'cpu/measure/tile_error.c', 'cpu/measure/true_error.c',
  'cpu/operator/coefficients.c', 'cpu/operator/facet_terms.c', 'cpu/operator/fit.c',
  'cpu/operator/geometry.c', 'cpu/operator/jumps.c',
  'cpu/polynomial/cells.c', 'cpu/polynomial/integrals.c', 'cpu/polynomial/lagrange.c',
  'cpu/polynomial/readings.c', 'cpu/polynomial/solve.c', 'cpu/polynomial/system.c',
  'opencl/check.c', 'opencl/launch.c', 'opencl/tables.c',
)

# These are compiled once for each vector path.
vector_sources = files(
  'cpu/cycle/batch.c', 'cpu/cycle/batch_fields.c',
  'cpu/cycle/cubic.c', 'cpu/cycle/gather.c', 'cpu/cycle/pass.c',
  'cpu/cycle/relax.c', 'cpu/cycle/residual.c', 'cpu/cycle/transfer.c',
  'cpu/data/evaluate.c',
  'cpu/direct/dense.c',
  'cpu/extrapolate/prolongation.c',
  'cpu/measure/quadratic_squares.c', 'cpu/measure/survey.c',
  'cpu/operator/exact_weights.c', 'cpu/operator/fitted_weights.c',
  'cpu/polynomial/forms.c',
)
path_arguments = {'portable': ['-DLANES=2']}
if host_machine.cpu_family() == 'x86_64'
  mvec = cc.find_library('mvec', required: false)
  libraries += mvec
  path_arguments += {
    'avx2': ['-DLANES=4', '-mavx2', '-mfma'] + (mvec.found() ? ['-DVECTOR_ABI=dN4'] : []),
    'avx512': ['-DLANES=8', '-mavx512f', '-mavx512dq', '-mfma'] + (mvec.found() ? ['-DVECTOR_ABI=eN8'] : []),
  }
endif

vector_paths = []
foreach path, arguments : path_arguments
  vector_paths += static_library(
    path, vector_sources,
    c_args: ['-DPATH=' + path] + arguments,
    include_directories: root,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  )
endforeach

opencl = dependency('OpenCL', required: get_option('opencl'))
if opencl.found()
  libraries += declare_dependency(dependencies: opencl, compile_args: '-DKLMG_OPENCL')
  codelet_sources += custom_target(
    output: 'opencl_source.c',
    input: [
      '../mesh/element/lattice_index.h', 'operator.h', 'curved.h', 'facets.h', 'pass.h', 'interface.h', 'roles.h',
      'thin_rows.h', 'opencl/device.h', 'pointwise.h', 'opencl/lattice.cl', 'opencl/pass.cl',
      'opencl/sweep.cl', 'opencl/curved.cl', 'opencl/lines.cl', 'opencl/traces.cl',
      'opencl/whole_pass.cl', 'opencl/gather.cl',
    ],
    command: [find_program('opencl/embed.py'), '@OUTPUT@', '@INPUT@'],
  )
endif
