//@ stage centre(signal) needs sum
typedef struct {
    float mean;
} hs_centre_t;

static void hs_centre(const hs_signal_t *signal, hs_centre_t *self)
{
    self->mean = hs_sum(signal->samples, 0, signal->count) / (float)signal->count;
}

//@ feature rms(signal)
static void hs_rms(const hs_signal_t *signal, float *out)
{
    float total = 0;
    for (int i = 0; i < signal->count; i++) total += signal->samples[i] * signal->samples[i];
    *out = sqrtf(total / (float)signal->count);
}

//@ feature std(signal, centre)
static void hs_std(const hs_signal_t *signal, const hs_centre_t *centre, float *out)
{
    float total = 0;
    for (int i = 0; i < signal->count; i++) {
        const float offset = signal->samples[i] - centre->mean;
        total += offset * offset;
    }
    *out = sqrtf(total / (float)signal->count);
}

//@ feature zero_crossing_rate(signal) tolerance 0.01
static void hs_zero_crossing_rate(const hs_signal_t *signal, float *out)
{
    int changes = 0, before = signal->samples[0] < 0;
    for (int i = 1; i < signal->count; i++) {
        const int below = signal->samples[i] < 0;
        changes += below ^ before;
        before = below;
    }
    *out = (float)changes * HS_RATE / (float)(signal->count - 1);
}

//@ feature mean_crossing_irregularity(signal, centre) tolerance 0.01
static void hs_mean_crossing_irregularity(
    const hs_signal_t *signal, const hs_centre_t *centre, float *out)
{
    int intervals = -1, first = 0, last = 0, before = signal->samples[0] < centre->mean;
    float squares = 0;
    for (int i = 1; i < signal->count; i++) {
        const int below = signal->samples[i] < centre->mean;
        if (below == before) continue;
        if (++intervals) squares += (float)(i - last) * (float)(i - last);
        else first = i;
        last = i, before = below;
    }
    const float total = (float)(last - first), excess = (float)intervals * squares - total * total;
    if (intervals >= 2) *out = excess > 0 ? sqrtf(excess) / total : 0;
}

//@ feature renyi_entropy(signal)
static void hs_renyi_entropy(const hs_signal_t *signal, float *out)
{
    const float *x = signal->samples;
    float low = x[0], high = x[0], squares = 0;
    int counts[65] = {0};
    for (int i = 1; i < signal->count; i++) {
        if (x[i] < low) low = x[i];
        if (x[i] > high) high = x[i];
    }
    const float scale = 64 / (high - low);
    if (!isfinite(scale)) return;
    for (int i = 0; i < signal->count; i++) counts[(int)((x[i] - low) * scale)]++;
    counts[63] += counts[64];
    for (int bin = 0; bin < 64; bin++) squares += (float)counts[bin] * (float)counts[bin];
    *out = -logf(squares / (float)signal->count / (float)signal->count);
}
