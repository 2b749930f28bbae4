// A board of 50 x 40 x 1.6 mm with a copper plane 0.4 mm under its top, and a chip on it. All is
// extruded in layers, so that no tetrahedron is flat.
h = 0.006;
Point(1) = {0, 0, 0, h}; Point(2) = {0.05, 0, 0, h};
Point(3) = {0.05, 0.04, 0, h}; Point(4) = {0, 0.04, 0, h};
Point(5) = {0.02, 0.015, 0, h / 2}; Point(6) = {0.03, 0.015, 0, h / 2};
Point(7) = {0.03, 0.025, 0, h / 2}; Point(8) = {0.02, 0.025, 0, h / 2};
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Line(5 + i) = {5 + i, 5 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4}; Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2}; Plane Surface(2) = {2};
a() = Extrude {0, 0, 0.0012} {Surface{1}; Layers{1};};
b() = Extrude {0, 0, 0.0012} {Surface{2}; Layers{1};};
c() = Extrude {0, 0, 0.0004} {Surface{a(0)}; Layers{1};};
d() = Extrude {0, 0, 0.0004} {Surface{b(0)}; Layers{1};};
chip() = Extrude {0, 0, 0.002} {Surface{d(0)}; Layers{1};};

Physical Volume("laminate") = {a(1), b(1), c(1), d(1)};
Physical Volume("chip") = {chip(1)};
Physical Surface("copper") = {a(0), b(0)};
Physical Surface("paste") = {d(0)};
Physical Surface("top") = {c(0), chip(0), chip({2:5})};
Physical Surface("bottom") = {1, 2};
