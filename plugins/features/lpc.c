//@ stage prediction(signal)
/* Sums over the frames that are not silent: six coefficients, E6, and E0 / E4. */
typedef struct {
    float forward[416], backward[416], total[8], frames;
} hs_prediction_t;

/* A lattice on the frame padded with zeros gives the autocorrelation method's coefficients.
   Levinson's recursion would be cheaper, but in float32 it fails on a narrow-band sound. */
static void hs_prediction(const hs_signal_t *signal, hs_prediction_t *self)
{
    float *forward = self->forward, *backward = self->backward;
    for (int start = 0; start + 410 <= signal->count; start += 308) {
        float a[7] = {0}, power = 0, cross = 0, before = 0;
        for (int i = 0; i < 416; i++) {
            const float sample = forward[i] = backward[i] = i < 410 ? signal->samples[start + i] : 0;
            power += sample * sample, cross += sample * before, before = sample;
        }
        float error = power;
        if (error <= 0) continue;
        for (int order = 1; order <= 6; order++) {
            const float reflection = -cross / error;
            float old[7], delayed = 0;
            error = cross = before = 0;
            for (int i = 0; i < 416; i++) {
                const float ahead = forward[i] + reflection * delayed;
                const float behind = delayed + reflection * forward[i];
                error += ahead * ahead, cross += ahead * before;
                delayed = backward[i], forward[i] = ahead, before = backward[i] = behind;
            }
            for (int k = 1; k < order; k++) old[k] = a[k];
            for (int k = 1; k < order; k++) a[k] += reflection * old[order - k];
            a[order] = reflection;
            if (order == 4) self->total[7] += power / error;
        }
        for (int k = 0; k < 6; k++) self->total[k] += a[k + 1];
        self->total[6] += error / 410, self->frames += 1;
    }
}

//@ feature lpc(prediction)
static void hs_lpc(const hs_prediction_t *prediction, float *out)
{
    for (int k = 0; k < 6; k++) out[k] = prediction->total[k] / prediction->frames;
}

//@ feature lpc_error(prediction)
static void hs_lpc_error(const hs_prediction_t *prediction, float *out)
{
    *out = prediction->total[6] / prediction->frames;
}

//@ feature lpc_error_ratio(prediction)
static void hs_lpc_error_ratio(const hs_prediction_t *prediction, float *out)
{
    *out = prediction->total[7] / prediction->frames;
}
