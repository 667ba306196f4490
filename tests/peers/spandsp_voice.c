/* spandsp as an independent peer. Audio is A-law on standard input and output.
 *
 *   spandsp_voice dtmf-tx DIGITS    sends digits
 *   spandsp_voice dtmf-rx           prints the digits heard
 *   spandsp_voice tone-tx NAME      sends a fax or modem tone
 *   spandsp_voice display-rx NAME   prints each caller display message (v23 or bell202) in hex
 */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <spandsp.h>

#define BLOCK 160

static int read_block(int16_t *samples)
{
    uint8_t codes[BLOCK];
    int count = (int)fread(codes, 1, BLOCK, stdin);
    for (int n = 0; n < count; n++)
        samples[n] = alaw_to_linear(codes[n]);
    return count;
}

static void write_block(const int16_t *samples, int count)
{
    for (int n = 0; n < count; n++)
        putchar(linear_to_alaw(samples[n]));
}

static void print_digits(void *unused, const char *digits, int count)
{
    (void)unused;
    printf("%.*s", count, digits);
}

static void print_message(void *unused, const uint8_t *message, int length)
{
    (void)unused;
    for (int n = 0; n < length; n++)
        printf("%02x", message[n]);
    putchar('\n');
}

static int send_tone(const char *name)
{
    static const struct {
        const char *name;
        int tone;
    } tones[] = {
        {"Cng", MODEM_CONNECT_TONES_FAX_CNG},       {"Ct", MODEM_CONNECT_TONES_CALLING_TONE},
        {"Ans", MODEM_CONNECT_TONES_ANS},           {"AnsBar", MODEM_CONNECT_TONES_ANS_PR},
        {"AnsAm", MODEM_CONNECT_TONES_ANSAM},       {"AnsAmBar", MODEM_CONNECT_TONES_ANSAM_PR},
    };
    for (size_t n = 0; n < sizeof tones / sizeof *tones; n++) {
        if (strcmp(name, tones[n].name) != 0)
            continue;
        modem_connect_tones_tx_state_t *sender = modem_connect_tones_tx_init(NULL, tones[n].tone);
        int16_t samples[BLOCK];
        for (int block = 0; block < 125; block++)
            write_block(samples, modem_connect_tones_tx(sender, samples, BLOCK));
        return 0;
    }
    return 2;
}

static int next_flag_bit(void *sent)
{
    return 0x7E >> (*(unsigned *)sent)++ % 8 & 1;
}

static int send_flags(void)
{
    unsigned sent = 0;
    fsk_tx_state_t *sender = fsk_tx_init(NULL, &preset_fsk_specs[FSK_V21CH2], next_flag_bit, &sent);
    int16_t samples[BLOCK];
    for (int block = 0; block < 50; block++)
        write_block(samples, fsk_tx(sender, samples, BLOCK));
    return 0;
}

int main(int argc, char **argv)
{
    int16_t samples[BLOCK];
    int count;
    const char *job = argc > 1 ? argv[1] : "";
    const char *argument = argc > 2 ? argv[2] : "";

    if (strcmp(job, "dtmf-tx") == 0) {
        dtmf_tx_state_t *sender = dtmf_tx_init(NULL);
        dtmf_tx_put(sender, argument, -1);
        while ((count = dtmf_tx(sender, samples, BLOCK)) > 0)
            write_block(samples, count);
    } else if (strcmp(job, "dtmf-rx") == 0) {
        dtmf_rx_state_t *receiver = dtmf_rx_init(NULL, print_digits, NULL);
        while ((count = read_block(samples)) > 0)
            dtmf_rx(receiver, samples, count);
    } else if (strcmp(job, "display-rx") == 0) {
        int standard = strcmp(argument, "v23") == 0 ? ADSI_STANDARD_CLIP : ADSI_STANDARD_CLASS;
        adsi_rx_state_t *receiver = adsi_rx_init(NULL, standard, print_message, NULL);
        while ((count = read_block(samples)) > 0)
            adsi_rx(receiver, samples, count);
    } else if (strcmp(job, "tone-tx") == 0) {
        return strcmp(argument, "V21Flag") == 0 ? send_flags() : send_tone(argument);
    } else {
        return 2;
    }
    return 0;
}
