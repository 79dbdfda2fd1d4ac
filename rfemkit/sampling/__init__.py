"""From standard normals to element properties, with conditioning on measurements."""
