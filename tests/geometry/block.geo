// The box (0, 2) x (0, 1) x (0, 1), of two materials that meet at x = 1.
SetFactory("OpenCASCADE");
If (!Exists(size)) size = 0.9; EndIf
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
Coherence;
MeshSize{PointsOf{Volume{:};}} = size;
e = 1e-3;
Physical Volume("soft", 1) = {1};
Physical Volume("hard steel", 2) = {2};
Physical Surface("left", 11) = Surface In BoundingBox{-e, -e, -e, e, 2, 2};
Physical Surface("right", 12) = Surface In BoundingBox{2 - e, -e, -e, 3, 2, 2};
Physical Surface("bottom", 13) = Surface In BoundingBox{-e, -e, -e, 3, e, 2};
Physical Surface("top", 14) = Surface In BoundingBox{-e, 1 - e, -e, 3, 2, 2};
