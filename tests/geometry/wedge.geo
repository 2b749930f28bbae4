// A sixth of a tube between the radii 1 and 2, in very few elements.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0, 2}; Point(3) = {2, 0, 0, 2};
Point(4) = {1, Sqrt(3), 0, 2}; Point(5) = {0.5, Sqrt(3) / 2, 0, 2};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
made() = Extrude{0, 0, 1}{Surface{1};};
Physical Volume("tube") = {made(1)};
Physical Surface("out") = {made(3)};
Physical Surface("in") = {made(5)};
Physical Surface("lid") = {made(0)};
Mesh.MinimumCirclePoints = 3;
