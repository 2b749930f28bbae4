// The circuit board without its copper, which is a sheet on its top.
SetFactory("OpenCASCADE");
Box(1)={0,0,0,.05,.05,.0016};
Rectangle(100)={.02,.02,.0016,.01,.01};
BooleanFragments{Volume{1};
Delete;}{Surface{100};
Delete;}
e=1e-6;
Physical Volume("fr4")={1};
Physical Surface("chip")=Surface In BoundingBox{.02-e,.02-e,.0016-e,.03+e,.03+e,1};
Physical Surface("cu")=Surface In BoundingBox{-1,-1,.0016-e,1,1,1};
Physical Surface("bottom")=Surface In BoundingBox{-e,-e,-e,1,1,e};
