// A cable lug: a flat palm with a bolt hole, and a barrel with the cable in it. Drawn in mm.
SetFactory("OpenCASCADE"); Mesh.ScalingFactor=0.001; e=1e-3;
Rectangle(1)={0,-9,0,30,18,4}; Extrude{0,0,3}{Surface{1};}
Cylinder(2)={26,0,4,24,0,0,6};
BooleanUnion(3)={Volume{1};Delete;}{Volume{2};Delete;};
Cylinder(4)={10,0,-1,0,0,5,4.2}; Cylinder(5)={33,0,4,30,0,0,4};
BooleanDifference(6)={Volume{3};Delete;}{Volume{4};Delete;};
BooleanDifference(7)={Volume{6};Delete;}{Volume{5};};
Disk(200)={10,0,0,7.5}; Disk(201)={10,0,0,4.2}; BooleanDifference(202)={Surface{200};Delete;}{Surface{201};Delete;};
BooleanFragments{Volume{:};Delete;}{Surface{202};Delete;}
Physical Volume("lug")={7}; Physical Volume("cable")={5};
Physical Surface("washer")=Surface In BoundingBox{2,-8,-e,18,8,e};
Physical Surface("end")=Surface In BoundingBox{63-e,-5,-1,63+e,5,9};
Mesh.MeshSizeMax=5;
