// Lights the LED while the detector reports a sound, and blinks it while nothing can be heard.
// A research tool, not a medical device.
// Here, raw 16-bit little-endian samples at 8000 Hz come over the serial port. With an I2S
// microphone, hand its buffer to detector_push32 instead.
#include <detector.h>

#ifndef LED_PIN
#ifdef LED_BUILTIN
#define LED_PIN LED_BUILTIN
#else
#define LED_PIN 2 // the generic ESP32 names no LED: put your board's pin here
#endif
#endif

static detector_state state;

static void on_step(const detector_step *step, void *)
{
    const bool is_lit = step->usable ? step->active : step->index % 2;
    digitalWrite(LED_PIN, is_lit ? HIGH : LOW);
}

void setup()
{
    Serial.begin(1000000);
    pinMode(LED_PIN, OUTPUT);
    detector_init(&state);
    detector_set_threshold(&state, 0 * DETECTOR_SCORE_ONE); // raise it for fewer false alarms
}

void loop()
{
    int16_t samples[32];
    size_t count = 0;
    while (count < 32 && Serial.available() >= 2) {
        const int low = Serial.read(), high = Serial.read();
        samples[count++] = (int16_t)(256 * ((high ^ 128) - 128) + low);
    }
    detector_push(&state, samples, count, on_step, NULL);
}
