// A sheet of thickness 1, bent twice with an inner radius of 1.5, and coarsely meshed.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 30, 40, 2.5};
Rectangle(2) = {1, 1, 0, 28, 38, 1.5};
Rectangle(3) = {-1, 20, 0, 32, 30};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
Extrude{0, 0, 60}{Surface{4};}
Mesh.MeshSizeMax = 10;
