// The section of a ball at high voltage in a grounded tank, with a loose metal ring below it.
// x is the radius and y the axis, in metres.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.5, 0.6};
Disk(2) = {0, 0.4, 0, 0.08};
Disk(3) = {0.16, 0.25, 0, 0.04};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
e = 1e-3;
ball() = Curve In BoundingBox{-e, 0.31, -e, 0.09, 0.49, e};
ring() = Curve In BoundingBox{0.11, 0.2, -e, 0.21, 0.3, e};
tank() = Curve{:};
tank() -= {ball(), ring(), Curve In BoundingBox{-e, -e, -e, e, 1, e}};
Physical Surface("air") = {4};
Physical Curve("ball") = {ball()};
Physical Curve("ring") = {ring()};
Physical Curve("tank") = {tank()};
Mesh.MeshSizeMax = 0.06;
Mesh.MeshSizeFromCurvature = 16;
