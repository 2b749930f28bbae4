mesh_sources = files(
  'box_tree.c', 'builder.c', 'builtin.c', 'contacts.c', 'forest.c', 'lattice.c', 'locate.c',
  'mesh.c', 'partition.c', 'plane.c', 'simplex.c', 'topology.c',
  'gmsh/other_formats.c', 'gmsh/read.c', 'gmsh/scanner.c', 'gmsh/write.c',
)
