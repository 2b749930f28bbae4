// An aluminium heat sink with four fins, on a copper spreader. Lengths are in metres.
SetFactory("OpenCASCADE");
mm = 1e-3;
Box(1) = {10*mm, 5*mm, -4*mm, 20*mm, 20*mm, 4*mm};
Box(2) = {0, 0, 0, 40*mm, 30*mm, 5*mm};
For fin In {0:3}
  Box(3 + fin) = {12*fin*mm, 0, 5*mm, 4*mm, 30*mm, 20*mm};
EndFor
BooleanUnion(7) = {Volume{2}; Delete;}{Volume{3:6}; Delete;};
Coherence;
MeshSize{PointsOf{Volume{:};}} = 9*mm;

e = 0.1*mm;
Physical Volume("copper") = {1};
Physical Volume("aluminium") = {7};
Physical Surface("chip") = Surface In BoundingBox{-1, -1, -1, 1, 1, -4*mm + e};
air() = CombinedBoundary{Volume{:};};
air() = Abs(air());
air() -= Surface In BoundingBox{-1, -1, -1, 1, 1, e};
Physical Surface("air") = {air()};
