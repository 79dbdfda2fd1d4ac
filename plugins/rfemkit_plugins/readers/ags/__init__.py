"""The AGS format for ground investigations, in versions 3 and 4."""
