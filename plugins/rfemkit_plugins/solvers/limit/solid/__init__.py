"""The limit solver's points in a solid, where yield is a pair of semidefinite cones."""
