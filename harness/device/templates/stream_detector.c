/* Written by lungsound-harness.{{ " Do not build with -ffast-math: undefined values are NaN." if not program.fixed }} */
#include "{{ name }}.h"

{% if not program.fixed %}
#include <math.h>
{% endif %}
#include <string.h>

{{ program.code }}
/* The log-odds less the threshold, from {{ model.features | join(", ") }}. An undefined one takes its median. */
static {{ name }}_score hs_model_odds(const hs_number_t *values)
{
{% for title, numbers in terms.items() %}
    static const hs_number_t {{ title }}[] = { {{ numbers | join(", ") }} };
{% endfor %}
{% if program.fixed %}
    int64_t total = {{ offset }};
    for (int k = 0; k < {{ model.features | length }}; k++)
        total += ((int64_t)(values[k] == HS_UNDEFINED ? medians[k] : values[k]) - means[k]) * slopes[k] / HS_ONE;
    return total > {{ most }} ? {{ most }} : total < -{{ most }} ? -{{ most }} : (int32_t)total;
{% else %}
    float total = {{ offset }};
    for (int k = 0; k < {{ model.features | length }}; k++)
        total += ((isfinite(values[k]) ? values[k] : medians[k]) - means[k]) * slopes[k];
    return total;
{% endif %}
}

void {{ name }}_init({{ name }}_state *state)
{
    memset(state, 0, sizeof *state);
}

void {{ name }}_set_threshold({{ name }}_state *state, {{ name }}_score threshold)
{
    state->threshold = threshold;
}

HS_ROUTINE void hs_model_steps({{ name }}_state *state, hs_input_t *input, {{ name }}_listener listener, void *context)
{
    hs_number_t values[{{ program.values }}];
    while (hs_take(&state->stream, input, values)) {
        {{ name }}_step step = {state->index++, hs_model_odds(values), 0, state->stream.usable};
{% if program.voice is not none %}
        if (values[{{ program.voice }}] > {{ voice_present }}) step.usable = 0; /* under a voice */
{% endif %}
        {{ name }}_score newer = step.score;
        for (int k = 0; k < {{ model.rule.smoothing }} - 1; k++) {
            const {{ name }}_score older = state->odds[k];
            state->odds[k] = newer, step.score += newer = older;
        }
        state->known += state->known < {{ model.rule.smoothing }};
        step.score /= ({{ name }}_score)state->known;
        state->over = step.score > state->threshold ? state->over + (state->over < {{ model.rule.shortest }}) : 0;
        step.active = state->over == {{ model.rule.shortest }};
        if (listener) listener(&step, context);
    }
}

void {{ name }}_push({{ name }}_state *state, const int16_t *samples, size_t count, {{ name }}_listener listener, void *context)
{
    hs_input_t input = {samples, NULL, count};
    hs_model_steps(state, &input, listener, context);
}

void {{ name }}_push32({{ name }}_state *state, const int32_t *samples, size_t count, {{ name }}_listener listener, void *context)
{
    hs_input_t input = {NULL, samples, count};
    hs_model_steps(state, &input, listener, context);
}
