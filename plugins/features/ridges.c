//@ table ridge_window = np.hanning(129)[:128] if top <= 2000 else np.hanning(257)[:256]

//@ helper ridge_frame needs rfft ridge_window
#define HS_RIDGE_STEP (HS_TOP <= 2000 ? 2 : 1)
/* The bins of the frame of 32 ms at `first`, or 0 past the end. Filtered audio is thinned. */
static int hs_ridge_frame(const hs_signal_t *signal, int first, float *z)
{
    if (first + 257 - HS_RIDGE_STEP > signal->count) return 0;
    hs_rfft(signal->samples + first, HS_RIDGE_STEP, hs_ridge_window, 256 / HS_RIDGE_STEP, 256 / HS_RIDGE_STEP, z);
    return 1;
}

//@ frames log_spectra(signal) needs ridge_frame quick_log
/* ln of the power in bins 3 to 35, for this frame and the last that was not silent. */
typedef struct {
    float bins[256 / HS_RIDGE_STEP + 2], now[36], before[36];
    int heard; /* frames that were not silent */
    int fresh; /* whether this one is among them */
} hs_log_spectra_t;

static int hs_log_spectra(const hs_signal_t *signal, hs_log_spectra_t *self, int frame)
{
    float *z = self->bins, total = 0;
    if (!hs_ridge_frame(signal, 128 * frame, z)) return 0;
    for (int k = 3; k < 36; k++) total += z[k] = z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1];
    self->fresh = total > 1e-28f;
    self->heard += self->fresh;
    for (int k = 3; k < 36 && self->fresh; k++) {
        self->before[k] = self->now[k];
        self->now[k] = hs_quick_log(z[k] + 1e-9f * total);
    }
    return 1;
}

//@ stage relief(log_spectra)
/* Sums over pairs of successive frames. */
typedef struct {
    float before[32], cross, peaks, early, late, last, pairs;
} hs_relief_t;

static void hs_relief(const hs_log_spectra_t *frame, hs_relief_t *self)
{
    float around = 0, cross = 0, peaks = 0, square = 0;
    if (!frame->fresh) return;
    for (int k = 4; k < 12; k++) around += frame->now[k];
    for (int k = 8; k < 32; k++) {
        around += frame->now[k + 4];
        const float relief = frame->now[k] - around * (1.0f / 9), before = self->before[k];
        around -= frame->now[k - 4];
        cross += relief * before, square += relief * relief;
        peaks += (relief + fabsf(relief)) * (before + fabsf(before));
        self->before[k] = relief;
    }
    if (frame->heard > 1) {
        self->cross += cross, self->peaks += peaks / 4, self->pairs += 1;
        self->early += self->last, self->late += square;
    }
    self->last = square;
}

//@ feature ridge_strength(relief)
static void hs_ridge_strength(const hs_relief_t *relief, float *out)
{
    *out = relief->peaks / (24 * relief->pairs);
}

//@ feature ridge_persistence(relief)
static void hs_ridge_persistence(const hs_relief_t *relief, float *out)
{
    *out = relief->cross / sqrtf(relief->early * relief->late);
}

//@ stage fine_relief(log_spectra)
typedef struct {
    float before[22], cross, pairs;
} hs_fine_relief_t;

static void hs_fine_relief(const hs_log_spectra_t *frame, hs_fine_relief_t *self)
{
    const float *now = frame->now;
    float cross = 0;
    if (!frame->fresh) return;
    for (int k = 5; k < 22; k++) {
        const float relief = now[k] - (now[k - 2] + now[k - 1] + now[k] + now[k + 1] + now[k + 2]) * 0.2f;
        cross += relief * self->before[k];
        self->before[k] = relief;
    }
    self->cross += cross, self->pairs = (float)(frame->heard - 1);
}

//@ feature ridge_sharpness(fine_relief)
static void hs_ridge_sharpness(const hs_fine_relief_t *relief, float *out)
{
    *out = relief->cross / (17 * relief->pairs);
}

//@ stage band_changes(log_spectra)
typedef struct {
    float total, pairs;
} hs_band_changes_t;

static void hs_band_changes(const hs_log_spectra_t *frame, hs_band_changes_t *self)
{
    float total = 0;
    if (!frame->fresh || frame->heard < 2) return;
    for (int k = 5; k < 32; k++) total += fabsf(frame->now[k] - frame->before[k]);
    self->total += total, self->pairs += 1;
}

//@ feature band_flux(band_changes)
static void hs_band_flux(const hs_band_changes_t *changes, float *out)
{
    *out = changes->total / (27 * changes->pairs);
}

//@ stage band_tonality(signal) needs ridge_frame predict_bins
/* The unpredictability of bins 5 to 39 in each frame, kept in ascending order. */
typedef struct {
    float bins[256 / HS_RIDGE_STEP + 2], past[2][35][3], sorted[HS_MAX_SAMPLES / 64 + 1];
    int count;
} hs_band_tonality_t;

static void hs_band_tonality(const hs_signal_t *signal, hs_band_tonality_t *self)
{
    for (int frame = 0; hs_ridge_frame(signal, 64 * frame, self->bins); frame++) {
        const float value = hs_predict_bins(self->bins + 10, 35, self->past[~frame & 1], self->past[frame & 1], 0);
        if (frame < 2 || isnan(value)) continue;
        int place = self->count++;
        for (; place > 0 && self->sorted[place - 1] > value; place--) self->sorted[place] = self->sorted[place - 1];
        self->sorted[place] = value;
    }
}

//@ feature tonality_low(band_tonality)
static void hs_tonality_low(const hs_band_tonality_t *frames, float *out)
{
    const int below = 15 * (frames->count - 1) / 100;
    const float *pair = frames->sorted + below, part = 0.15f * (float)(frames->count - 1) - (float)below;
    if (frames->count) *out = pair[0] + part * (pair[1] - pair[0]);
}
