// One aluminium pin, 3 mm x 15 mm, on a 8 x 8 x 3 mm base.
SetFactory("OpenCASCADE"); Mesh.ScalingFactor=0.001; e=1e-3;
Box(1)={-4,-4,0,8,8,3}; Cylinder(2)={0,0,3,0,0,15,1.5};
BooleanUnion(3)={Volume{1};Delete;}{Volume{2};Delete;};
Physical Volume("al")={3};
Physical Surface("chip")=Surface In BoundingBox{-5,-5,-e,5,5,e};
Physical Surface("air")=Surface In BoundingBox{-5,-5,1,5,5,19};
Mesh.MeshSizeMin=4;
