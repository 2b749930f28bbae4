codelet_sources = files(
  'codelets.c', 'interval.c', 'cpu/features.c', 'interface.c', 'operator.c', 'program.c', 'shape.c', 'task_log.c',
  'cpu/aggregation.c', 'cpu/boundary_values.c', 'cpu/lines.c', 'cpu/tabulate.c', 'cpu/batch_layout.c', 'cpu/sparse_matrix.c', 'cpu/coarse.c', 'cpu/coefficients.c', 'cpu/field.c', 'cpu/fit.c', 'cpu/flux.c', 'cpu/geometry.c',
  'cpu/kernels.c', 'cpu/load.c', 'cpu/measure.c', 'cpu/sparse.c', 'cpu/true_error.c',
  'cpu/facet_terms.c', 'cpu/jumps.c', 'cpu/part_cells.c',
  'cpu/part_integrals.c', 'cpu/raising_rule.c', 'cpu/spikes.c', 'cpu/steepest.c', 'cpu/tile_error.c',
  'opencl/launch.c',
)

# These are compiled once for each vector path.
vector_sources = files(
  'cpu/cubic.c', 'cpu/evaluate.c', 'cpu/gather.c', 'cpu/pass.c', 'cpu/relax.c', 'cpu/residual.c',
  'cpu/transfer.c', 'cpu/batch.c', 'cpu/survey.c', 'cpu/quadratic_squares.c', 'cpu/exact_weights.c', 'cpu/fitted_weights.c',
  'cpu/raise.c',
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
      '../mesh/lattice_index.h', 'operator.h', 'curved.h', 'facets.h', 'pass.h', 'interface.h', 'roles.h',
      'opencl/device.h', 'pointwise.h', 'opencl/pass.cl', 'opencl/curved.cl',
      'opencl/whole_pass.cl', 'opencl/gather.cl',
    ],
    command: [find_program('opencl/embed.py'), '@OUTPUT@', '@INPUT@'],
  )
endif
