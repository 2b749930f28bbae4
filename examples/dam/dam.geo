// The ground under a dam that is 20 m wide, with a cut-off wall 6 m deep at its upstream end.
h = 5;
x() = {-30, 30, 30, 10, -9, -9, -10, -10, -30, -30, 30};
y() = {-20, -20, 0, 0, 0, -6, -6, 0, 0, -12, -12};
For i In {0:10}
  Point(i + 1) = {x(i), y(i), 0, h};
EndFor
from() = {1, 2, 11, 3, 4, 5, 6, 7, 8, 9, 10, 10};
to() = {2, 11, 3, 4, 5, 6, 7, 8, 9, 10, 1, 11};
For i In {0:11}
  Line(i + 1) = {from(i), to(i)};
EndFor
Curve Loop(1) = {1, 2, -12, 11}; Plane Surface(1) = {1};
Curve Loop(2) = {12, 3:10}; Plane Surface(2) = {2};

Physical Surface("silt") = {1};
Physical Surface("sand") = {2};
Physical Curve("reservoir") = {9};
Physical Curve("river") = {4};
