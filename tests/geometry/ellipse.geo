// An ellipse with half axes 2 and 1.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 2, 1};
Physical Surface("bar") = {1};
Physical Curve("rim") = {1};
