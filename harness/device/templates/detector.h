/* A lung sound detector, written by lungsound-harness. README.md describes it.
   A research tool, not a medical device. C99, with an int of 32 bits; no heap and no globals. */
#ifndef DETECTOR_H
#define DETECTOR_H

#define DETECTOR_RATE {{ rate }}
#define DETECTOR_FEATURES {{ model.features | length }}
#define DETECTOR_POSITIVE {{ model.classes[1] | c_string }}
#define DETECTOR_NEGATIVE {{ model.classes[0] | c_string }}

/* The longest event. If you change it, do so for every file. */
#ifndef DETECTOR_MAX_SAMPLES
#define DETECTOR_MAX_SAMPLES {{ samples }}
#endif
#if DETECTOR_MAX_SAMPLES > {{ most }}
#error "DETECTOR_MAX_SAMPLES may be at most {{ most }}"
#endif

/* Private, up to detector_work. */
#define HS_MAX_SAMPLES DETECTOR_MAX_SAMPLES
{{ program.declarations }}
typedef hs_work_t detector_work;

typedef struct {
    float features[DETECTOR_FEATURES]; /* {{ model.features | join(", ") }} */
    float score;                       /* log-odds less the threshold: positive above 0 */
    int missing;                       /* how many features were undefined and took their median */
} detector_result;

#ifdef __cplusplus
extern "C"
#endif
/* Decide on one event at DETECTOR_RATE, with full scale at 1. `samples` is overwritten.
   Returns 1 for positive, 0 for negative, and -1 for no decision: the event is silent, not finite,
   shorter than 2 samples or longer than DETECTOR_MAX_SAMPLES, or no feature is defined on it. */
int detector_run(float *samples, int count, detector_work *work, detector_result *result);

#endif
