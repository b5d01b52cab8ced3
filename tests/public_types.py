"""The classes that public calls return or raise, as the annotations and the source show them."""

import functools
import importlib
import inspect
import re
import sys
import typing

import networkx
from matplotlib.figure import Figure

import localcore
from tests.reference import ROOT

_ONLY_FOR_TYPE_CHECKERS = {"networkx": networkx, "nx": networkx, "Figure": Figure}


def _evaluated(annotation, module):
    if isinstance(annotation, str):
        # networkx's classes are generic only in its stubs.
        annotation = re.sub(r"(Graph)\[\w+\]", r"\1", annotation)
        return eval(annotation, _ONLY_FOR_TYPE_CHECKERS | vars(sys.modules[module]))
    return annotation


def _handed_out(thing):
    """The annotations of what a function returns or passes to a callback, or a class holds."""
    if inspect.isfunction(thing):
        for each in [thing, *typing.get_overloads(thing)]:
            for name, annotation in each.__annotations__.items():
                if name == "return" or name.startswith("on_"):
                    yield _evaluated(annotation, thing.__module__)
    elif inspect.isclass(thing):
        for base in getattr(thing, "__orig_bases__", ()):
            yield from typing.get_args(base)
        for name, annotation in inspect.get_annotations(thing).items():
            if not name.startswith("_"):
                yield _evaluated(annotation, thing.__module__)
        for name, member in inspect.getmembers(thing):
            member = getattr(member, "fget", getattr(member, "__func__", member))
            if not name.startswith("_") and inspect.isfunction(member) and _is_ours(member):
                yield from _handed_out(member)


def _is_ours(thing):
    return thing.__module__.startswith("localcore")


@functools.cache
def returned_classes():
    modules = localcore, localcore.studies, localcore.experiments
    calls = [getattr(module, name) for module in modules for name in module.__all__]
    calls = [c for c in calls if inspect.isfunction(c)] + [
        localcore.Estimator,
        localcore.PartialGraph,
    ]
    waiting, found = [each for call in calls for each in _handed_out(call)], set()
    while waiting:
        annotation = waiting.pop()
        waiting += annotation if isinstance(annotation, list) else typing.get_args(annotation)
        kind = typing.get_origin(annotation) or annotation
        if inspect.isclass(kind) and _is_ours(kind) and kind not in found:
            found.add(kind)
            waiting += _handed_out(kind)
    return found


@functools.cache
def raised_classes():
    """Every subclass of `LocalcoreError` that the source raises, unless it is an inner signal.

    Such a signal has an `except` clause of its own, and is defined outside `errors.py`.
    """
    paths = [*ROOT.glob("localcore/**/*.py"), *ROOT.glob("adapters/**/*.py")]
    texts = {path: path.read_text() for path in paths}
    source, found = "\n".join(texts.values()), set()
    classes = [
        (path, *pair)
        for path in paths
        for pair in re.findall(r"(?m)^class (\w+)\((\w+)", texts[path])
    ]
    names = {"LocalcoreError"}
    while fresh := {name for _, name, base in classes if base in names} - names:
        names |= fresh
    for path, name, _ in classes:
        if name not in names:
            continue
        escapes = re.search(rf"(raise|return) {name}\b", source) and f"except {name}" not in source
        if escapes or path.name == "errors.py":
            parts = path.with_suffix("").relative_to(ROOT).parts
            module = importlib.import_module(".".join(parts).removeprefix("adapters."))
            found.add(getattr(module, name))
    return found
