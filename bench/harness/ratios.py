"""Summing up how many times as fast Tricycle is."""

from statistics import geometric_mean


def ratio_text(ratio: float) -> str:
    return f"{ratio:#.2g}" if ratio < 9.95 else f"{ratio:.0f}"


class Ratios(dict[str, float]):
    """The peer's time over Tricycle's, by the name of the problem."""

    def mean(self) -> float:
        return geometric_mean(self.values())

    def worst(self) -> str:
        name = min(self, key=self.__getitem__)
        return f"{ratio_text(self[name])} (`{name}`)"

    def losses(self) -> list[str]:
        return [name for name, ratio in self.items() if ratio < 1]

    def __str__(self) -> str:
        if not self:
            return "no problem is solved by both"
        return (
            f"{ratio_text(self.mean())} times as fast in geometric mean over {len(self)}, "
            f"and at worst {self.worst()}"
        )
