/* Times libosmocore's HDLC, in its own bit order: the first bit on the line is the lowest.
 * A list of frames has two octets of length before each. */
#include "driver.h"

#include <osmocom/core/isdnhdlc.h>

enum { LONGEST = 600 };

/* Timeslot octets, `setting` at a time, into a list of frames. */
static size_t decode(void)
{
    struct osmo_isdnhdlc_vars hdlc;
    uint8_t *out = output;
    osmo_isdnhdlc_rcv_init(&hdlc, 0);
    for (size_t start = 0; start < input_size; start += setting) {
        size_t end = start + setting < input_size ? start + setting : input_size;
        int taken;
        for (size_t at = start; at < end; at += taken) {
            int found = osmo_isdnhdlc_decode(&hdlc, input + at, end - at, &taken, out + 2, LONGEST);
            if (found > 0) {
                uint16_t length = found;
                memcpy(out, &length, 2);
                out += 2 + length;
            }
        }
    }
    return out - output;
}

/* A list of frames into timeslot octets, back to back. */
static size_t encode(void)
{
    struct osmo_isdnhdlc_vars hdlc;
    size_t size = 0;
    int taken;
    uint16_t length;
    osmo_isdnhdlc_out_init(&hdlc, 0);
    for (size_t at = 0; at < input_size; at += 2 + length) {
        memcpy(&length, input + at, 2);
        size += osmo_isdnhdlc_encode(&hdlc, input + at + 2, length, &taken, output + size, 2 * LONGEST);
    }
    return size + osmo_isdnhdlc_encode(&hdlc, NULL, 0, &taken, output + size, 2);
}

/* As many octets of flags as the input has, `setting` at a time. */
static size_t idle(void)
{
    struct osmo_isdnhdlc_vars hdlc;
    size_t size = 0;
    int taken;
    osmo_isdnhdlc_out_init(&hdlc, 0);
    while (size < input_size)
        size += osmo_isdnhdlc_encode(&hdlc, NULL, 0, &taken, output + size, setting);
    return size;
}

int main(int argc, char **argv)
{
    return drive(argc, argv, (struct job[]){{"decode", decode}, {"encode", encode}, {"idle", idle}, {0}});
}
