task_sources = files(
  'accounts.c', 'allowance.c', 'arena.c', 'channel.c', 'coarse_solve.c', 'devices.c',
  'exchange.c', 'exchange_plan.c', 'grid.c', 'insert.c', 'operations.c', 'placement.c',
  'policy.c', 'relay.c', 'runtime.c', 'submit.c', 'team.c',
)
