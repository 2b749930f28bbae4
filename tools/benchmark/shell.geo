// The space between two spheres: the benchmark's curved case.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 2};
Sphere(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Mesh.MeshSizeFactor = 2;
