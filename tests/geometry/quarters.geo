// A box of 2 x 2 in four quarters, in 2D or extruded by `depth`. The cut at x = 1 has two halves.
DefineConstant[depth = 0];
SetFactory("OpenCASCADE");
For i In {0:3}
  Rectangle(1 + i) = {i % 2, Floor(i / 2), 0, 1, 1};
EndFor
BooleanFragments{Surface{1:4}; Delete;}{}
e = 1e-4;
name() = Str("left", "right", "bottom", "top", "lower", "upper", "level");
box() = {0, 0, 0, 2,  2, 0, 2, 2,  0, 0, 2, 0,  0, 2, 2, 2,  1, 0, 1, 1,  1, 1, 1, 2,  0, 1, 2, 1};
If (depth > 0)
  Extrude {0, 0, depth} {Surface{1:4}; Layers{1};}
EndIf
For i In {0:6}
  If (depth > 0)
    Physical Surface(Str(name(i))) = Surface In BoundingBox{box(4 * i) - e, box(4 * i + 1) - e, -1,
                                                            box(4 * i + 2) + e, box(4 * i + 3) + e, 9};
  Else
    Physical Curve(Str(name(i))) = Curve In BoundingBox{box(4 * i) - e, box(4 * i + 1) - e, -1,
                                                        box(4 * i + 2) + e, box(4 * i + 3) + e, 9};
  EndIf
EndFor
For i In {1:4}
  If (depth > 0)
    Physical Volume(Sprintf("q%g", i)) = {i};
  Else
    Physical Surface(Sprintf("q%g", i)) = {i};
  EndIf
EndFor
MeshSize{Point{:}} = 0.7;
