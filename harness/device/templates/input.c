{# From a microphone's samples to those at the twins' rate. #}
/* Samples that are still to be taken: of 16 bits, or else left-justified in 32. */
typedef struct {
    const int16_t *narrow;
    const int32_t *wide;
    size_t count;
} hs_input_t;

/* Take up to `room` samples as numbers, and return how many. */
static inline int hs_take_numbers(hs_input_t *input, hs_number_t *to, int room)
{
    const size_t taken = input->count < (size_t)room ? input->count : (size_t)room;
    const int16_t *narrow = input->narrow;
    const int32_t *wide = input->wide;
    if (narrow) {
        for (size_t i = 0; i < taken; i++) to[i] = (hs_number_t)narrow[i] * (HS_FULL_SCALE / 32768);
        input->narrow += taken;
    } else {
        HS_ROLLED for (size_t i = 0; i < taken; i++) to[i] = (hs_number_t)(wide[i] >> 8) * (HS_FULL_SCALE / 8388608);
        input->wide += taken;
    }
    input->count -= taken;
    return (int)taken;
}
{% if decimator %}
{% set length, half = decimator.taps | length, (decimator.taps | length) // 2 %}

/* One output of the low-pass, from {{ length }} samples. It is symmetric, so half of its taps are kept. */
static inline hs_number_t hs_take_filtered(const hs_number_t *x)
{
{% if fixed %}
    /* Taps have 18 bits after the point. Samples are taken in halves, to stay in 32 bits. */
    int32_t high = 0, low = 0, pair;
{% for tap in decimator.whole_taps[:half + 1] %}
    pair = x[{{ loop.index0 }}]{{ " + x[%d]" % (length - loop.index) if not loop.last }}, high += (pair >> 12) * {{ tap }}, low += (pair & 4095) * {{ tap }};
{% endfor %}
    high = (high + (low >> 12) + 32) >> 6;
    return high >= HS_FULL_SCALE ? HS_FULL_SCALE - 1 : high < -HS_FULL_SCALE ? -HS_FULL_SCALE : high;
{% else %}
    float total = x[{{ half }}] * {{ decimator.taps[half] | c_float }};
{% for tap in decimator.taps[:half] %}
    total += (x[{{ loop.index0 }}] + x[{{ length - loop.index }}]) * {{ tap | c_float }};
{% endfor %}
    return total;
{% endif %}
}

/* Make up to `room` samples at {{ chain.rate }} Hz, and return how many. They come as late as in Python. */
HS_ROUTINE int hs_take_decimated(hs_decimator_t *self, hs_input_t *input, hs_number_t *to, int room)
{
    int made = 0;
    if (!self->due) { /* as if the first sample had always been there, so that an offset is no step */
        hs_take_numbers(input, self->recent, 1);
        HS_ROLLED for (int i = 1; i < {{ length }}; i++) self->recent[i] = self->recent[0];
        const hs_number_t steady = hs_take_filtered(self->recent);
        HS_ROLLED for (int i = 0; i < HS_LENGTH(self->delayed); i++) self->delayed[i] = steady;
        self->stored = {{ length - decimator.factor + 1 }}, self->due = {{ length }};
    }
    while (made < room) {
        const int wanted = self->due + (room - made - 1) * {{ decimator.factor }};
        const int most = wanted < HS_LENGTH(self->recent) ? wanted : HS_LENGTH(self->recent);
        self->stored += hs_take_numbers(input, self->recent + self->stored, most - self->stored);
        if (self->stored < self->due) break;
        HS_ROLLED for (; self->due <= self->stored; self->due += {{ decimator.factor }}) {
            to[made++] = self->delayed[self->turn];
            self->delayed[self->turn] = hs_take_filtered(self->recent + self->due - {{ length }});
            self->turn = self->turn ? self->turn - 1 : HS_LENGTH(self->delayed) - 1;
        }
        if (self->due > HS_LENGTH(self->recent)) {
            const int spent = self->due - {{ length }};
            hs_take_slide(self->recent, self->recent + spent, self->stored - spent);
            self->stored -= spent, self->due -= spent;
        }
        if (!input->count) break;
    }
    return made;
}
{% endif %}
