/* Steps work on the event in place. */

//@ table bandpass_poles = sections(rate, low=low, high=high, order=order)[:, 4:]
//@ table bandpass_gain = sections(rate, low=low, high=high, order=order)[:, 0].prod()

//@ step bandpass needs bandpass_poles bandpass_gain
/* A Butterworth band-pass has its zeros at 0 Hz and half the rate, so every section can have the
   numerator 1 - z^-2. Two samples a turn let the two states swap roles rather than be moved. */
static void hs_bandpass(float *x, int count)
{
    enum { SECTIONS = sizeof hs_bandpass_poles / sizeof(float) / 2 };
    const float offset = x[0];
    float newer[SECTIONS] = {0}, older[SECTIONS] = {0};
    for (int i = 0; i < count; i += 2) {
        const int next = i + 1 < count ? i + 1 : i;
        float first = (x[i] - offset) * hs_bandpass_gain[0];
        float second = (x[next] - offset) * hs_bandpass_gain[0];
        for (int k = 0; k < SECTIONS; k++) {
            const float a1 = hs_bandpass_poles[2 * k], a2 = hs_bandpass_poles[2 * k + 1];
            const float u = first - a1 * newer[k] - a2 * older[k];
            const float v = second - a1 * u - a2 * newer[k];
            first = u - older[k], second = v - newer[k];
            older[k] = u, newer[k] = v;
        }
        x[next] = second, x[i] = first;
    }
}

//@ step normalise
static void hs_normalise(float *x, int count)
{
    float peak = 0;
    for (int i = 0; i < count; i++)
        if (fabsf(x[i]) > peak) peak = fabsf(x[i]);
    const float scale = peak > 0 ? 1 / peak : 0;
    for (int i = 0; i < count; i++) x[i] *= scale;
}
