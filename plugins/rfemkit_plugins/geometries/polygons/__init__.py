"""From polygons or a drawing to the mesh of a section."""
