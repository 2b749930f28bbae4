base_sources = files(
  'arrays.c', 'clock.c', 'files.c', 'hash.c', 'isolate.c', 'key_map.c', 'pool.c', 'signals.c', 'spawn.c',
  'status.c',
)
