// A quarter of a pipe: steel between the radii 1 and 1.5, and wool up to 2.5.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 1, 1, Pi / 2};
Cylinder(2) = {0, 0, 0, 0, 0, 1, 1.5, Pi / 2};
Cylinder(3) = {0, 0, 0, 0, 0, 1, 2.5, Pi / 2};
BooleanDifference(4) = {Volume{3}; Delete;}{Volume{2};};
BooleanDifference(5) = {Volume{2}; Delete;}{Volume{1}; Delete;};
BooleanFragments{Volume{4, 5}; Delete;}{}
Physical Volume("wool") = {4};
Physical Volume("steel") = {5};
Physical Surface("bore") = Surface In BoundingBox{-0.1, -0.1, -0.1, 1.1, 1.1, 1.1};
skin() = Surface{:};
skin() -= Surface In BoundingBox{-0.1, -0.1, -0.1, 1.6, 1.6, 1.1};
skin() -= Surface In BoundingBox{-0.1, -0.1, -0.1, 0.1, 3, 1.1};
skin() -= Surface In BoundingBox{-0.1, -0.1, -0.1, 3, 0.1, 1.1};
skin() -= Surface In BoundingBox{-0.1, -0.1, -0.1, 3, 3, 0.1};
skin() -= Surface In BoundingBox{-0.1, -0.1, 0.9, 3, 3, 1.1};
Physical Surface("skin") = {skin()};
Mesh.MeshSizeMax = 0.6;
