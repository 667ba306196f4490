/* Receives and sends the UDP packets of full E1s of calls, in rounds of 1 ms:
 *
 *     udp_loop bare|far OWN_ADDRESS OTHER_ADDRESS LINKS FRAMES_A_PACKET WARM_UP_MS WINDOW_MS
 *
 * `bare` does nothing else, with one system call for each packet. `far` is the load: it waits for
 * the other end, sends a ramp on every call, and counts the breaks in the ramps that come back.
 * Each prints a line once its sockets are open, and at the end what it saw in the window: its share
 * of a core, the packets received, and the breaks. Ports are those of support/site.rs. */
#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <time.h>

enum { LINK_PORT = 10000, RTP_PORT = 20000, MAX_LINKS = 63, CALLS_A_LINK = 30 };
enum { MAX_CALLS = MAX_LINKS * CALLS_A_LINK, CONTROL_WORD = 4, WIDTH = 31, C_CHANNEL = 15 };
enum { RTP_HEADER = 12, PACKET_MS = 20, SAMPLES = 160, RAMP = 251, LINGER_MS = 200 };

struct stream {
    int socket;
    struct sockaddr_in to;
    uint32_t sent;
    /* The next octet of each ramp. */
    uint8_t expected[WIDTH];
};

static struct stream streams[MAX_LINKS + MAX_CALLS];
static uint8_t ramp[RAMP + SAMPLES], packet[2048];
static int is_far, links, frames;
static long received, breaks;

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static struct sockaddr_in address(const char *host, int port)
{
    return (struct sockaddr_in){AF_INET, htons(port), {inet_addr(host)}, {0}};
}

static int bound(const char *host, int port)
{
    struct sockaddr_in own = address(host, port);
    int udp = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), buffer = 2 << 20;
    if (udp < 0 || bind(udp, (struct sockaddr *)&own, sizeof own) < 0) {
        perror("cannot open a socket");
        exit(2);
    }
    setsockopt(udp, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
    return udp;
}

static void follow(uint8_t *expected, uint8_t first, uint8_t last, int count)
{
    breaks += first != *expected || last != (first + count - 1) % RAMP;
    *expected = (last + 1) % RAMP;
}

static void take(struct stream *stream)
{
    if (recv(stream->socket, packet, sizeof packet, 0) < 0)
        return;
    received++;
    if (!is_far)
        return;
    if (stream >= streams + links) {
        follow(stream->expected, packet[RTP_HEADER], packet[RTP_HEADER + SAMPLES - 1], SAMPLES);
        return;
    }
    const uint8_t *first = packet + CONTROL_WORD, *last = first + (frames - 1) * WIDTH;
    for (int slot = 0; slot < WIDTH; slot++)
        if (slot != C_CHANNEL)
            follow(stream->expected + slot, first[slot], last[slot], frames);
}

static void give(struct stream *stream, int header, int payload)
{
    uint16_t sequence = htons(stream->sent++);
    memcpy(packet + 2, &sequence, 2);
    sendto(stream->socket, packet, header + payload, 0, (struct sockaddr *)&stream->to, sizeof stream->to);
}

static void send_frames(struct stream *link)
{
    packet[0] = packet[1] = 0;
    for (int n = 0; is_far && n < frames; n++) {
        uint8_t *frame = packet + CONTROL_WORD + n * WIDTH;
        memcpy(frame, ramp + (link->sent * frames + n) % RAMP, WIDTH);
        frame[C_CHANNEL] = 0x7e;
    }
    give(link, CONTROL_WORD, frames * WIDTH);
}

static void send_rtp(struct stream *call)
{
    uint32_t header[] = {htonl(0x80080000), htonl(call->sent * SAMPLES), call->socket};
    memcpy(packet, header, RTP_HEADER);
    if (is_far)
        memcpy(packet + RTP_HEADER, ramp + call->sent * SAMPLES % RAMP, SAMPLES);
    give(call, RTP_HEADER, SAMPLES);
}

int main(int argc, char **argv)
{
    if (argc != 8 || (links = atoi(argv[4])) > MAX_LINKS)
        return 2;
    is_far = strcmp(argv[1], "far") == 0;
    frames = atoi(argv[5]);
    int calls = links * CALLS_A_LINK, begin = atoi(argv[6]), end = begin + atoi(argv[7]);
    for (size_t n = 0; n < sizeof ramp; n++)
        ramp[n] = n % RAMP;

    struct rlimit files;
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    int poll = epoll_create1(0);
    for (int n = 0; n < links + calls; n++) {
        int port = n < links ? LINK_PORT + n : RTP_PORT + 2 * (n - links);
        streams[n] = (struct stream){.socket = bound(argv[2], port), .to = address(argv[3], port)};
        epoll_ctl(poll, EPOLL_CTL_ADD, streams[n].socket, &(struct epoll_event){EPOLLIN, {streams + n}});
        if (n >= links)
            bound(argv[2], port + 1); /* RTCP, which is not read. */
    }
    puts("ready");
    fflush(stdout);

    static struct epoll_event ready[MAX_LINKS + MAX_CALLS];
    if (is_far && epoll_wait(poll, ready, 1, 60000) < 1)
        return 2;
    struct timespec next;
    clock_gettime(CLOCK_MONOTONIC, &next);
    double used = 0, elapsed = 0;
    for (int ms = 0; ms < end + LINGER_MS; ms++) {
        if (ms == begin || ms == end) {
            used = seconds(CLOCK_PROCESS_CPUTIME_ID) - used;
            elapsed = seconds(CLOCK_MONOTONIC) - elapsed;
            if (ms == end)
                printf("%f %ld %ld\n", used / elapsed, received, breaks);
            received = breaks = 0;
        }
        /* A second look takes what has piled up in a socket. */
        for (int look = 0; look < 2; look++) {
            int count = epoll_wait(poll, ready, links + calls, 0);
            for (int n = 0; n < count; n++)
                take(ready[n].data.ptr);
        }
        for (int n = ms % (frames / 8); n < links; n += frames / 8)
            send_frames(streams + n);
        for (int n = ms % PACKET_MS; n < calls; n += PACKET_MS)
            send_rtp(streams + links + n);
        next.tv_nsec += 1000000;
        next.tv_sec += next.tv_nsec / 1000000000;
        next.tv_nsec %= 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
    }
    return 0;
}
