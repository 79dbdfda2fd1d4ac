"""Running gmsh safely, and reading what it writes."""
