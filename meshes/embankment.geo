// A synthetic embankment, 6 m high, on soft clay over stiff clay. Lengths are in metres.
size = 1.0;
Point(1) = {0, 0, 0, size};    Point(2) = {44, 0, 0, size};
Point(3) = {44, 4, 0, size};   Point(4) = {0, 4, 0, size};
Point(5) = {44, 8, 0, size};   Point(6) = {30, 8, 0, size};  Point(7) = {0, 8, 0, size};
Point(8) = {18, 14, 0, size};  Point(9) = {0, 14, 0, size};

Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 1};
Line(5) = {3, 5};  Line(6) = {5, 6};  Line(7) = {6, 7};  Line(8) = {7, 4};
Line(9) = {6, 8};  Line(10) = {8, 9}; Line(11) = {9, 7};

// Neighbouring surfaces share their lines, so that they share their nodes.
Curve Loop(1) = {1, 2, 3, 4};       Plane Surface(1) = {1};
Curve Loop(2) = {-3, 5, 6, 7, 8};   Plane Surface(2) = {2};
Curve Loop(3) = {-7, 9, 10, 11};    Plane Surface(3) = {3};
Recombine Surface{1, 2, 3};
Mesh.Algorithm = 8;

Physical Surface("stiff_clay") = {1};
Physical Surface("soft_clay") = {2};
Physical Surface("fill") = {3};
Physical Curve("base") = {1};
Physical Curve("sides") = {2, 4, 5, 8, 11};
