mesh_sources = files(
  'base.c', 'builtin.c', 'draft.c', 'files.c', 'forest.c', 'gmsh_read.c', 'gmsh_write.c',
  'key_map.c', 'lattice.c', 'locate.c', 'mesh.c', 'partition.c', 'scanner.c', 'simplex.c',
  'topology.c',
)
