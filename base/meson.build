base_sources = files(
  'base.c', 'files.c', 'key_map.c',
)
