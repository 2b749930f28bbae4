// Three round conductors in a shield.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Disk(2) = {-0.4, 0, 0, 0.2};
Disk(3) = {0.3, 0.3, 0, 0.15};
Disk(4) = {0.25, -0.4, 0, 0.25};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2:4}; Delete;};
a() = Curve In BoundingBox{-0.61, -0.21, -1, -0.19, 0.21, 1};
b() = Curve In BoundingBox{0.14, 0.14, -1, 0.46, 0.46, 1};
c() = Curve In BoundingBox{-0.01, -0.66, -1, 0.51, -0.14, 1};
shield() = Curve{:};
shield() -= {a(), b(), c()};
Physical Surface("air") = {5};
Physical Curve("a") = {a()};
Physical Curve("b") = {b()};
Physical Curve("c") = {c()};
Physical Curve("shield") = {shield()};
