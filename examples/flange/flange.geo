// The section of a lagged steam pipe at a bare flange, in metres; x is the radius and y the axis.
// The joint at y = 0 is a plane of symmetry.
SetFactory("OpenCASCADE");
Rectangle(1) = {0.05, 0, 0, 0.006, 0.2};
Rectangle(2) = {0.05, 0, 0, 0.065, 0.02};
BooleanUnion(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Rectangle(4) = {0.056, 0.02, 0, 0.04, 0.18};
BooleanFragments{Surface{3, 4}; Delete;}{}
e = 1e-5;
Physical Surface("steel") = {3};
Physical Surface("wool") = {4};
Physical Curve("bore") = Curve In BoundingBox{0, -e, -e, 0.05 + e, 1, e};
Physical Curve("seat") = Curve In BoundingBox{0.056 - e, 0.02 - e, -e, 0.056 + e, 1, e};
Physical Curve("air") = Curve In BoundingBox{0.096 - e, -e, -e, 1, 1, e};
Mesh.MeshSizeMax = 0.012;
