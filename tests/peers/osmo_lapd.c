/* libosmocore's LAPD core as one end of a LAPV5 PSTN data link, in virtual time.
 *
 * Usage: osmo_lapd an|le
 * Each line of input is answered by any number of lines, and then by ".".
 *
 *   in   frame HEX   a frame from the line     out   frame HEX   a frame for the line
 *        send HEX    a layer 3 message               data HEX    a layer 3 message
 *        establish                                   up, down    the link's state
 *        tick MS     time passes
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <osmocom/core/application.h>
#include <osmocom/core/logging.h>
#include <osmocom/core/utils.h>
#include <osmocom/gsm/lapd_core.h>

enum { N201 = 260, ROOM = 64 };

static struct lapd_datalink data_link;

static int transmit(struct lapd_msg_ctx *frame, struct msgb *msg)
{
	printf("frame fce1%02xe1", 0xfc | frame->cr << 1);
	if (frame->format == LAPD_FORM_U)
		printf("%02x", (frame->s_u & 0x1c) << 3 | frame->p_f << 4 | (frame->s_u & 3) << 2 | 3);
	else
		printf("%02x%02x", frame->format == LAPD_FORM_I ? frame->n_send << 1 : frame->s_u << 2 | 1,
		       frame->n_recv << 1 | frame->p_f);
	puts(osmo_hexdump_nospc(msg->data, msg->len));
	msgb_free(msg);
	return 0;
}

static int indicate(struct osmo_dlsap_prim *primitive, struct lapd_msg_ctx *frame)
{
	struct msgb *msg = primitive->oph.msg;

	(void)frame;
	if (primitive->oph.primitive == PRIM_DL_DATA)
		printf("data %s\n", osmo_hexdump_nospc(msgb_l3(msg), msgb_l3len(msg)));
	else if (primitive->oph.primitive == PRIM_DL_EST)
		puts("up");
	else if (primitive->oph.primitive == PRIM_DL_REL)
		puts("down");
	if (msg)
		msgb_free(msg);
	return 0;
}

static struct msgb *from_hex(const char *text)
{
	struct msgb *msg = msgb_alloc_headroom(N201 + 2 * ROOM, ROOM, "peer");
	int length = osmo_hexparse(text, msg->data, N201 + ROOM);

	OSMO_ASSERT(length >= 0);
	msg->l2h = msg->l3h = msgb_put(msg, length);
	return msg;
}

static void receive(struct msgb *msg)
{
	struct lapd_msg_ctx frame = { .dl = &data_link, .n201 = N201, .cr = msg->data[2] >> 1 & 1 };
	uint8_t control = msg->data[4];

	if ((control & 3) == 3) {
		frame.format = LAPD_FORM_U;
		frame.s_u = (control >> 3 & 0x1c) | (control >> 2 & 3);
		frame.p_f = control >> 4 & 1;
	} else {
		frame.format = control & 1 ? LAPD_FORM_S : LAPD_FORM_I;
		frame.s_u = control >> 2 & 3;
		frame.n_send = control >> 1;
		frame.n_recv = msg->data[5] >> 1;
		frame.p_f = msg->data[5] & 1;
	}
	msg->l3h = msgb_pull(msg, frame.format == LAPD_FORM_U ? 5 : 6);
	frame.length = msg->len;
	lapd_ph_data_ind(msg, &frame);
}

static void request(enum osmo_dl_prim kind, struct msgb *msg)
{
	struct osmo_dlsap_prim primitive;

	osmo_prim_init(&primitive.oph, 0, kind, PRIM_OP_REQUEST, msg);
	lapd_recv_dlsap(&primitive, &data_link.lctx);
}

int main(int argc, char **argv)
{
	static const struct log_info no_categories;
	char line[1024];

	OSMO_ASSERT(argc == 2);
	log_init(&no_categories, NULL);
	osmo_gettimeofday_override = true;

	lapd_dl_init2(&data_link, 7, 128, N201, "pstn");
	lapd_set_mode(&data_link, strcmp(argv[1], "le") ? LAPD_MODE_USER : LAPD_MODE_NETWORK);
	data_link.use_sabme = data_link.reestablish = 1;
	data_link.send_ph_data_req = transmit;
	data_link.send_dlsap = indicate;
	data_link.lctx.dl = &data_link;
	data_link.lctx.n201 = N201;

	while (fgets(line, sizeof line, stdin)) {
		line[strcspn(line, "\n")] = 0;
		if (!strncmp(line, "frame ", 6)) {
			receive(from_hex(line + 6));
		} else if (!strncmp(line, "send ", 5)) {
			request(PRIM_DL_DATA, from_hex(line + 5));
		} else if (!strcmp(line, "establish")) {
			request(PRIM_DL_EST, from_hex(""));
		} else {
			OSMO_ASSERT(!strncmp(line, "tick ", 5));
			osmo_gettimeofday_override_add(0, atoi(line + 5) * 1000);
			osmo_timers_update();
		}
		puts(".");
		fflush(stdout);
	}
	return 0;
}
