// Half of a layered slope with a 120 degree convex corner. z is up, and lengths are in metres.
// The dimensions are those of the 3-D example in github.com/sysala/slope_stability.
SetFactory("OpenCASCADE");
half = 43.301;  // from the side to the plane of symmetry, which runs through the nose
Box(1) = {-175, 0, 0, 205, half, 20};
Box(2) = {-175, 0, 20, 205, half, 10};
Box(3) = {-175, 0, 30, 205, half, 30};

// The cover and the fill are sections drawn out along the toe, and then cut off at the back.
Point(101) = {-120, 0, 30};  Point(102) = {-115, 0, 30};  Point(103) = {60, 0, 30};
Point(104) = {60, 0, 60};    Point(105) = {-55, 0, 60};   Point(106) = {-60, 0, 60};
Line(101) = {101, 102};  Line(102) = {102, 103};  Line(103) = {103, 104};  Line(104) = {104, 105};
Line(105) = {105, 106};  Line(106) = {106, 101};  Line(107) = {102, 105};
Curve Loop(101) = {101, 107, 105, 106};   Plane Surface(101) = {101};
Curve Loop(111) = {102, 103, 104, -107};  Plane Surface(102) = {111};
cover() = Extrude {-25, half, 0} { Surface{101}; };
long() = Extrude {-25, half, 0} { Surface{102}; };
fill() = BooleanIntersection{ Volume{long(1)}; Delete; }{ Volume{3}; Delete; };
BooleanFragments{ Volume{:}; Delete; }{}

e = 0.01;
Physical Volume("cover") = Volume In BoundingBox{-146, -e, 30 - e, -55 + e, 44, 61};
Physical Volume("fill") = {Volume In BoundingBox{-141, -e, 30 - e, 31, 44, 61}};
Physical Volume("weak_foundation") = Volume In BoundingBox{-176, -e, 20 - e, 31, 44, 30 + e};
Physical Volume("foundation") = Volume In BoundingBox{-176, -e, -e, 31, 44, 20 + e};
Physical Surface("base") = Surface In BoundingBox{-176, -e, -e, 31, 44, e};
Physical Surface("symmetry") = Surface In BoundingBox{-176, half - e, -e, 31, 44, 61};
Physical Surface("side") = Surface In BoundingBox{-176, -e, -e, 31, e, 61};
Physical Surface("front") = Surface In BoundingBox{-176, -e, -e, -175 + e, 44, 61};
Physical Surface("back") = Surface In BoundingBox{30 - e, -e, -e, 31, 44, 61};

// Elements are smallest on the face. Only these proportions count when the mesh is refined.
MeshSize{ PointsOf{ Volume{:}; } } = 40;
MeshSize{ Point In BoundingBox{-146, -e, 30 - e, -55 + e, 44, 61} } = 10;
