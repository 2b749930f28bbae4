mesh_sources = files(
  'box_tree.c', 'bundles.c', 'cuts.c', 'excerpt.c', 'features.c', 'forest.c', 'high_order.c',
  'labels.c', 'locate.c', 'mesh.c', 'partition.c', 'renumber.c', 'topology.c',
  'element/anisotropy.c', 'element/element_map.c', 'element/jacobian.c', 'element/lattice.c',
  'element/quadrature.c', 'element/simplex.c', 'element/tiles.c',
  'input/builder.c', 'input/builtin.c', 'input/entities.c', 'input/from_lists.c',
  'input/overlaps.c', 'input/plane.c', 'input/plate.c', 'input/revolution.c', 'input/same_part.c',
  'input/gmsh/geometry.c', 'input/gmsh/other_formats.c', 'input/gmsh/read.c',
  'input/gmsh/scanner.c', 'input/gmsh/write.c',
  'outline/arcs.c', 'outline/kinks.c', 'outline/moves.c', 'outline/outline.c', 'outline/seams.c',
  'outline/curving/bends.c', 'outline/curving/curving.c', 'outline/curving/distortion.c',
  'outline/curving/gaps.c', 'outline/curving/mender.c', 'outline/curving/model.c',
  'outline/curving/restraints.c', 'outline/curving/samples.c',
)
