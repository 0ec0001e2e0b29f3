{# Silence and clipping, as harness/dsp/_usable.py has them. #}
{% set stride = chain.input_rate // probe_rate %}
/* Count a sample that meets an extreme, passes one, or repeats the last. */
HS_ROUTINE void hs_watch_count(hs_watch_t *self, int32_t sample, int repeats)
{
    const int32_t x = sample > {{ full_scale }} ? {{ full_scale }} : sample < -{{ full_scale }} ? -{{ full_scale }} : sample;
    if (self->at_high) self->repeats += repeats;
    else self->high = self->low = x;
    if (x >= self->high) self->at_high = x > self->high ? 1 : self->at_high + 1, self->high = x;
    if (x <= self->low) self->at_low = x < self->low ? 1 : self->at_low + 1, self->low = x;
    self->between = self->high > self->low ? (uint32_t)(self->high - self->low - 1) : 0;
}

/* Look at {{ probe_rate }} samples a second of `count`. Most lie between the extremes, and cost little. */
{% for name, type, sample in (("narrow", "int16_t", "* 256"), ("wide", "int32_t", ">> 8")) %}
HS_ROUTINE void hs_watch_{{ name }}(hs_watch_t *self, const {{ type }} *samples, int count)
{
    int32_t last = self->last, above = self->low + 1;
    uint32_t between = self->between;
    int at = self->skip;
    for (; at < count; at += {{ stride }}) {
        const int32_t x = samples[at] {{ sample }};
        if ((uint32_t)(x - above) >= between || x == last)
            hs_watch_count(self, x, x == last), above = self->low + 1, between = self->between;
        last = x;
    }
    self->last = last, self->skip = at - count, self->count += count;
}

{% endfor %}
/* Whether the hop was neither silent nor clipped. The next one begins. */
static int hs_watch_passes(hs_watch_t *self)
{
    const int count = (self->count + {{ stride - 1 }}) / {{ stride }}, repeats = self->repeats, tops = self->at_high + self->at_low - 2;
    self->between = 0, self->count = self->at_high = self->at_low = self->repeats = 0;
    return 4 * repeats <= 3 * (count - 1) && !(tops >= 4 && 100 * tops >= count && 2 * tops > repeats);
}
