"""From standard normals to element properties. Plugins import these through `rfemkit.plugin`."""
