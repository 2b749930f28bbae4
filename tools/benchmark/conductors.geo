// Eight conductors over a ground plane, in a box that is otherwise insulated. They are bricks,
// balls and rods, or with sharp = 0 all balls.
DefineConstant[sharp = 1];
SetFactory("OpenCASCADE");
Box(100) = {0, 0, 0, 9, 5, 3};
For i In {0:7}
  x = 1.5 + 2 * (i % 4);
  y = 1.5 + 2 * Floor(i / 4);
  If (sharp && i % 3 == 0)
    Box(i + 1) = {x - 0.5, y - 0.4, 0.8, 1, 0.8, 0.6};
  ElseIf (!sharp || i % 3 == 1)
    Sphere(i + 1) = {x, y, 1.3, 0.55};
  Else
    Cylinder(i + 1) = {x, y, 0.7, 0, 0, 1.2, 0.45};
  EndIf
EndFor
BooleanDifference(101) = {Volume{100}; Delete;}{Volume{1:8}; Delete;};
Physical Volume("air") = {101};
Physical Surface("ground") = Surface In BoundingBox{-1, -1, -0.1, 10, 6, 0.1};
For i In {0:7}
  x = 1.5 + 2 * (i % 4);
  y = 1.5 + 2 * Floor(i / 4);
  Physical Surface(Sprintf("c%g", i + 1)) =
    Surface In BoundingBox{x - 0.9, y - 0.9, 0.5, x + 0.9, y + 0.9, 2.2};
EndFor
