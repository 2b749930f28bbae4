base_sources = files(
  'alarm.c', 'arrays.c', 'clock.c', 'files.c', 'hash.c', 'helpers.c', 'index_list.c', 'isolate.c',
  'key_map.c', 'pool.c', 'signals.c', 'spawn.c', 'spreadsheet.c', 'status.c',
)
