// Labels each stretch of {{ NAME }}_MAX_SAMPLES samples. A research tool, not a medical device.
// Here, raw 16-bit little-endian samples at {{ rate }} Hz come over the serial port.
#include <{{ name }}.h>

static float samples[{{ NAME }}_MAX_SAMPLES];
static {{ name }}_work work;
static int count;

void setup()
{
    Serial.begin(1000000);
}

void loop()
{
    if (Serial.available() < 2) return;
    const int low = Serial.read(), high = Serial.read();
    samples[count++] = (float)(256 * ((high ^ 128) - 128) + low) / 32768;
    if (count < {{ NAME }}_MAX_SAMPLES) return;
    {{ name }}_result result;
    const int decision = {{ name }}_run(samples, count, &work, &result);
    Serial.println(decision < 0 ? "no decision" : decision ? {{ NAME }}_POSITIVE : {{ NAME }}_NEGATIVE);
    count = 0;
}
