/* Written by lungsound-harness. Do not build with -ffast-math: undefined values are NaN. */
#include "{{ name }}.h"

#include <math.h>
#include <string.h>

{{ program.code }}
{% for name in ("medians", "means", "scales", "weights") %}
static const float {{ name }}[] = { {{ model[name] | map("c_float") | join(", ") }} };
{% endfor %}
static const float intercept = {{ model.intercept | c_float }}, threshold = {{ model.threshold | c_float }};

int {{ name }}_run(float *samples, int count, {{ name }}_work *work, {{ name }}_result *result)
{
    int same = 1;
    if (count > {{ NAME }}_MAX_SAMPLES) return -1;
    while (same < count && samples[same] == samples[0]) same++;
    if (same >= count) return -1;
    hs_features(samples, count, work, result->features);
    /* The filter carries a value that is not finite on to the last sample. */
    if (!isfinite(samples[count - 1])) return -1;
    result->score = intercept - threshold;
    result->missing = 0;
    for (int k = 0; k < {{ NAME }}_FEATURES; k++) {
        const int known = isfinite(result->features[k]);
        result->score += weights[k] * ((known ? result->features[k] : medians[k]) - means[k]) / scales[k];
        result->missing += !known;
    }
    return result->missing == {{ NAME }}_FEATURES ? -1 : result->score > 0;
}
