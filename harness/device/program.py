"""Composing twins into one C program that computes some features and runs each stage once."""

import math
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.device.chain import LEVEL_TRACK, Chain
from harness.device.text import c_float, c_list, c_string, render
from harness.device.twins import RATE, Section, Twins, unsupported_settings
from harness.dsp._usable import FULL_SCALE, PROBE_RATE
from harness.plugin.decorators import Plugin
from harness.support.arrays import Array, Floats
from harness.support.errors import InputError, listed

PREPROCESSING = "preprocessing"
# Past this, the twins' index arithmetic would overflow 32 bits.
MOST_SAMPLES = 2**19
_DECLARATION = re.compile(
    r"^(?:#define .*|typedef struct \{(?:.*|.*\n(?:[ \t].*\n|\n)*)\} \w+;)\n", re.MULTILINE
)
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_FLOATING = re.compile(r"\b(?:float|double)\b|(?<![\w.])(?:\d+\.\d*|\.\d+|\d+e[+-]?\d)")


@dataclass(frozen=True)
class Program:
    """The declarations for a header, and code that ends in `hs_features` or `hs_take`.

    `units` are the parts whose costs are measured separately, and `memory` names the struct member
    of each unit that has state. A stream `holds_window` if a feature is computed afresh on each
    whole window. `voice` is the index among the `values` of the feature that detects a voice, if
    there is one.
    """

    declarations: str
    code: str
    units: list[str]
    memory: dict[str, str]
    values: int
    chain: Chain
    stream: dict[str, int]
    fixed: bool
    holds_window: bool
    voice: int | None = None

    @property
    def is_small(self) -> bool:
        """Whether the program and its example are sure to fit in 16 kB of RAM."""
        return bool(self.stream) and not self.holds_window

    @property
    def reference(self) -> tuple[Array, float]:
        """The sound on which the program is measured, and how many of its seconds count."""
        return self.chain.reference(self.holds_window)


def compose(
    twins: Twins, features: Sequence[str], chain: Chain, *, marked: bool = False
) -> Program:
    """Build the program for the named features. If `marked`, it calls `hs_mark` before each unit."""
    plugins = twins.registry.owners(features)
    own, steps, top = _feature_twins(twins, plugins), chain.twins(twins), chain.top(twins)
    roots = [*(twin for twin, _ in steps), *own, *chain.extra_sections(twins)]
    sections = chain.rescale_frames(twins.closure(roots))
    arguments = {
        name: {"rate": chain.rate, **step.arguments} for twin, step in steps for name in twin.needs
    }
    declarations, code = list[str](), list[str]()
    for section in sections:
        scope = {"top": top, **arguments.get(section.name, {})}
        declared, body = _split_section(section, scope, twins.fixed, marked)
        if section.kind == "filter":
            body = re.sub(r"\bHS_RATE\b", str(chain.rate), body)
        declarations += declared
        if body:
            code.append(body)
    tracks = [one for one in sections if one.frames]
    stages = [one.name for one in sections if one.kind in ("stage", "frames")]
    features_tracks = [one.name for one in tracks if one.name != LEVEL_TRACK]
    units = [PREPROCESSING, *features_tracks, *stages, *(one.name for one in plugins)]
    holds_window = any("signal" in one.inputs for one in sections)
    feature_calls = [
        (plugin.name, twin, _setting_literals(plugin, twin, twins.fixed))
        for plugin, twin in zip(plugins, own, strict=True)
    ]
    facts = {
        "fixed": twins.fixed,
        "top": top,
        "chain": chain,
        "probe_rate": PROBE_RATE,
        "full_scale": math.ceil(FULL_SCALE * 2**23),
        "decimator": chain.decimator(top),
        "steps": [twin for twin, _ in steps],
        "tracks": tracks,
        "stages": stages,
        "units": units if marked else [],
        "widths": {plugin.name: len(plugin.outputs) for plugin in plugins},
        "calls": _calls(sections, feature_calls, units if marked else []),
        "picks": [
            f"{plugin.name}_values[{plugin.outputs.index(name)}]"
            for name in features
            for plugin in plugins
            if name in plugin.outputs
        ],
        "stream": (stream := chain.sizes(tracks, holds_window, top)),
    }
    code.append(render("features.c", **facts))
    if stream:
        code.append(render("stream.c", **facts))
    header = render("declarations.h", declarations=declarations, **facts)
    memory = {name: f"track_{name}" for name in features_tracks}
    memory |= {name: f"work.{name}" if stream else name for name in stages}
    return Program(
        header,
        "\n".join(code),
        units,
        memory,
        len(features),
        chain,
        stream,
        twins.fixed,
        holds_window,
    )


def _feature_twins(twins: Twins, plugins: Sequence[Plugin]) -> list[Section]:
    lacking = [plugin for plugin in plugins if not twins.of(plugin)]
    for plugin in lacking:
        if twin := twins.of_function(plugin):
            keys = " ".join(unsupported_settings(plugin, twin))
            raise InputError(
                f"the {twins.title} of {plugin.base_name} does not take the settings of "
                f"{plugin.name}. Add 'takes {keys}' and those arguments, or leave {keys} at the default.",
                kind="bad_twin",
                place=twin.place,
            )
    if lacking and twins.fixed:
        having = [p.name for p in twins.registry.plugins["feature"].values() if twins.of(p)]
        raise InputError(
            f"No integer twin for {listed(p.name for p in lacking)}. These have one: "
            f"{', '.join(having)}. Pick among them, or drop --fixed-point.",
            kind="no_twin",
        )
    if lacking:
        places = listed(f"{p.name} ({Path(p.source[0]).with_suffix('.c')})" for p in lacking)
        raise InputError(
            f"No C twin for {places}. Write one there, or pick other features.", kind="no_twin"
        )
    return [twin for plugin in plugins if (twin := twins.of(plugin))]


def _setting_literals(plugin: Plugin, twin: Section, fixed: bool) -> list[str]:
    """Return C literals for the settings that a twin takes. Integers are in units of HS_ONE."""
    known, literals = {**plugin.defaults, **plugin.settings}, []
    for key in twin.takes:
        if not isinstance(value := known.get(key), int | float) or (fixed and abs(value) >= 2**15):
            raise InputError(
                f"it takes '{key}', which for {plugin.name} is {value!r}. A twin takes only "
                "settings that are numbers, and in integers, below 32,768.",
                kind="bad_twin",
                place=twin.place,
            )
        literals.append(str(round(value * 2**16)) if fixed else c_float(value))
    return literals


def _split_section(
    section: Section, scope: Mapping[str, Any], fixed: bool, marked: bool
) -> tuple[list[str], str]:
    """Return a section's declarations and its code."""
    if section.kind == "table":
        values = _table_values(section, scope)
        kind = "int32_t" if fixed else "float"
        items = c_list(values.round().astype(int), str) if fixed else c_list(values)
        table = f"static const {kind} hs_{section.name}[{len(values)}] = {{\n{items}\n}};\n"
        return [f"#define HS_COUNT_{section.name} {len(values)}"], table
    text = section.text + "\n"
    if fixed and (found := _FLOATING.search(_COMMENT.sub("", text))):
        raise InputError(
            f"an integer twin cannot have '{found[0]}'. Scale it.",
            kind="bad_twin",
            place=section.place,
        )
    declared = [one.rstrip() for one in _DECLARATION.findall(text)]
    if marked:  # so that the compiler's messages name the twin's own file and line
        body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
        return declared, f"#line {section.line} {c_string(str(section.file))}\n{body}"
    body = re.sub(r"\*/\n\n+static", "*/\nstatic", _DECLARATION.sub("", text)).strip() + "\n"
    return declared, body if _COMMENT.sub("", body).strip() else ""


def _table_values(section: Section, arguments: Mapping[str, Any]) -> Floats:
    source = str(section.file.with_suffix(".py"))
    modules = [
        m
        for m in list(sys.modules.values())
        if getattr(m, "__dict__", {}).get("__file__") == source
    ]
    try:
        scope = {**(vars(modules[-1]) if modules else {}), "np": np, "rate": RATE, **arguments}
        return np.ravel(eval(section.text, scope)).astype(float)  # the plugin's own code
    except Exception as error:
        raise InputError(
            f"{type(error).__name__}: {error}. Fix the table.",
            kind="bad_twin",
            place=section.place,
        ) from error


def _calls(
    sections: list[Section], features: list[tuple[str, Section, list[str]]], units: list[str]
) -> list[str]:
    """Return the C statements that call the stages, those on frames within a loop, and then the
    features.
    """

    places = {one.name: f"&work->{one.name}" for one in sections} | {"signal": "&signal"}
    places |= {one.name: f"&rows[{k}]" for k, one in enumerate(s for s in sections if s.frames)}

    def call(section: Section, *last: str, unit: str = "") -> str:
        listing = ", ".join([*(places[name] for name in section.inputs), *last])
        if not units:
            return f"hs_{section.name}({listing})"
        return f"(hs_mark({units.index(unit or section.name)}), HS_APART(hs_{section.name})({listing}))"

    loops: dict[str, set[str]] = {}
    for section in sections:
        sources = set[str]().union(*(loops.get(name, ()) for name in section.inputs))
        if section.kind == "frames" or (section.kind == "stage" and sources):
            loops[section.name] = sources | ({section.name} if section.kind == "frames" else set())
            if len(loops[section.name]) > 1:
                raise InputError(
                    "it uses two sources of frames. Use one.", kind="bad_twin", place=section.place
                )
    lines = []
    for one in sections:
        if one.kind == "stage" and one.name not in loops:
            lines.append(f"{call(one, f'&work->{one.name}')};")
    for source in (one for one in sections if one.kind == "frames"):
        lines.append(
            f"for (int frame = 0; {call(source, f'&work->{source.name}', 'frame')}; frame++) {{"
        )
        inside = (
            one
            for one in sections
            if one.kind == "stage" and source.name in loops.get(one.name, ())
        )
        lines += [*(f"    {call(one, f'&work->{one.name}')};" for one in inside), "}"]
    return lines + [
        f"{call(twin, *settings, f'{name}_values', unit=name)};"
        for name, twin, settings in features
    ]
