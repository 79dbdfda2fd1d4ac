"""The checks that refuse a study, and the notices that qualify its result."""
