// A cold plate with two drilled channels, and two chips on it through a layer of paste. Drawn in mm.
SetFactory("OpenCASCADE"); Mesh.ScalingFactor=0.001; e=1e-3;
Rectangle(1)={0,0,0,80,50,5}; Extrude{0,0,12}{Surface{1};}
Cylinder(2)={-1,16,5,82,0,0,3}; Cylinder(3)={-1,34,5,82,0,0,3};
Cylinder(4)={6,6,-1,0,0,14,2}; Cylinder(5)={74,44,-1,0,0,14,2};
BooleanDifference{Volume{1};Delete;}{Volume{2:5};Delete;}
Box(10)={15,15,12,16,20,0.15}; Box(11)={15,15,12.15,16,20,2};
Box(12)={50,20,12,10,10,0.15}; Box(13)={50,20,12.15,10,10,2};
BooleanFragments{Volume{:};Delete;}{}
Physical Volume("al")={1}; Physical Volume("paste")={10,12};
Physical Volume("big")={11}; Physical Volume("small")={13};
Physical Surface("water")=Surface In BoundingBox{-1,12,1,81,38,9};
Mesh.MeshSizeMax=10;
