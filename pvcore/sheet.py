"""A module's datasheet."""

from attrs import field, frozen

from pvcore.curve import Curve, as_texts


@frozen(kw_only=True)
class Datasheet:
    """Key points in volts and amperes, stated at ``irradiance`` (W/m²) and cell ``temperature`` (°C).

    ``alpha_sc`` is in A/K, ``beta_voc`` in V/K, ``gamma_pmp`` in %/K and ``noct`` in °C; None means unknown.
    """

    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    cells: int
    alpha_sc: float | None = None
    beta_voc: float | None = None
    gamma_pmp: float | None = None
    noct: float | None = None
    irradiance: float = 1000.0
    temperature: float = 25.0
    name: str = "datasheet"
    notes: tuple[str, ...] = field(default=(), converter=as_texts)
    warnings: tuple[str, ...] = field(default=(), converter=as_texts)

    def to_curve(self) -> Curve:
        """Short circuit, maximum power and open circuit as a curve of three points."""
        return Curve(
            [0.0, self.v_mp, self.v_oc],
            [self.i_sc, self.i_mp, 0.0],
            cells=self.cells,
            temperature=self.temperature,
            irradiance=self.irradiance,
            name=self.name,
            oriented=True,
            notes=self.notes,
            warnings=self.warnings,
        )
