task_sources = files(
  'coarse_solve.c', 'device_buffers.c', 'exchange.c', 'exchange_plan.c', 'grid.c',
  'grid_operator.c', 'halo_plan.c', 'line_plan.c',
  'operations.c', 'polynomials.c', 'submit.c', 'tile_transfer.c', 'vectors.c',
  'ranks/broadcasts.c', 'ranks/launcher.c', 'ranks/scatter.c', 'ranks/sums.c',
  'runtime/arena.c', 'runtime/cgroups.c', 'runtime/chain.c', 'runtime/device_share.c',
  'runtime/devices.c', 'runtime/environment.c', 'runtime/insert.c', 'runtime/memory_limit.c',
  'runtime/placement.c', 'runtime/policy.c', 'runtime/runtime.c', 'runtime/statistics.c',
  'runtime/trace.c',
)
if mpi.found()
  task_sources += files('ranks/communicator.c', 'runtime/messages.c')
else
  task_sources += files('without_mpi.c')
endif
