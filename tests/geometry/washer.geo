// A washer, 0.3 mm thick, in one extruded layer.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.05}; Disk(2) = {0, 0, 0, 0.01};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
a() = Extrude {0, 0, 0.0003} {Surface{3}; Layers{1};};
MeshSize{PointsOf{Volume{a(1)};}} = 0.012;
Physical Volume("steel") = {a(1)};
Physical Surface("faces") = {3, a(0)};
Physical Surface("bore") = Surface In BoundingBox{-0.011, -0.011, -1, 0.011, 0.011, 1};
