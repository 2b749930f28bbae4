custom_target(
  output: 'klmg.1',
  command: [klmg, '--manual-page'],
  capture: true,
  install: true,
  install_dir: get_option('mandir') / 'man1',
)
custom_target(
  output: 'klmg',
  command: [klmg, '--bash-completion'],
  capture: true,
  install: true,
  install_dir: get_option('datadir') / 'bash-completion/completions',
)

if opencl.found()
  shared_module('opencl_spy', 'benchmark/opencl_spy.c', name_prefix: '', dependencies: opencl)
endif

hypre = cc.find_library('HYPRE', required: get_option('bench'))
if hypre.found()
  executable(
    'peer', 'benchmark/peers/hypre.c', 'benchmark/peers/main.c',
    c_args: '-isystem/usr/include/hypre',
    dependencies: [hypre, mpi, maths],
  )
  executable(
    'sequential', 'benchmark/sequential.c',
    include_directories: root,
    link_with: core,
    dependencies: libraries,
  )
endif
