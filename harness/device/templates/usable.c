{# Silence and clipping, as harness/dsp/_usable.py has them. #}
{% set stride = chain.input_rate // probe_rate %}
/* Look at {{ probe_rate }} samples a second of the `count` that `input` starts with. */
static inline void hs_watch(hs_watch_t *self, const hs_input_t *input, int count)
{
    int32_t last = self->last, high = self->high, low = self->low;
    int at = self->skip;
    HS_ROLLED for (; at < count; at += {{ stride }}) {
        const int32_t x = input->narrow ? input->narrow[at] * 256 : input->wide[at] >> 8;
        if (x >= high || x <= low || x == last) {
            const int32_t limited = x > {{ full_scale }} ? {{ full_scale }} : x < -{{ full_scale }} ? -{{ full_scale }} : x;
            if (!self->at_high) high = low = limited;
            else self->repeats += x == last;
            if (limited >= high) self->at_high = limited > high ? 1 : self->at_high + 1, high = limited;
            if (limited <= low) self->at_low = limited < low ? 1 : self->at_low + 1, low = limited;
        }
        last = x;
    }
    self->count += (int)((unsigned)(at - self->skip) / {{ stride }});
    self->last = last, self->high = high, self->low = low, self->skip = at - count;
}

/* Whether the hop was neither silent nor clipped. The next one begins. */
static int hs_watch_passes(hs_watch_t *self)
{
    const int count = self->count, repeats = self->repeats, tops = self->at_high + self->at_low - 2;
    self->high = self->low = self->count = self->at_high = self->at_low = self->repeats = 0;
    return 4 * repeats <= 3 * (count - 1) && !(tops >= 4 && 100 * tops >= count && 2 * tops > repeats);
}
