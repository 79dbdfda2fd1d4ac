"""Site measurements: reading them, fitting a field to them, and conditioning on them."""
