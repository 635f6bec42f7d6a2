"""The amplifier designer's one function."""

from extractor.circuit.model import Model
from extractor.design.amplifier.request import LUMPED_UP_TO, Request, band_ends, substrate_from
from extractor.design.result import Design
from extractor.errors import InputError
from extractor.threads import one_blas_thread


@one_blas_thread()
def design_amplifier(
    model: Model,
    *,
    frequency: float | None = None,
    band: tuple[float, float] | None = None,
    gain_db: float | None = None,
    goal: str = "gain",
    input_return_loss_db: float | None = None,
    output_return_loss_db: float | None = None,
    noise_figure_db: float | None = None,
    flatness_db: float | None = None,
    stages: int = 1,
    matching: str | None = None,
    min_k: float | None = None,
    inductor_q: float | None = None,
    capacitor_q: float | None = None,
    series: str | None = None,
    tolerance: float = 0.02,
    permittivity: float | None = None,
    substrate_height: float | None = None,
    metal_thickness: float = 0.0,
    seed: int = 0,
) -> Design:
    """An unconditionally stable 50-ohm amplifier around a transistor, at a `frequency` or over a `band`.

    goal: 'gain' for the most gain, 'noise' for the least noise. With `gain_db`, that gain is held.
    input_return_loss_db, output_return_loss_db, noise_figure_db, flatness_db (±): limits over the band.
    matching: 'lumped' or 'lines'; by default lines above 6 GHz or with a substrate.
    min_k: the stability factor that each stage is to keep at every frequency. By default 1.05, and
        more where tolerances and the model's uncertainty call for it.
    inductor_q, capacitor_q: at the band's centre; None is lossless.
    series: 'E6', 'E12', 'E24', 'E48' or 'E96' rounds every R, L and C.
    tolerance: of the parts, as a fraction, for the spread.
    permittivity, substrate_height, metal_thickness (metres): give the lines as microstrip.

    A limit that is not met is named in the design's `missed`. A request that no design could meet raises
    InputError, with the nearest one that can be.
    """
    from extractor.design.amplifier.presentation import present  # loads Numba
    from extractor.design.amplifier.solution import solve

    if not isinstance(model, Model):
        raise InputError(
            f"An amplifier is designed from a Model, not a {type(model).__name__}:"
            " pass a fit's .model, or extractor.load('model.json')."
        )
    if model.netlist.ports != 2:
        raise InputError("An amplifier needs the model of a transistor, but this one has only one port.")
    low, high = band_ends(frequency, band)
    substrate = substrate_from(permittivity, substrate_height, metal_thickness)
    request = Request(
        low=low,
        high=high,
        goal=goal,
        gain_db=gain_db,
        input_return_loss_db=input_return_loss_db,
        output_return_loss_db=output_return_loss_db,
        noise_figure_db=noise_figure_db,
        flatness_db=flatness_db,
        stages=stages,
        matching=matching or ("lines" if substrate or high > LUMPED_UP_TO else "lumped"),
        min_k=min_k,
        inductor_q=inductor_q,
        capacitor_q=capacitor_q,
        series=series.upper() if isinstance(series, str) else series,
        tolerance=tolerance,
        substrate=substrate,
        seed=seed,
    )
    return present(solve(model, request))
