// A district heating line, in metres: the flow and the return pipe in one round casing of foam.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.125};
Disk(2) = {-0.05, 0, 0, 0.035};
Disk(3) = {0.05, 0, 0, 0.035};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
flow() = Curve In BoundingBox{-0.1, -0.04, -1, 0, 0.04, 1};
back() = Curve In BoundingBox{0, -0.04, -1, 0.1, 0.04, 1};
casing() = Curve{:};
casing() -= {flow(), back()};

Physical Surface("foam") = {4};
Physical Curve("flow") = {flow()};
Physical Curve("return") = {back()};
Physical Curve("casing") = {casing()};
Mesh.MeshSizeMax = 0.02;
