/* Rounding can move a percentile by one bin, hence the wider tolerance. */

//@ feature rolloff(cumulative) needs percentile tolerance 0.01
static void hs_rolloff(const hs_cumulative_t *cumulative, float *out)
{
    out[0] = hs_percentile(cumulative, 0.85f);
    out[1] = hs_percentile(cumulative, 0.90f);
    out[2] = hs_percentile(cumulative, 0.95f);
}

//@ feature quartile(cumulative) needs percentile tolerance 0.01
static void hs_quartile(const hs_cumulative_t *cumulative, float *out)
{
    for (int k = 0; k < 3; k++) out[k] = hs_percentile(cumulative, 0.25f * (float)(k + 1));
}

//@ feature percentile_ratio(cumulative) needs percentile tolerance 0.01
static void hs_percentile_ratio(const hs_cumulative_t *cumulative, float *out)
{
    const float f25 = hs_percentile(cumulative, 0.25f), f50 = hs_percentile(cumulative, 0.50f);
    const float f75 = hs_percentile(cumulative, 0.75f), f90 = hs_percentile(cumulative, 0.90f);
    out[0] = f25 / f75, out[1] = f25 / f90, out[2] = f50 / f75, out[3] = f50 / f90;
}
