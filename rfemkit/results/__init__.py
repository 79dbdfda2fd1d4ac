"""One class for each kind of result.

The packages that make, store and report results import these classes. So a method that needs
`report` or `workflows` imports it in its own body, as pandas does for `plot`.
"""
