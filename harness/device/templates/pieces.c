{# Feed a stream as an interrupt would. The first window counts for unit 255, and each later hop for its number. #}
{% set window, hop = program.chain.windows(program.chain.input_rate) %}
    for (int at = 0, end = {{ window }}, number = -1; end <= count; end += {{ hop }}, number++) {
        probe_unit = {{ "(probe_ignoring = number < 0 ? 255 : 0)" if marked else "number & 255" }};
        for (; at < end; at += {{ piece }}) probe_push(samples + at, (size_t)(end - at < {{ piece }} ? end - at : {{ piece }}), values);
        at = end;
    }
