codelet_sources = files(
  'coarse.c', 'codelets.c', 'element.c', 'field.c', 'flux.c', 'interface.c', 'kernels.c',
  'ledger.c', 'measure.c', 'operator.c', 'program.c', 'quadrature.c', 'shape.c', 'true_error.c',
)

# These are compiled once for each vector path.
vector_sources = files(
  'cubic.c', 'evaluate.c', 'gather.c', 'pass.c', 'relax.c', 'residual.c', 'transfer.c',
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

codelet_sources += files('opencl.c')
opencl = dependency('OpenCL', required: get_option('opencl'))
if opencl.found()
  libraries += declare_dependency(dependencies: opencl, compile_args: '-DKLMG_OPENCL')
  codelet_sources += custom_target(
    output: 'opencl_source.c',
    input: [
      '../mesh/lattice_index.h', 'operator.h', 'pass.h', 'interface.h', 'device.h', 'pointwise.h',
      'pass.cl', 'gather.cl',
    ],
    command: [find_program('embed.py'), '@OUTPUT@', '@INPUT@'],
  )
endif
