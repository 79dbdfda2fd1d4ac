"""Tables of numbers, read from CSV, TSV and xlsx files as people save them."""
