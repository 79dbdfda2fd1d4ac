"""The checks that a plugin keeps its role's contract. `rfemkit.testing` exports them."""
