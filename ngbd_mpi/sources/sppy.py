"""Reads a module that was written for mpi-sppy's generic driver, in that driver's order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ..errors import InputError
from ..options import RISK_OPTIONS
from ..problem import Problem
from ..uncertainty.choice import Choice
from ..uncertainty.joint import require_count
from .parser import Parser
from .scenario_flags import take_choice

_NO_COUNT = "the number of scenarios is not known; give --num-scens"
_OWN_COUNT = "the module sets the number of scenarios itself; leave out --num-scens"


def problem_of(
    module: Any, flags: list[str], parser: Parser
) -> tuple[Problem, Choice, Callable[[Any], Any] | None]:
    """The problem, the scenario flags, and a builder of the mean scenario if there is one."""
    from mpisppy.utils.config import Config

    config = Config()
    _function(module, "inparser_adder")(config)
    config.popular_args()  # modules read some of these, such as the seed
    # These flags mean the same in mpi-sppy as here, unless the module has its own of that name.
    drivers = _drivers_entries(Config())
    shared = [name for name in ("seed", *RISK_OPTIONS) if _is_same(config, drivers, name)]
    for name in shared:
        del config[name]
    config.initialize_argparse(parser)
    if "num_scens" not in config:
        # It enters the config only if given: some modules declare it late, and fail if it exists.
        parser.add_argument("--num-scens", type=int, dest="own.num_scens")
    parsed = parser.parse_args(flags)
    choice, asked = take_choice(parsed), vars(parsed).pop("own.num_scens", None)
    config.import_argparse(parsed)
    for name, entry in drivers._data.items():
        if name not in ("num_scens", "branching_factors"):
            config.add_to_config(name, "", None, entry.value(), argparse=False)
    if "seed" in shared and choice.seed is not None:
        config.seed = choice.seed
        choice = replace(choice, seed=None) if choice.samples is None else choice
    if asked is not None:
        require_count("--num-scens", asked)
        config.quick_assign("num_scens", int, asked)
    if config.get("config_file"):
        raise InputError("--config-file is not read; give the module's flags on the command line")
    if hasattr(module, "get_mpisppy_helper_object"):
        module = module.get_mpisppy_helper_object(config)
    keywords = _keywords(module, config, asked)
    count, factors = config.get("num_scens"), config.get("branching_factors") or []
    if len(factors) > 1:
        raise InputError("--branching-factors gives more than two stages, which is not supported")
    try:
        names = list(_function(module, "scenario_names_creator")(factors[0] if factors else count))
    except TypeError:
        if count is not None or factors:
            raise
        raise InputError(_NO_COUNT) from None
    if asked not in (None, len(names)):
        raise InputError(_OWN_COUNT)
    create = _function(module, "scenario_creator")

    def probability(model: Any) -> float:
        given = getattr(model, "_mpisppy_probability", None)
        return 1 / len(names) if given is None or given == "uniform" else float(given)

    average = getattr(module, "average_scenario_creator", None)
    problem = Problem(partial(create, **keywords), names, _first_stage, probability)
    return problem, choice, average and partial(average, **keywords)


def _drivers_entries(config: Any) -> Any:
    """The generic driver declares these for every module, so a module may read them."""
    others = "EF_base", "proper_bundle_config", "pickle_scenarios_config"
    for name, method in vars(type(config)).items():
        if name.endswith("_args") or name in others:
            with suppress(TypeError, RuntimeError):  # it takes arguments, or is out of use
                method(config)
    for name in ("module_name", "solution_base_name", "write_scenario_lp_mps_files_dir"):
        config.add_to_config(name, "", str, None)
    return config


def _is_same(config: Any, other: Any, name: str) -> bool:
    entries = [each._data.get(name) for each in (config, other)]
    return None not in entries and entries[0]._description == entries[1]._description


def _keywords(module: Any, config: Any, asked: int | None) -> Any:
    try:
        return _function(module, "kw_creator")(config)
    except (AttributeError, KeyError, RuntimeError) as error:
        # mpi-sppy's complaints of an entry that is missing, or is declared twice.
        twice = isinstance(error, RuntimeError)
        if "num_scens" not in str(error) or (asked is None if twice else "num_scens" in config):
            raise
        raise InputError(_OWN_COUNT if twice else _NO_COUNT) from None


def _function(module: Any, name: str) -> Any:
    if not hasattr(module, name):
        raise InputError(f"an mpi-sppy module needs the function {name}; add it")
    return getattr(module, name)


def _first_stage(model: Any) -> list[Any]:
    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes:
        raise InputError("the model has no root node; call sputils.attach_root_node on it")
    if len(nodes) > 1:
        raise InputError(f"the model has {len(nodes) + 1} stages; only two are supported")
    surrogates = getattr(nodes[0], "surrogate_vardatas", ())
    left_out = {id(variable) for variable in surrogates}
    tied = [*nodes[0].nonant_vardata_list, *getattr(nodes[0], "nonant_ef_suppl_vardata_list", ())]
    return [variable for variable in tied if id(variable) not in left_out]
