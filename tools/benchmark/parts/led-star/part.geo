// An LED on a round board of aluminium with three screw holes, through copper and a thin dielectric. Drawn in mm.
SetFactory("OpenCASCADE"); Mesh.ScalingFactor=0.001; e=1e-3;
Cylinder(1)={0,0,0,0,0,1.6,10};
For i In {0:2}
  Cylinder(2+i)={7.5*Cos(2*Pi*i/3),7.5*Sin(2*Pi*i/3),-1,0,0,4,1.5};
EndFor
BooleanDifference{Volume{1};Delete;}{Volume{2:4};Delete;}
Cylinder(10)={0,0,1.6,0,0,0.1,4.5}; Cylinder(11)={0,0,1.7,0,0,0.07,4.5}; Box(12)={-1.75,-1.75,1.77,3.5,3.5,0.6};
BooleanFragments{Volume{:};Delete;}{}
Physical Volume("al")={1}; Physical Volume("dielectric")={10}; Physical Volume("cu")={11}; Physical Volume("led")={12};
Physical Surface("sink")=Surface In BoundingBox{-11,-11,-e,11,11,e};
Mesh.MeshSizeMax=3;
