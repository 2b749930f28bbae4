// A ball of radius 1.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Physical Volume("ball") = {1};
Physical Surface("skin") = {1};
Mesh.MeshSizeMax = 0.45;
