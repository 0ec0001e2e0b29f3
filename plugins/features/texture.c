//@ table dft_20 = (np.hanning(21)[:20] * np.exp(2j * np.pi * np.outer(range(11), range(20)) / 20))[:, 1:11].copy().view(float)
//@ table lbp_codes = _CODES

//@ feature lbp(signal) needs dft_20 lbp_codes tolerance 0.05
/* Rounding can turn a pattern into a rare one, hence the wider tolerance. */
static void hs_lbp(const hs_signal_t *signal, float *out)
{
    float columns[3][11], loudest = 0;
    int counts[59] = {0}, frame = 0;
    for (; 10 * frame + 20 <= signal->count; frame++) {
        const float *x = signal->samples + 10 * frame, *west = columns[(frame + 1) % 3], *middle = columns[(frame + 2) % 3];
        float *east = columns[frame % 3], even[10], odd[10];
        /* The window is symmetric about sample 10, and 0 at sample 0. */
        for (int i = 1; i < 10; i++) even[i - 1] = x[i] + x[20 - i], odd[i - 1] = x[i] - x[20 - i];
        even[9] = x[10], odd[9] = 0;
        for (int k = 0; k < 11; k++) {
            float re = 0, im = 0;
            for (int i = 0; i < 10; i++) re += even[i] * hs_dft_20[20 * k + 2 * i], im += odd[i] * hs_dft_20[20 * k + 2 * i + 1];
            loudest += east[k] = sqrtf(re * re + im * im);
        }
        for (int k = 1; k < 10 && frame >= 2; k++) {
            const float centre = middle[k], side = 0.414213562f; /* its weight, over a corner's */
            const float e = east[k] - centre, n = middle[k - 1] - centre, w = west[k] - centre, s = middle[k + 1] - centre;
            const int pattern = (e >= 0) | (east[k - 1] - centre + side * (e + n) >= 0) << 1 |
                                (n >= 0) << 2 | (west[k - 1] - centre + side * (n + w) >= 0) << 3 |
                                (w >= 0) << 4 | (west[k + 1] - centre + side * (w + s) >= 0) << 5 |
                                (s >= 0) << 6 | (east[k + 1] - centre + side * (s + e) >= 0) << 7;
            counts[(int)hs_lbp_codes[pattern]]++;
        }
    }
    for (int code = 0; code < 59 && frame >= 3 && loudest > 0; code++) out[code] = (float)counts[code] / (float)(9 * (frame - 2));
}
