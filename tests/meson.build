tests = get_option('tests').require(mpi.found(), error_message: 'the tests need MPI')
cmocka = dependency('cmocka', required: tests)
if not cmocka.found()
  subdir_done()
endif

# klmg does not use it, but must work in a program that does.
starpu_series = '.'.join([starpu.version().split('.')[0], starpu.version().split('.')[1]])
starpu_mpi = dependency('starpumpi-' + starpu_series, include_type: 'system')

# Lets a processor without AVX-512 run that path's logic.
eight_lanes = static_library(
  'eight_lanes', vector_sources,
  c_args: ['-DPATH=eight_lanes', '-DLANES=8', '-Wno-psabi', '-O1'],
  include_directories: root,
)

foreach path : [
  'base/isolate', 'mesh/meshes', 'codelets/devices', 'codelets/kernels', 'tasks/cgroups',
  'tasks/placement', 'tasks/ranks', 'tasks/restarts', 'src/library', 'src/expression/expressions',
  'src/adapt/marking', 'src/changes', 'src/discretise/objects',
]
  executable(
    path.split('/')[-1], path + '.c',
    include_directories: root,
    link_with: [core, eight_lanes],
    dependencies: [cmocka, libraries, starpu_mpi],
  )
endforeach

# Tests and other builds compile these again. Here they get the warnings and the linter.
static_library(
  'linted', 'mesh/fuzz.c', 'src/expression/fuzz.c', '../examples/first.c', '../examples/marking.c',
  '../tasks/without_mpi.c',
  include_directories: [root, public_header],
  dependencies: libraries,
)
