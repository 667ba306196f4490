/* Times spandsp on 16-bit linear samples. */
#include "driver.h"

#include <spandsp.h>

/* The canceller of version 0.0.6 prints two lines for each sample. This takes the place of the C
 * library's function, so that it is not charged for them. */
int __printf_chk(int flag, const char *format, ...)
{
    (void)flag, (void)format;
    return 0;
}

/* Audio, `setting` samples at a time, into the keys heard. */
static size_t dtmf(void)
{
    const int16_t *samples = (const int16_t *)input;
    dtmf_rx_state_t *receiver = dtmf_rx_init(NULL, NULL, NULL);
    for (size_t at = 0; at + setting <= input_size / 2; at += setting)
        dtmf_rx(receiver, samples + at, setting);
    size_t size = dtmf_rx_get(receiver, (char *)output, MAX_DTMF_DIGITS);
    dtmf_rx_free(receiver);
    return size;
}

/* All that went to the line, then all that came from it, into what `setting` taps leave of that.
 * Adaptation alone is its cheapest mode that cancels. */
static size_t echo(void)
{
    size_t count = input_size / 4;
    const int16_t *far = (const int16_t *)input, *near = far + count;
    int16_t *clean = (int16_t *)output;
    echo_can_state_t *canceller = echo_can_init(setting, ECHO_CAN_USE_ADAPTION);
    for (size_t n = 0; n < count; n++)
        clean[n] = echo_can_update(canceller, far[n], near[n]);
    echo_can_free(canceller);
    return 2 * count;
}

int main(int argc, char **argv)
{
    return drive(argc, argv, (struct job[]){{"dtmf", dtmf}, {"echo", echo}, {0}});
}
