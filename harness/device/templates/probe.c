/* A program of features with one entry, `probe`, for the emulator and for the host. */
#include <math.h>
#include <string.h>

#define HS_MAX_SAMPLES {{ samples }}
/* A call through this cannot be inlined, so that each unit keeps a symbol of its own. */
#define HS_APART(function) ((__typeof__(&function) volatile){function})

volatile int probe_unit;

__attribute__((noinline)) void hs_mark(int unit)
{
    probe_unit = unit;
}

{{ program.declarations }}
{{ program.code }}
static hs_work_t probe_work;

void probe(float *samples, int count, float *values)
{
    hs_features(samples, count, &probe_work, values);
{% for stage in program.stages %}
    values[{{ program.values + loop.index0 }}] = (float)sizeof probe_work.{{ stage }};
{% endfor %}
}
