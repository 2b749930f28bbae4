mesh_sources = files(
  'anisotropy.c', 'cuts.c', 'excerpt.c', 'revolution.c',
  'assemble.c', 'box_tree.c', 'builder.c', 'builtin.c', 'bundles.c', 'plate.c', 'same_part.c', 'contacts.c', 'element_map.c', 'forest.c',
  'high_order.c', 'kinks.c', 'lattice.c', 'locate.c', 'mesh.c', 'outline.c', 'partition.c',
  'plane.c', 'quadrature.c', 'simplex.c', 'tiles.c', 'topology.c',
  'gmsh/other_formats.c', 'gmsh/read.c', 'gmsh/scanner.c', 'gmsh/write.c',
)
