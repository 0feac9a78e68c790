"""The method that a user asks for."""

from dataclasses import dataclass

from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError, require_choice

METHODS = ("auto", "bloom", "prim", "kruskal")


@dataclass(frozen=True)
class Method:
    name: str = "auto"
    repair: bool = False
    bloom: BloomSettings = BloomSettings()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        require_choice("--method", self.name, METHODS)
        flags = self.bloom.given()
        if self.repair:
            flags.append("--repair")
        if flags and self.name != "bloom":
            raise UsageError(f"{flags[0]} belongs to Bloom Prim; add --method bloom")

    @property
    def is_prim(self) -> bool:
        """The two Prims read a store's rows one at a time."""
        return self.name in ("prim", "bloom")
