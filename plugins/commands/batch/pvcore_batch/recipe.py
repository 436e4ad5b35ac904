"""What is the same for every curve of a batch: the options, the plugins and the table's columns."""

from collections.abc import Mapping
from typing import Any

from attrs import fields_dict, frozen

import pvcore
from pvcore.toolkit.fit_report import KEY_POINT_UNITS
from pvcore.toolkit.reading import ReadOptions, Source

TEXTS = ("name", "status", "messages", "model", "objective", "optimizer", "file")
WHOLE_NUMBERS = ("cells", "strings", "evaluations")

_CONDITIONS = ("cells", "strings", "temperature", "irradiance", "area")
_METRICS = ("rmse", "rmse_residual", "nrmse", "sum_iae", "max_iae", "sum_iae_power")
_DEFAULTS = {"model": "sdm", "objective": "rmse", "optimizer": "least-squares"}
_AUTO_MODELS = ("sdm", "ddm", "tdm")
_DARK_OBJECTIVE = "objective", "logarithmic"
_MOST_CURVES_IN_JOB = 512
_EVALUATIONS_IN_JOB = 1_000_000


@frozen(eq=False)
class Recipe:
    """``units`` has every parameter of the models in use. ``forms`` holds csv and json if workers make them."""

    reading: Mapping[str, Any]
    fitting: Mapping[str, Any]
    plugins: tuple[tuple[str, str], ...]
    columns: tuple[str, ...]
    units: Mapping[str, str]
    logarithmic: frozenset[str]
    curves_in_job: int
    forms: tuple[str, ...]

    @classmethod
    def of(cls, options: Mapping[str, Any], forms: tuple[str, ...]) -> "Recipe":
        """Checks the options, before any work."""
        if options.get("pool"):
            raise pvcore.UsageError("batch fits each curve on its own. To pool sweeps, use pvcore.fit.")
        pvcore.fit_all([], **options)
        given = {key: value for key, value in options.items() if _is_given(value)}
        reading = {key: value for key, value in given.items() if key in fields_dict(ReadOptions)}
        pvcore.read_curves(
            "rtc-france", **{key: reading[key] for key in reading if key in (*_CONDITIONS, "sign")}
        )
        names = _DEFAULTS | {kind: given[kind] for kind in _DEFAULTS if kind in given}
        if pvcore.load("objective", names["objective"]).takes != "curves":
            raise pvcore.UsageError(f"{names['objective']} takes datasheets. Use pvcore datasheet for those.")
        model_names = _AUTO_MODELS if names["model"] == "auto" else (names["model"],)
        models = [pvcore.load("model", name) for name in model_names]
        parameters = {parameter.name: parameter for model in models for parameter in model.parameters}
        plugins = [("model", name) for name in model_names] + [("command", "batch"), *_readers()]
        plugins += [(kind, names[kind]) for kind in ("objective", "optimizer")]
        plugins += [("optimizer", _DEFAULTS["optimizer"])] if given.get("polish") else []
        if "objective" not in given and _DARK_OBJECTIVE in {
            (info.kind, info.name) for info in pvcore.plugins()
        }:
            plugins.append(_DARK_OBJECTIVE)
        return cls(
            reading,
            {key: value for key, value in given.items() if key not in reading or key in _CONDITIONS},
            tuple(plugins),
            _columns(list(parameters), any(model.diodes == 1 for model in models)),
            {name: parameter.unit for name, parameter in parameters.items()},
            frozenset(name for name, parameter in parameters.items() if parameter.log),
            _curves_in_job(given, models, pvcore.load("optimizer", names["optimizer"])),
            forms,
        )

    @property
    def numbers(self) -> list[str]:
        return [column for column in self.columns if column not in TEXTS]

    @property
    def is_quick(self) -> bool:
        """Whether reading a curve takes about as long as fitting it."""
        return self.curves_in_job >= _MOST_CURVES_IN_JOB // 4

    def failure(self, curve: pvcore.Curve, reason: str) -> pvcore.FitResult:
        """The result of a curve that the engine gave none for."""
        names: dict[str, Any] = {kind: self.fitting.get(kind, name) for kind, name in _DEFAULTS.items()}
        messages = (*curve.warnings, reason)
        return pvcore.FitResult(
            name=curve.name,
            status="failed",
            messages=messages,
            warnings=len(messages),
            conditions={name: self.fitting.get(name, getattr(curve, name)) for name in _CONDITIONS},
            labels=curve.labels,
            points=len(curve.voltage),
            **names,
        )

    def warm_up(self) -> None:
        """One reading and one brief fit, which compile all that the others need."""
        pvcore.read_curves(Source("warm-up", b"voltage,current,name\n" + b"0.5,1.5,a\n" * 2000))
        brief = {"evaluations": 200, "iterations": None, "bootstrap": None}
        pvcore.fit_all("rtc-france", **{**self.fitting, **brief})


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, Mapping) and not value)


def _readers() -> list[tuple[str, str]]:
    working = []
    for info in pvcore.plugins("reader"):
        try:
            pvcore.load("reader", info.name)
        except pvcore.PvcoreError:
            continue  # reading a file will say so
        working.append(("reader", info.name))
    return working


def _columns(parameters: list[str], has_one_diode: bool) -> tuple[str, ...]:
    """Every column but the labels. They follow from the options, so that no curve's fate changes them."""
    return (
        *TEXTS[:3],
        *_CONDITIONS,
        *parameters,
        *["nNsVth"] * has_one_diode,
        *_METRICS,
        *KEY_POINT_UNITS,
        *(f"measured_{name}" for name in KEY_POINT_UNITS),
        *(f"standard_error_{name}" for name in parameters),
        *("model", "objective", "optimizer", "value", "evaluations", "file"),
    )


def _curves_in_job(given: Mapping[str, Any], models: list[pvcore.Model], optimizer: pvcore.Optimizer) -> int:
    """Enough to make a job's overhead small, and few enough that it ends in about a second."""
    if optimizer.needs_residuals:
        evaluations = sum({1: 1_000, 2: 5_000}.get(model.diodes, 15_000) for model in models)
    else:
        stated = given.get("evaluations") or 50 * given.get("iterations", 0)
        evaluations = len(models) * max(stated or optimizer.evaluations, 10_000)
    fits = 1 + given.get("bootstrap", 0)
    return int(max(1, min(_MOST_CURVES_IN_JOB, _EVALUATIONS_IN_JOB // (evaluations * fits))))
