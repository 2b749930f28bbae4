// A quarter of a disc or an eighth of a ball, in shells with the radii 1, 1.5 and 2.
DefineConstant[dim = 2, hollow = 1];
SetFactory("OpenCASCADE");
radius() = {1, 1.5, 2};
e = 1e-3;
If (dim == 2)
  For i In {0:2}
    Disk(11 + i) = {0, 0, 0, radius(i)};
    Rectangle(21 + i) = {0, 0, 0, 3, 3};
    BooleanIntersection(1 + i) = {Surface{11 + i}; Delete;}{Surface{21 + i}; Delete;};
  EndFor
  BooleanFragments{Surface{1:3}; Delete;}{}
  If (hollow)
    Recursive Delete {Surface{1};}
  Else
    Physical Surface("heart") = {1};
  EndIf
  Physical Surface("core") = {2};
  Physical Surface("coat") = {3};
  flat() = Curve In BoundingBox{-e, -e, -e, e, 3, 3};
  flat() += Curve In BoundingBox{-e, -e, -e, 3, e, 3};
Else
  For i In {0:2}
    Sphere(1 + i) = {0, 0, 0, radius(i), 0, Pi / 2, Pi / 2};
  EndFor
  BooleanFragments{Volume{1:3}; Delete;}{}
  If (hollow)
    Recursive Delete {Volume{1};}
  Else
    Physical Volume("heart") = {1};
  EndIf
  Physical Volume("core") = {2};
  Physical Volume("coat") = {3};
  flat() = Surface In BoundingBox{-e, -e, -e, e, 3, 3};
  flat() += Surface In BoundingBox{-e, -e, -e, 3, e, 3};
  flat() += Surface In BoundingBox{-e, -e, -e, 3, 3, e};
EndIf
name() = Str("in", "mid", "out");
For i In {0:2}
  r = radius(i) + 0.2;
  If (dim == 2)
    round() = Curve In BoundingBox{-1, -1, -1, r, r, r};
    round() -= flat();
    Physical Curve(Str(name(i))) = {round()};
  Else
    round() = Surface In BoundingBox{-1, -1, -1, r, r, r};
    round() -= flat();
    Physical Surface(Str(name(i))) = {round()};
  EndIf
  flat() += round();
EndFor
If (!hollow)
  Physical Point("centre") = Point In BoundingBox{-e, -e, -e, e, e, e};
EndIf
Mesh.MeshSizeMax = dim == 2 ? 0.4 : 0.7;
Mesh.ElementOrder = 4;
