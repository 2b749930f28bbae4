project(
  'klmg', 'c',
  version: '0.1.0',
  meson_version: '>=0.62',
  default_options: ['c_std=gnu11', 'buildtype=release', 'warning_level=2'],
)

cc = meson.get_compiler('c')

# Callbacks share signatures, and what an initialiser leaves out is meant to be zero.
add_project_arguments(
  '-Wconversion', '-Wno-unused-parameter', '-Wno-missing-field-initializers', '-fno-math-errno',
  '-D_GNU_SOURCE', '-DCL_TARGET_OPENCL_VERSION=120',
  '-DKLMG_VERSION="@0@"'.format(meson.project_version()),
  '-DKLMG_BINDIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
  language: 'c',
)

starpu = dependency('starpu-1.4', 'starpu-1.3', include_type: 'system')
if get_option('mpi') == 'none'
  mpi = dependency('', required: false)
elif get_option('mpi') == 'auto'
  # Before about version 1.6, Meson's own search knows only Open MPI.
  mpi = dependency('mpi', language: 'c', include_type: 'system', required: false)
  if not mpi.found()
    mpi = dependency('mpich', include_type: 'system',
                     not_found_message: 'Name an MPI with -Dmpi=NAME, or build with -Dmpi=none.')
  endif
else
  mpi = dependency(get_option('mpi'), include_type: 'system')
endif
jansson = dependency('jansson', version: '>=2.14')
maths = cc.find_library('m')
suitesparse = [cc.find_library('ldl'), cc.find_library('amd')]
libraries = [
  starpu, mpi,
  dependency('hwloc', version: '>=2.0'), cc.find_library('metis', has_headers: 'metis.h'),
  suitesparse, jansson, dependency('inih'), dependency('zlib'), dependency('threads'), maths,
]
root = include_directories('.')
public_header = include_directories('src')

subdir('base')
subdir('mesh')
subdir('codelets')
subdir('tasks')
subdir('src')

# The tests link this too, to reach what the shared library hides.
core = static_library(
  'core', base_sources, mesh_sources, codelet_sources, task_sources, solver_sources,
  link_whole: vector_paths,
  include_directories: root,
  dependencies: libraries,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
libklmg = shared_library(
  'klmg',
  link_whole: core,
  dependencies: libraries,
  version: meson.project_version(),
  soversion: '0',
  install: true,
)
install_headers('src/klmg.h')
import('pkgconfig').generate(
  name: 'klmg',
  description: 'Adaptive multigrid for elliptic problems on triangles and tetrahedra',
  libraries: ['-L${libdir}', '-lklmg'] + (get_option('prefix') == '/usr' ? [] : ['-Wl,-rpath,${libdir}']),
)

klmg = executable(
  'klmg',
  'tools/command/check.c', 'tools/command/describe.c', 'tools/command/help.c', 'tools/command/main.c',
  'tools/command/limit.c',
  'tools/command/results.c', 'tools/command/solve.c', 'tools/command/tune.c',
  include_directories: public_header,
  link_with: libklmg,
  dependencies: [jansson, maths],
  install: true,
  install_rpath: get_option('prefix') == '/usr' ? '' : '$ORIGIN/..' / get_option('libdir'),
)

# These lie beside klmg, which runs them. Debian's packages are for Debian's Python alone.
helpers = {
  'klmg-plot': ['plotting', ['cells', 'charts', 'faces', 'fields', 'raster', 'slices', 'ticks']],
  'klmg-convert': [
    'converting',
    ['abaqus', 'by_meshio', 'exodus', 'model', 'msh', 'nastran', 'netgen', 'node_sets', 'shapes',
     'text', 'unv', 'xdmf'],
  ],
}
foreach name, helper : helpers
  modules = []
  foreach module : ['__main__'] + helper[1]
    modules += files('tools' / helper[0] / module + '.py')
  endforeach
  custom_target(
    output: name,
    depend_files: modules,
    command: [
      find_program('python3'), '-m', 'zipapp', meson.current_source_dir() / 'tools' / helper[0],
      '--python', '/usr/bin/python3', '--output', '@OUTPUT@',
    ],
    install: true,
    install_dir: get_option('bindir'),
    install_mode: 'rwxr-xr-x',
  )
endforeach

subdir('tools')
subdir('tests')

manual = get_option('datadir') / 'doc/klmg'
install_data('README.md', install_dir: manual)
install_subdir('docs', install_dir: manual)
install_subdir('examples', install_dir: manual)
