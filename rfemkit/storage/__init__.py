"""The store that lets a run resume, and a codec for each version of its format."""
