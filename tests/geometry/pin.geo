// A pin of 3 mm by 15 mm on a base, in metres. Left alone, Gmsh gives its side three edges around.
SetFactory("OpenCASCADE");
Mesh.ScalingFactor = 0.001;
Box(1) = {-4, -4, 0, 8, 8, 3};
Cylinder(2) = {0, 0, 3, 0, 0, 15, 1.5};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("al") = {3};
Physical Surface("chip") = Surface In BoundingBox{-5, -5, -0.001, 5, 5, 0.001};
Physical Surface("air") = Surface In BoundingBox{-5, -5, 1, 5, 5, 19};
Mesh.MeshSizeMin = 4;
