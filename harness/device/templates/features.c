{% from "calls.c" import call with context %}
{% for one in tracks %}
{% set copied = one.frames.thinned and top <= rate / 4 and not (stream and stream.stride == 2) %}
HS_ROUTINE void hs_{{ one.name }}_frame(const hs_number_t *samples, hs_{{ one.name }}_t *memory, hs_number_t *row)
{
{% if copied %}
    hs_number_t frame[{{ one.frames.size // 2 }}];
    for (int i = 0; i < {{ one.frames.size // 2 }}; i++) frame[i] = samples[2 * i];
{% endif %}
    {{ call(one.name, ("frame" if copied else "samples") ~ ", memory, row") }};
}

{% endfor %}
{% if stream %}
/* The features of one window, from its samples and the rows of its frames. */
static void hs_features(const hs_number_t *samples, int count, const hs_track_rows_t *rows, hs_work_t *work, hs_number_t *values)
{% else %}
/* Preprocess `samples` in place and compute the features. One that is undefined is not finite. */
static void hs_features(float *samples, int count, hs_work_t *work, float *values)
{% endif %}
{
    const hs_signal_t signal = {samples, count};
{% for name, width in widths.items() %}
    hs_number_t {{ name }}_values[{{ width }}];
    for (int k = 0; k < {{ width }}; k++) {{ name }}_values[k] = HS_UNDEFINED;
{% endfor %}
    (void)signal, (void)values{{ ", (void)rows" if stream }};
    memset(work, 0, sizeof *work);
{% for step in steps if not stream %}
{% if step.kind == "filter" %}
    hs_{{ step.name }}_t {{ step.name }}_state;
    memset(&{{ step.name }}_state, 0, sizeof {{ step.name }}_state);
{% endif %}
    {{ call(step.name, "samples, count" ~ (", &%s_state" % step.name if step.kind == "filter" else "")) }};
{% endfor %}
{% if tracks and not stream %}
    hs_track_rows_t rows[] = {
{% for one in tracks %}
        {work->track_{{ one.name }}.rows, 0, {{ one.frames[2] }}},
{% endfor %}
    };
{% for one in tracks %}
    for (int first = 0; first + {{ one.frames.size }} <= count; first += {{ one.frames.hop }})
        hs_{{ one.name }}_frame(samples + first, &work->track_{{ one.name }}.memory,
            work->track_{{ one.name }}.rows + {{ one.frames[2] }} * rows[{{ loop.index0 }}].count++);
{% endfor %}
{% endif %}
{% for line in calls %}
    {{ line }}
{% endfor %}
{% for pick in picks %}
    values[{{ loop.index0 }}] = {{ pick }};
{% endfor %}
}
