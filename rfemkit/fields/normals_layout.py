"""Which of a realisation's standard normals each variable takes."""

from collections.abc import Iterable


class NormalsLayout:
    """Each newcomer takes the next normals. Models that share a layout share random numbers."""

    def __init__(self, entries: Iterable[tuple[str, int]] = ()) -> None:
        self._starts: dict[tuple[str, int], int] = {}
        self._end = 0
        for name, count in entries:
            self.take(name, count)

    @property
    def entries(self) -> list[tuple[str, int]]:
        """Each name with its number of normals, in order. They build the same layout again."""
        return list(self._starts)

    def take(self, name: str, count: int) -> slice:
        if (name, count) not in self._starts:
            self._starts[name, count], self._end = self._end, self._end + count
        return slice(self._starts[name, count], self._starts[name, count] + count)
