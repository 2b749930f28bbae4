// Hexahedra and prisms under pyramids and tetrahedra, between z = 0 and 1.5, on a base of 1.04.
Point(1) = {0, 0, 0, 0.6}; Point(2) = {1, 0, 0, 0.6};
Point(3) = {1.2, 1, 0, 0.6}; Point(4) = {0, 0.9, 0, 0.6};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Mesh.RecombinationAlgorithm = 0; Recombine Surface{1};
a() = Extrude {0, 0, 0.5} {Surface{1}; Layers{2}; Recombine;};
b() = Extrude {0, 0, 1} {Surface{a(0)};};
Physical Volume("low", 1) = {a(1)}; Physical Volume("high", 2) = {b(1)};
Physical Surface("bottom", 3) = {1}; Physical Surface("top", 4) = {b(0)};
