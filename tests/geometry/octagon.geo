// The unit disc from eight arcs, each of which gets one edge.
Point(9) = {0, 0, 0, 1};
For i In {1:8}
  Point(i) = {Cos(i * Pi / 4), Sin(i * Pi / 4), 0, 1};
EndFor
For i In {1:8}
  Circle(i) = {i, 9, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Physical Curve("rim") = {1:8};
Physical Surface("disc") = {1};
