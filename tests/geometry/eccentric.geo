// A wire of radius 1, one radius off the axis of a shield of radius 3.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 3};
Disk(2) = {1, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
wire() = Curve In BoundingBox{-0.1, -1.1, -1, 2.1, 1.1, 1};
shield() = Curve{:};
shield() -= wire();
Physical Surface("gap") = {3};
Physical Curve("wire") = {wire()};
Physical Curve("shield") = {shield()};
