// The right half of a microstrip line. A thin strip of half-width 1 lies on a substrate of
// height 1, inside a grounded box.
Point(1) = {0, 0, 0, 0.7}; Point(2) = {4, 0, 0, 1}; Point(3) = {4, 1, 0, 1};
Point(4) = {4, 3, 0, 1}; Point(5) = {0, 3, 0, 1}; Point(6) = {0, 1, 0, 0.7};
Point(7) = {1, 1, 0, 0.5};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {6, 7}; Line(8) = {7, 3};
Curve Loop(1) = {1, 2, -8, -7, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, 8, 3, 4, 5}; Plane Surface(2) = {2};

Physical Surface("substrate") = {1};
Physical Surface("air") = {2};
Physical Curve("ground") = {1:4};
Physical Curve("strip") = {7};
