/* Preprocess `samples` in place and compute the features. One that is undefined is not finite. */
static void hs_features(float *samples, int count, hs_work_t *work, float *values)
{
    const hs_signal_t signal = {samples, count};
{% for name, width in widths.items() %}
    float {{ name }}_values[{{ width }}];
{% endfor %}
{% for name, width in widths.items() %}
    for (int k = 0; k < {{ width }}; k++) {{ name }}_values[k] = NAN;
{% endfor %}
    memset(work, 0, sizeof *work);
{% for call in calls %}
    {{ call }}
{% endfor %}
{% for pick in picks %}
    values[{{ loop.index0 }}] = {{ pick }};
{% else %}
    (void)signal, (void)values;
{% endfor %}
}
