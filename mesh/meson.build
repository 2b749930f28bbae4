mesh_sources = files(
  'anisotropy.c', 'arcs.c', 'assemble.c', 'box_tree.c', 'builder.c', 'builtin.c', 'bundles.c',
  'contacts.c', 'cuts.c', 'element_map.c', 'entities.c', 'excerpt.c', 'features.c', 'forest.c', 'high_order.c',
  'kinks.c', 'labels.c', 'lattice.c', 'locate.c', 'mesh.c', 'moves.c', 'outline.c', 'partition.c',
  'plane.c', 'plate.c', 'quadrature.c', 'revolution.c', 'same_part.c', 'seams.c', 'simplex.c',
  'tiles.c', 'topology.c',
  'curving/bends.c', 'curving/curving.c', 'curving/distortion.c', 'curving/gaps.c', 'curving/jacobian.c',
  'curving/mender.c', 'curving/model.c', 'curving/restraints.c', 'curving/samples.c',
  'gmsh/geometry.c', 'gmsh/other_formats.c', 'gmsh/read.c', 'gmsh/scanner.c', 'gmsh/write.c',
)
