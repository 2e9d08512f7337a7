"""The release's public names, their arguments, and the command line's flags."""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import re
from functools import partial
from importlib import import_module

import skgeouq
from skgeouq.cli._parser import build_parser

SPECIAL = ("__call__", "__getitem__", "__len__", "__add__", "__mul__")
# GaussianSimulation's None does what False did; False now counts beside an estimator too.
SAME_DEFAULT = "parameter_uncertainty", "False", "None"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def public_modules():
    names = [m.name for m in pkgutil.iter_modules(skgeouq.__path__) if m.name[0] != "_"]
    return [skgeouq, *(import_module(f"skgeouq.{name}") for name in names)]


def record(release):
    names = {
        module.__name__: {name: describe(module.__name__, name) for name in module.__all__}
        for module in public_modules()
    }
    (release / "interface.json").write_text(json.dumps({"names": names, "flags": flags()}))


def checks(release):
    recorded = json.loads((release / "interface.json").read_text())
    for module, names in recorded["names"].items():
        for name, old in names.items():
            yield f"{module}.{name}", partial(check_name, module, name, old)
    for command, old in recorded["flags"].items():
        yield f"skgeouq {command}", partial(check_flags, command, old)


def describe(module, name):
    """The arguments of a public thing, under "", and of each of its public members."""
    thing = getattr(import_module(module), name)
    if isinstance(thing, dict):
        return dict.fromkeys(thing)
    if not inspect.isclass(thing):
        return {"": arguments(thing)}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    members = {field.name: None for field in fields if field.name[0] != "_"}
    for member in dir(thing):
        if member[0] != "_" or member in SPECIAL:
            members[member] = arguments(getattr(thing, member, None))
    return members | {"": arguments(thing)}


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # A property, a constant or a built-in.
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else plain(p.default)]
        for p in parameters
    ]


def plain(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def check_name(module, name, old):
    assert name in import_module(module).__all__, "It has left __all__."
    new = describe(module, name)
    # Every instance has its constructor's parameters, with or without a default on the class.
    lost = old.keys() - new.keys() - {parameter for parameter, *_ in new.get("") or ()}
    assert not lost, f"Lost {sorted(lost)}."
    faults = [
        f"{name}.{member or '__call__'}: {fault}"
        for member in old
        if old[member] is not None
        for fault in argument_faults(old[member], new.get(member) or [])
    ]
    assert not faults, "\n".join(faults)


def argument_faults(old, new):
    """Each way in which a call that was valid would now fail or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [kind for _, kind, _ in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind in POSITIONAL and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (None, now[name][2]) and (name, default, now[name][2]) != SAME_DEFAULT:
            yield f"the default of {name} was {default} and is {now[name][2]}"
    for name in now.keys() - {name for name, _, _ in old}:
        if now[name][2] is None and not now[name][1].startswith("VAR_"):
            yield f"the new argument {name} has no default"


def flags():
    """Every flag and positional argument of every command, as argparse knows it."""
    top = build_parser()
    commands = next(a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: {
                "nargs": action.nargs,
                "default": plain(action.default),
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [f"positional {action.dest}"]
        }
        for command, parser in {"": top, **commands.choices}.items()
    }


def check_flags(command, old):
    new = flags()[command]
    faults = [f"{flag} is new and required" for flag in new.keys() - old if new[flag]["required"]]
    for flag, was in old.items():
        now = new.get(flag)
        if now is None:
            faults.append(f"{flag} is gone")
        # No result depends on the number of cores, so its default may change.
        elif not accepts_as_before(
            was | {"default": now["default"]} if flag == "--jobs" else was, now
        ):
            faults.append(f"{flag} was {was} and is {now}")
    assert not faults, "\n".join(faults)


def accepts_as_before(was, now):
    return (
        now["nargs"] in (was["nargs"], "+", "*")
        and now["default"] == was["default"]
        and now["required"] <= was["required"]
        and (now["choices"] is None or set(was["choices"] or [None]) <= set(now["choices"]))
    )
