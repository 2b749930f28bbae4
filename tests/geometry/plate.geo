// The rectangle (0, 2) x (0, 1), of two materials that meet at x = 1.
If (!Exists(size)) size = 0.4; EndIf
Point(1) = {0, 0, 0, size}; Point(2) = {1, 0, 0, size}; Point(3) = {2, 0, 0, size};
Point(4) = {2, 1, 0, size}; Point(5) = {1, 1, 0, size}; Point(6) = {0, 1, 0, size};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2}; // clockwise
Physical Surface("soft", 1) = {1};
Physical Surface("hard steel", 2) = {2};
Physical Surface("all", 3) = {1, 2};
Physical Curve("left", 11) = {6};
Physical Curve("right", 12) = {3};
Physical Curve("bottom", 13) = {1, 2};
Physical Curve("top", 14) = {4, 5};
Physical Curve("seam", 15) = {7};
