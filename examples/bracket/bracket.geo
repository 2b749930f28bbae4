// A cast bracket that cools a lamp, in millimetres. bracket.step is this, saved by
//   gmsh -0 bracket.geo -o bracket.step
SetFactory("OpenCASCADE");

// The foot and the upright, with a round bend between them.
Rectangle(1) = {0, 0, 0, 140, 110, 12};
Rectangle(2) = {5, 5, 0, 140, 110, 7};
Rectangle(3) = {-1, -1, 0, 71, 51};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};
Rotate{{1, 0, 0}, {0, 0, 0}, Pi / 2}{Surface{5};}
Extrude{0, -48, 0}{Surface{5};}
Translate{0, 24, 0}{Volume{1};}

// A boss for the lamp, and six pins.
Cylinder(2) = {2, 0, 34, 7, 0, 0, 9};
For i In {0:5}
  Cylinder(10 + i) = {26 + 16 * Floor(i / 2), -8 + 16 * (i % 2), 2, 0, 0, 21, 3};
EndFor
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2, 10:15}; Delete;};

// Holes for the screws.
For i In {0:3}
  Cylinder(20 + i) = {20 + 42 * Floor(i / 2), -18 + 36 * (i % 2), -1, 0, 0, 7, 2.5};
EndFor
BooleanDifference(4) = {Volume{3}; Delete;}{Volume{20:23}; Delete;};
