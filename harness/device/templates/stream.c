{% from "calls.c" import call with context %}
#define HS_LENGTH(array) ((int)(sizeof(array) / sizeof(array)[0]))

/* Move `count` values towards the start. A library's memmove may go byte by byte. */
HS_ROUTINE void hs_take_slide(hs_number_t *to, const hs_number_t *from, int count)
{
    for (; count >= 4; count -= 4, to += 4, from += 4) {
        const hs_number_t a = from[0], b = from[1], c = from[2], d = from[3];
        to[0] = a, to[1] = b, to[2] = c, to[3] = d;
    }
    HS_ROLLED for (volatile hs_number_t *rest = to; count > 0; count--) *rest++ = *from++;
}

{% include "input.c" %}

{% include "usable.c" %}

/* Set the size of the next block, which ends with a frame or a window at the latest, and make room for it. */
static void hs_take_room(hs_stream_t *self)
{
    int wanted = 64;
    if (wanted > {{ stream.window }} - self->heard) wanted = {{ stream.window }} - self->heard;
{% for one in tracks %}
    if (wanted > {{ one.frames.size }} - self->track_{{ one.name }}.heard) wanted = {{ one.frames.size }} - self->track_{{ one.name }}.heard;
{% endfor %}
    if (self->filled + wanted > HS_LENGTH(self->held)) {
        const int added = wanted / {{ stream.stride }}, kept = {{ stream.held }} > added ? {{ stream.held }} - added : 0;
        hs_take_slide(self->held, self->held + self->filled - kept, kept);
        self->filled = kept;
    }
    self->wanted = wanted;
}

/* Filter the full block, hold its samples, and take the frames that it completes. */
static void hs_take_block(hs_stream_t *self)
{
    const int size = self->wanted, added = size / {{ stream.stride }};
    hs_number_t *block = self->held + self->filled, *end = block + added;
{% for step in steps %}
    {{ call(step.name, "block, size, &self->filter_" ~ step.name) }};
{% endfor %}
{% if stream.stride == 2 %}
    for (int i = 0; i < added; i++) block[i] = block[2 * i];
{% endif %}
    self->filled += added, self->heard += size;
{% for one in tracks %}
{% set own, width = "self->track_" ~ one.name, one.frames[2] %}
    if (({{ own }}.heard += size) == {{ one.frames.size }}) {
        const int older = HS_LENGTH({{ own }}.rows) - {{ width }};
        hs_take_slide({{ own }}.rows, {{ own }}.rows + {{ width }}, older);
        hs_{{ one.name }}_frame(end - {{ one.frames.size // stream.stride }}, &{{ own }}.memory, {{ own }}.rows + older);
        {{ own }}.heard -= {{ one.frames.hop }};
    }
{% endfor %}
}

/* The newest of a track's rows: those whose frames lie in the window that ends now. */
static hs_track_rows_t hs_take_rows(const hs_number_t *rows, int length, int width, int heard, int hop)
{
    const int count = heard < {{ stream.window }} ? ({{ stream.window }} - heard) / hop : 0;
    const hs_track_rows_t found = {rows + length - width * count, count, width};
    return found;
}

static void hs_take_window(hs_stream_t *self, hs_number_t *values)
{
    const hs_track_rows_t rows[] = {
{% for one in tracks %}
{% set own = "self->track_" ~ one.name %}
        hs_take_rows({{ own }}.rows, HS_LENGTH({{ own }}.rows), {{ one.frames[2] }}, {{ own }}.heard, {{ one.frames.hop }}),
{% endfor %}
    };
{% set count = stream.window if stream.holds_window else 0 %}
    hs_features(self->held + self->filled - {{ count }}, {{ count }}, rows, &self->work, values);
{% if units %}
    hs_mark(0);
{% endif %}
    const hs_number_t *moves = self->track_level_moves.rows;
    self->usable = hs_watch_passes(&self->watch) && moves[HS_LENGTH(self->track_level_moves.rows) - 1] > 0;
    self->heard -= {{ stream.hop }};
}

/* Take samples until a window ends: then give its features and return 1. The work is done in blocks
   that end with each frame and window, so it is the same however the audio was cut. */
static inline int hs_take(hs_stream_t *self, hs_input_t *input, hs_number_t *values)
{
    while (input->count) {
        if (!self->wanted) hs_take_room(self);
        const hs_input_t before = *input;
        self->waiting += {{ "hs_take_decimated(&self->decimator, " if decimator else "hs_take_numbers(" }}input, self->held + self->filled + self->waiting, self->wanted - self->waiting);
        const int taken = (int)(before.count - input->count);
        if (before.narrow) hs_watch_narrow(&self->watch, before.narrow, taken);
        else hs_watch_wide(&self->watch, before.wide, taken);
        if (self->waiting < self->wanted) break;
        hs_take_block(self);
        self->wanted = self->waiting = 0;
        if (self->heard == {{ stream.window }}) {
            hs_take_window(self, values);
            return 1;
        }
    }
    return 0;
}
