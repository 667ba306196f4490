/* libosmocore's HDLC as a filter. "encode" turns lines of hex into timeslot octets, and "decode"
 * turns timeslot octets into lines of hex, with "error" for a frame that it refuses. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <osmocom/core/isdnhdlc.h>
#include <osmocom/core/utils.h>

enum { LONGEST = 600 };

static int encode(void)
{
	struct osmo_isdnhdlc_vars hdlc;
	char text[2 * LONGEST + 2];
	uint8_t frame[LONGEST], line[2 * LONGEST];

	osmo_isdnhdlc_out_init(&hdlc, OSMO_HDLC_F_BITREVERSE);
	while (fgets(text, sizeof text, stdin)) {
		int length = osmo_hexparse(text, frame, sizeof frame), taken = 0;
		if (length <= 0)
			return 1;
		/* Room for the worst stuffing; what is left over is filled with flags. */
		int written = osmo_isdnhdlc_encode(&hdlc, frame, length, &taken, line, length * 5 / 4 + 10);
		if (taken != length)
			return 1;
		fwrite(line, 1, written, stdout);
	}
	return 0;
}

static int decode(void)
{
	struct osmo_isdnhdlc_vars hdlc;
	uint8_t line[160], frame[LONGEST];
	int have;

	osmo_isdnhdlc_rcv_init(&hdlc, OSMO_HDLC_F_BITREVERSE);
	while ((have = fread(line, 1, sizeof line, stdin)) > 0) {
		for (int at = 0, taken; at < have; at += taken) {
			int length = osmo_isdnhdlc_decode(&hdlc, line + at, have - at, &taken, frame, sizeof frame);
			if (length != 0)
				puts(length > 0 ? osmo_hexdump_nospc(frame, length) : "error");
		}
	}
	return 0;
}

int main(int argc, char **argv)
{
	if (argc != 2)
		return 2;
	return strcmp(argv[1], "encode") == 0 ? encode() : decode();
}
