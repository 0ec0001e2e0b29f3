/* One code for floats and integers. The network's values are held at a quarter of their size, and its
   weights as whole numbers, so that a layer's sums fit 32 bits. */

//@ table voice_weights = 64 * weights()
//@ fixed table voice_weights = 64 * weights()

//@ both helper voice_layer needs arithmetic
static inline hs_number_t hs_voice_within(hs_number_t value, hs_number_t low, hs_number_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* A dense layer of an even number of outputs. Returns the next layer's weights. */
HS_ROUTINE const hs_number_t *hs_voice_layer(
    const hs_number_t *weights, const hs_number_t *in, int inputs, hs_number_t *out, int outputs, hs_number_t low, hs_number_t high)
{
    HS_ROLLED for (const hs_number_t *end = out + outputs; out < end; out += 2) {
        const hs_number_t *next = weights + inputs + 1;
        hs_number_t first = weights[inputs] * (HS_ONE / 4), second = next[inputs] * (HS_ONE / 4);
        const hs_number_t *x = in, *last = in + inputs;
        HS_ROLLED for (const hs_number_t *near = last - 5; x < near; x += 6, weights += 6, next += 6)
            for (int k = 0; k < 6; k++) first += weights[k] * x[k], second += next[k] * x[k];
        HS_ROLLED while (x < last) first += *weights++ * *x, second += *next++ * *x, x++;
        out[0] = hs_voice_within(first / 64, low, high), out[1] = hs_voice_within(second / 64, low, high);
        weights = next + 1;
    }
    return weights;
}

/* The probability of a sixteenth of some log-odds. */
static inline hs_number_t hs_voice_chance(hs_number_t odds)
{
    const hs_number_t eased = hs_voice_within(2 * odds + HS_ONE / 2, 0, HS_ONE);
    return HS_PRODUCT(HS_PRODUCT(eased, eased), 3 * HS_ONE - 2 * eased);
}

//@ both track wheezes_and_voices size 512 hop 256 values 3 thinned needs tone_power voice_layer voice_weights
/* `first` and `second` hold two frames, bin by bin. `wheezes` is 16 times its running mean. */
typedef struct {
    hs_number_t usual[55][2], first[55 * 6], second[26 * 12], state[28], tones[2], voices, wheezes;
    int seen;
} hs_wheezes_and_voices_t;

/* Put a frame's planes into `first`, and return its tones. */
HS_ROUTINE hs_number_t hs_voice_planes(const hs_number_t *frame, hs_wheezes_and_voices_t *self)
{
    hs_tone_room_t room;
    hs_number_t logs[128], tones = 0;
    hs_squared_t power = 0;
    const int seen = self->seen;
    const hs_number_t offset = hs_tone_power(frame, 512 / HS_THIN, 64, &room, logs);
    const hs_number_t slow = HS_INVERSE(seen < 27 ? seen + 9 : 36), quick = HS_INVERSE(seen < 35 ? seen + 1 : 36);
    HS_ROLLED for (int k = 3; k < 64; k++) power += room.power[k], logs[k - 3] = HS_LN(room.power[k]);
    const hs_number_t total = HS_LN(power) - 6 * HS_ONE;
    HS_ROLLED for (int k = 0; k < 55; k++) {
        hs_number_t *usual = self->usual[k], *planes = self->first + 6 * k;
        const hs_number_t relief = logs[k + 3] - (logs[k] + logs[k + 1] + logs[k + 5] + logs[k + 6]) / 4 - usual[0];
        const hs_number_t rise = logs[k + 3] + offset - usual[1];
        usual[0] += HS_TIMES(relief, slow), usual[1] += HS_TIMES(rise, quick);
        planes[0] = planes[3], planes[1] = planes[4], planes[2] = planes[5];
        planes[3] = hs_voice_within(relief / 8, -HS_ONE, HS_ONE);
        planes[4] = seen ? hs_voice_within(rise / 16, -HS_ONE, HS_ONE) : 0;
        planes[5] = hs_voice_within((logs[k + 3] - total) / 16, -HS_ONE, HS_ONE);
        const hs_number_t audible = 2 * planes[5] + HS_ONE / 4;
        if (k < 40 && planes[0] > 0 && planes[3] > 0 && planes[4] > 0 && audible > 0)
            tones += HS_PRODUCT(
                HS_PRODUCT(8 * planes[0], 8 * planes[3]), HS_PRODUCT(hs_voice_within(16 * planes[4], 0, 2 * HS_ONE), audible));
    }
    return tones / 40;
}

/* Write a sixteenth of the log-odds of a wheeze and of a voice. */
HS_ROUTINE void hs_voice_network(hs_wheezes_and_voices_t *self, hs_number_t *odds)
{
    hs_number_t third[96], gates[24], *state = self->state;
    const hs_number_t *weights = hs_voice_weights, *next = weights;
    HS_ROLLED for (int k = 0; k < 26 * 12; k += 12) {
        for (int channel = 0; channel < 6; channel++) self->second[k + channel] = self->second[k + channel + 6];
        next = hs_voice_layer(weights, self->first + k, 30, self->second + k + 6, 6, 0, 2 * HS_ONE);
    }
    weights = next;
    HS_ROLLED for (int k = 0; k < 96; k += 8) next = hs_voice_layer(weights, self->second + 3 * k, 36, third + k, 8, 0, 2 * HS_ONE);
    next = hs_voice_layer(next, third, 96, state, 16, 0, 2 * HS_ONE);
    next = hs_voice_layer(next, state, 28, gates, 24, -HS_ONE / 2, HS_ONE / 2);
    HS_ROLLED for (int k = 0; k < 12; k++) {
        const hs_number_t change = hs_voice_within(gates[12 + k], -HS_ONE / 4, HS_ONE / 4) - state[16 + k];
        const hs_number_t pace = HS_FACTOR(hs_voice_within(gates[k] + HS_ONE / 2, HS_ONE / 64, HS_ONE));
        state[16 + k] += HS_TIMES(change, pace);
    }
    hs_voice_layer(next, state + 16, 12, odds, 2, -2 * HS_ONE, 2 * HS_ONE);
}

static void hs_wheezes_and_voices(const hs_number_t *frame, hs_wheezes_and_voices_t *self, hs_number_t *row)
{
    hs_number_t odds[2];
    const hs_number_t tones = hs_voice_planes(frame, self);
    hs_voice_network(self, odds);
    const hs_number_t voice = hs_voice_chance(odds[1]), quick = HS_INVERSE(self->seen < 24 ? self->seen + 8 : 32);
    const hs_number_t wheeze = HS_PRODUCT(16 * self->tones[0], HS_PRODUCT(hs_voice_chance(odds[0]), hs_voice_within(HS_ONE - voice, 0, HS_ONE)));
    self->voices += HS_TIMES(voice - self->voices, quick);
    self->wheezes += HS_TIMES(wheeze - self->wheezes, HS_INVERSE(self->seen + 16));
    self->tones[0] = self->tones[1], self->tones[1] = tones;
    row[0] = 16 * odds[0], row[1] = self->voices, row[2] = self->wheezes / 16;
    self->seen += self->seen < 64 - 16;
}

//@ both helper voice_mean needs arithmetic
/* The mean of a column of one or more rows. */
HS_ROUTINE hs_number_t hs_voice_mean(const hs_track_rows_t *rows, int column)
{
    hs_wide_t total = 0;
    HS_ROLLED for (int k = 0; k < rows->count; k++) total += rows->values[3 * k + column];
    return (hs_number_t)(total / (hs_wide_t)rows->count);
}

HS_ROUTINE hs_number_t hs_voice_recent(const hs_track_rows_t *rows)
{
    return HS_LN((hs_squared_t)(HS_ONE / 50 + hs_voice_mean(rows, 2))) - HS_LN(HS_ONE);
}

HS_ROUTINE hs_number_t hs_voice_against(const hs_track_rows_t *rows)
{
    const hs_number_t voice = hs_voice_mean(rows, 1) - HS_ONE / 4, doubt = HS_ONE / 2 - hs_voice_mean(rows, 0);
    const hs_number_t veto = voice > 0 && doubt > 0 ? HS_PRODUCT(16 * voice, doubt) : 0;
    return veto < 8 * HS_ONE ? veto : 8 * HS_ONE;
}

//@ both feature wheeze_odds(wheezes_and_voices) needs voice_mean
static void hs_wheeze_odds(const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count) *out = hs_voice_mean(rows, 0);
}

//@ both feature voice_presence(wheezes_and_voices) needs voice_mean
static void hs_voice_presence(const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count) *out = hs_voice_mean(rows, 1);
}

//@ both feature recent_wheezes(wheezes_and_voices) needs voice_mean
static void hs_recent_wheezes(const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count) *out = hs_voice_recent(rows);
}

//@ both feature voice_veto(wheezes_and_voices) needs voice_mean
static void hs_voice_veto(const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count) *out = hs_voice_against(rows);
}

//@ both feature wheeze_score(tones, wheezes_and_voices) needs voice_mean tone_pooled tone_flux
static void hs_wheeze_score(const hs_track_rows_t *tones, const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count && hs_tone_changes(tones))
        *out = hs_tone_pooled(tones, 0, 72, HS_ONE / 50) + hs_tone_flux(tones) + hs_voice_recent(rows) - hs_voice_against(rows);
}
