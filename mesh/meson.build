mesh_sources = files(
  'builder.c', 'builtin.c', 'forest.c', 'lattice.c', 'locate.c', 'mesh.c', 'partition.c',
  'simplex.c', 'topology.c',
  'gmsh/read.c', 'gmsh/scanner.c', 'gmsh/write.c',
)
