// A slot of a motor's stator: round wires in resin, a liner, and the iron around them. Drawn in mm.
SetFactory("OpenCASCADE"); Mesh.ScalingFactor=0.001; e=1e-3;
Rectangle(1)={-6,0,0,12,26}; Rectangle(2)={-3.3,1.5,0,6.6,16,1}; Rectangle(3)={-3,1.8,0,6,15.4,0.7}; Rectangle(4)={-1,0,0,2,1.5};
For j In {0:7}
  For i In {0:2}
    Disk(10+3*j+i)={-1.9+1.8*i+0.2*(j%2),3+1.85*j,0,0.8};
  EndFor
EndFor
BooleanFragments{Surface{:};Delete;}{}
wires()={10:33};
resin()=Surface In BoundingBox{-3-e,1.8-e,-1,3+e,17.2+e,1}; liner()=Surface In BoundingBox{-3.3-e,-e,-1,3.3+e,17.5+e,1};
iron()=Surface{:}; iron()-=liner(); liner()-=resin(); resin()-=wires();
Physical Surface("wires")=wires(); Physical Surface("resin")=resin(); Physical Surface("liner")=liner(); Physical Surface("iron")=iron();
Physical Curve("jacket")=Curve In BoundingBox{-7,26-e,-1,7,26+e,1};
Physical Curve("gap")=Curve In BoundingBox{-7,-e,-1,7,e,1};
Mesh.MeshSizeMax=2;
