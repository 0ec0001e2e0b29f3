// Lights the LED while the detector reports a sound, and blinks it while nothing can be heard.
// A research tool, not a medical device.
// Here, raw 16-bit little-endian samples at {{ program.chain.input_rate }} Hz come over the serial port. With an I2S
// microphone, hand its buffer to {{ name }}_push32 instead.
#include <{{ name }}.h>

#ifndef LED_PIN
#ifdef LED_BUILTIN
#define LED_PIN LED_BUILTIN
#else
#define LED_PIN 2 // the generic ESP32 names no LED: put your board's pin here
#endif
#endif

static {{ name }}_state state;

static void on_step(const {{ name }}_step *step, void *)
{
    const bool is_lit = step->usable ? step->active : step->index % 2;
    digitalWrite(LED_PIN, is_lit ? HIGH : LOW);
}

void setup()
{
    Serial.begin(1000000);
    pinMode(LED_PIN, OUTPUT);
    {{ name }}_init(&state);
    {{ name }}_set_threshold(&state, 0 * {{ NAME }}_SCORE_ONE); // raise it for fewer false alarms
}

void loop()
{
    int16_t samples[32];
    size_t count = 0;
    while (count < 32 && Serial.available() >= 2) {
        const int low = Serial.read(), high = Serial.read();
        samples[count++] = (int16_t)(256 * ((high ^ 128) - 128) + low);
    }
    {{ name }}_push(&state, samples, count, on_step, NULL);
}
