// A synthetic benched cutting, 12 m deep, in two soils. Lengths are in metres.
size = 1.0;
Point(1) = {0, 0, 0, size};    Point(2) = {56, 0, 0, size};   Point(3) = {56, 6, 0, size};
Point(4) = {42, 6, 0, size};   Point(5) = {33, 12, 0, size};  Point(6) = {30, 12, 0, size};
Point(7) = {21, 18, 0, size};  Point(8) = {0, 18, 0, size};   Point(9) = {0, 13, 0, size};

Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 5};  Line(5) = {5, 6};
Line(6) = {6, 7};  Line(7) = {7, 8};  Line(8) = {8, 9};  Line(9) = {9, 1};  Line(10) = {6, 9};

Curve Loop(1) = {1, 2, 3, 4, 5, 10, 9};  Plane Surface(1) = {1};
Curve Loop(2) = {-10, 6, 7, 8};          Plane Surface(2) = {2};
Recombine Surface{1, 2};
Mesh.Algorithm = 8;

Physical Surface("till") = {1};
Physical Surface("weathered") = {2};
