"""Composing twins into one C program that computes some features, each stage once."""

import re
import sys
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from harness.data.synthesis import reference_event
from harness.device.twins import RATE, Section, Twins
from harness.dsp.signal import Signal
from harness.extraction.compute import preprocess
from harness.plugin.steps import Step
from harness.support.errors import InputError, listed

PREPROCESSING = "preprocessing"
# Past this, the twins' index arithmetic would overflow 32 bits.
MOST_SAMPLES = 2**19
_DECLARATION = re.compile(
    r"^(?:#define .*|typedef struct \{.*\n(?:[ \t].*\n|\n)*\} \w+;)\n", re.MULTILINE
)


@dataclass(frozen=True)
class Program:
    """Declarations, which a header needs, and code that ends in `hs_features`.

    `units` are the parts whose cost is told apart, and `stages` those with work memory.
    """

    declarations: str
    code: str
    units: list[str]
    stages: list[str]
    values: int


def c_float(value: float) -> str:
    """A float32 literal."""
    if not np.isfinite(value):
        return "NAN"
    return (
        f"{np.format_float_scientific(np.float32(value), unique=True, trim='0')}f"
        if abs(value) > 1e-37
        else "0.0f"
    )


def c_list(values: Any, form: Any = c_float) -> str:
    """The inside of an array's initialiser."""
    return textwrap.fill(
        ", ".join(map(form, np.ravel(values))),
        100,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )


def c_string(text: str) -> str:
    """A string literal in which nothing but plain letters stands unescaped."""
    plain = re.compile(rb"[A-Za-z0-9 _+.,()-]")
    return (
        '"'
        + "".join(chr(b) if plain.match(bytes([b])) else f"\\{b:03o}" for b in text.encode())
        + '"'
    )


def render(template: str, **values: Any) -> str:
    """Fill one of the C templates."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("harness.device"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(c_float=c_float, c_list=c_list, c_string=c_string)
    return environment.get_template(template).render(rate=RATE, **values)


def step_twins(twins: Twins, steps: Sequence[Step]) -> list[tuple[Section, Step]]:
    """The twin of each step after the leading resampling, which is the recorder's job on a device."""
    if not steps or (steps[0].name, steps[0].arguments.get("rate")) != ("resample", RATE):
        raise InputError(
            f"C twins work at {RATE} Hz. Use a study whose first step resamples to that."
        )
    found: list[tuple[Section, Step]] = []
    for step in steps[1:]:
        plugin = twins.registry.get("preprocessor", step.name)
        twin = twins.of(plugin)
        if twin is None or any(twin == other for other, _ in found):
            raise InputError(
                f"The step '{step.name}' is used twice or has no C twin. Drop it from the study."
            )
        found.append((twin, step))
    return found


def compose(
    twins: Twins, features: Sequence[str], steps: Sequence[Step], *, marked: bool = False
) -> Program:
    """The program of the named outputs. A `marked` one calls `hs_mark` before each unit."""
    plugins = twins.registry.owners(features)
    own = [twin for plugin in plugins if (twin := twins.of(plugin))]
    if len(own) < len(plugins):
        lacking = listed(
            f"{p.name} ({Path(p.source[0]).with_suffix('.c')})" for p in plugins if not twins.of(p)
        )
        raise InputError(f"No C twin for {lacking}. Write one there, or pick other features.")
    chain = step_twins(twins, steps)
    arguments = {name: step.arguments for twin, step in chain for name in twin.needs}
    sections = twins.closure([*(twin for twin, _ in chain), *own])
    top = preprocess(Signal(reference_event(0.1), RATE), steps, twins.registry).top
    declarations, code = [], []
    for section in sections:
        if section.kind == "table":
            code.append(_table(section, {"top": top, **arguments.get(section.name, {})}))
            continue
        text = section.text + "\n"
        declarations += _DECLARATION.findall(text)
        if marked:  # so that the compiler's messages name the twin's own file and line
            body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
            code.append(f"#line {section.line} {c_string(str(section.file))}\n{body}")
        elif "static" in (body := _DECLARATION.sub("", text)):
            code.append(re.sub(r"\*/\n\n+static", "*/\nstatic", body).strip() + "\n")
    stages = [one.name for one in sections if one.kind in ("stage", "frames")]
    units = [PREPROCESSING, *stages, *(one.name for one in own)]
    calls = _calls(sections, units if marked else [])
    picks = [
        f"{plugin.name}_values[{plugin.outputs.index(name)}]"
        for name in features
        for plugin in plugins
        if name in plugin.outputs
    ]
    widths = {plugin.name: len(plugin.outputs) for plugin in plugins}
    code.append(render("features.c", stages=stages, widths=widths, calls=calls, picks=picks))
    header = render("declarations.h", declarations=declarations, stages=stages, top=top)
    return Program(header, "\n".join(code), units, stages, len(features))


def _table(section: Section, arguments: Mapping[str, Any]) -> str:
    source = str(section.file.with_suffix(".py"))
    modules = [
        m
        for m in list(sys.modules.values())
        if getattr(m, "__dict__", {}).get("__file__") == source
    ]
    try:
        scope = {**(vars(modules[-1]) if modules else {}), "np": np, "rate": RATE, **arguments}
        values = np.ravel(eval(section.text, scope)).astype(float)  # the plugin's own code
    except Exception as error:
        raise InputError(
            f"{section.place}: {type(error).__name__}: {error}. Mend the table."
        ) from error
    return f"static const float hs_{section.name}[{len(values)}] = {{\n{c_list(values)}\n}};\n"


def _calls(sections: list[Section], units: list[str]) -> list[str]:
    """Steps, then stages, with those that use a source of frames inside its loop, then features."""

    def call(section: Section, *last: str) -> str:
        inputs = ("&signal" if name == "signal" else f"&work->{name}" for name in section.inputs)
        listing = ", ".join([*inputs, *last])
        if not units:
            return f"hs_{section.name}({listing})"
        unit = units.index(section.name) if section.kind != "step" else 0
        return f"(hs_mark({unit}), HS_APART(hs_{section.name})({listing}))"

    loops: dict[str, set[str]] = {}
    for section in sections:
        sources = set[str]().union(*(loops.get(name, ()) for name in section.inputs))
        if section.kind == "frames" or (section.kind == "stage" and sources):
            loops[section.name] = sources | ({section.name} if section.kind == "frames" else set())
            if len(loops[section.name]) > 1:
                raise InputError(f"{section.place}: it uses two sources of frames. Use one.")
    lines = [f"{call(one, 'samples', 'count')};" for one in sections if one.kind == "step"]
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
        f"{call(one, f'{one.name}_values')};" for one in sections if one.kind == "feature"
    ]
