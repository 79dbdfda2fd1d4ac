"""Random fields: from standard normals to the properties of each element."""
