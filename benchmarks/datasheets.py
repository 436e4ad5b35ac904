"""The whole CEC list: accuracy through pvlib, and speed against SAM's solver.

Needs pvlib and NREL-PySAM. Run it as: python benchmarks/datasheets.py
"""

import tempfile
import time
from pathlib import Path

import pandas as pd
import pvlib
from timing import PVCORE, run_process

CEC = next((Path(pvlib.__file__).parent / "data").glob("sam-library-cec-modules*.csv"))
KEY_VALUES = {"i_sc": "I_sc_ref", "v_oc": "V_oc_ref", "i_mp": "I_mp_ref", "v_mp": "V_mp_ref"}
SAM_TYPES = {
    "Mono-c-Si": "monoSi",
    "Multi-c-Si": "multiSi",
    "CdTe": "cdte",
    "CIGS": "cigs",
    "Thin Film": "amorphous",
}
SAMPLE, REPEATS = 300, 3


def through_pvlib(models: pd.DataFrame, temperature: float, law: str) -> pd.DataFrame:
    arguments = models.drop(columns=["name", "status", "messages", "codes"]).to_dict("series")
    calcparams = getattr(pvlib.pvsystem, f"calcparams_{law}")
    return pvlib.pvsystem.singlediode(*calcparams(1000.0, temperature, **arguments))


def check(modules: pd.DataFrame, source: Path, folder: Path, law: str, title: str) -> None:
    run_process(*PVCORE, "datasheet", source, "--law", law, "-o", folder / "checked.csv")
    models = pd.read_csv(folder / "checked.csv")
    cold, cool, standard, warm = (through_pvlib(models, heat, law) for heat in (-10.0, 24.0, 25.0, 26.0))
    physical = (models.R_s >= 0) & (models[["R_sh_ref", "I_o_ref", "I_L_ref", "EgRef"]] > 0).all(axis=1)
    cold_miss = (cold.v_oc / (modules.V_oc_ref - 35 * modules.beta_oc) - 1).abs()
    miss = max(
        (standard[key] / modules[column] - 1).abs().max(skipna=False) for key, column in KEY_VALUES.items()
    )
    slopes = (warm - cool) / 2
    gamma_miss = (100 * slopes.p_mp / standard.p_mp - modules.gamma_r).abs()
    beta_miss = (slopes.v_oc / modules.beta_oc - 1).abs()
    print(f"Under {law}, {title}:")
    print(f"  {physical.sum():,} of {len(modules):,} physical; largest miss of a key value {miss:.1e}")
    print(f"  {(models.status == 'warning').sum():,} with warnings")
    print(f"  Voc at -10 °C within 1 %: {(cold_miss < 0.01).mean():.2%}")
    print(
        f"  gamma within 0.005 %/K: {(gamma_miss <= 0.005).mean():.2%}; median miss {gamma_miss.median():.2g} %/K"
    )
    print(
        f"  beta within 1 %: {(beta_miss <= 0.01).mean():.2%}; median miss {100 * beta_miss.median():.2g} %"
    )


def sam_seconds(sample: pd.DataFrame) -> float:
    """The mean time for one module, whether or not SAM finds a solution."""
    start = time.perf_counter()
    for module in sample.itertuples():
        values = module.V_mp_ref, module.I_mp_ref, module.V_oc_ref, module.I_sc_ref
        coefficients = module.alpha_sc, module.beta_oc, module.gamma_r
        try:
            pvlib.ivtools.sdm.fit_cec_sam(SAM_TYPES[module.Technology], *values, *coefficients, module.N_s)
        except RuntimeError:
            continue
    return (time.perf_counter() - start) / len(sample)


def main() -> None:
    modules = pd.read_csv(CEC, skiprows=[1, 2])
    sample = modules.sample(SAMPLE, random_state=0)
    sam_seconds(sample[:3])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # The runs take turns, so that a busy spell hits them alike.
        rounds = [
            (
                sam_seconds(sample),
                *(
                    run_process(*PVCORE, "datasheet", CEC, "-o", folder / f"all.{kind}")
                    for kind in ("csv", "json")
                ),
            )
            for _ in range(REPEATS)
        ]
        sam, *ours = (min(column) for column in zip(*rounds))
        print(f"SAM: {1e3 * sam:.1f} ms a module, on {SAMPLE} of them")
        for kind, run in zip(("CSV", "JSON"), ours):
            each = run.seconds / len(modules)
            print(
                f"pvcore, whole process to {kind}: {run.seconds:.2f} s, {1e3 * each:.3f} ms a module, "
                f"{sam / each:.0f} times faster, {run.megabytes:.0f} MB"
            )
        for law in ("desoto", "pvsyst", "cec"):
            check(modules, CEC, folder, law, "as listed")
        modules.drop(columns="gamma_r").to_csv(folder / "withheld.csv", index=False)
        check(modules, folder / "withheld.csv", folder, "desoto", "with the coefficient of power withheld")


if __name__ == "__main__":
    main()
