/* What the C drivers share. Each is run as `PROGRAM JOB SETTING FILE`, and writes what its last
 * pass made of the file, then its passes a second as a double. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The rounds are those of support/clock.rs. */
enum { ROUNDS = 10, CAPACITY = 1 << 24 };
static const double ROUND_SECONDS = 0.03;

static _Alignas(64) uint8_t input[CAPACITY], output[CAPACITY];
static size_t input_size;
static int setting;

struct job {
    const char *name;
    /* Works through the input once, and returns the size of its output. */
    size_t (*pass)(void);
};

static double processor_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static int drive(int argc, char **argv, const struct job *job)
{
    FILE *file = argc == 4 ? fopen(argv[3], "rb") : NULL;
    while (file && job->name && strcmp(job->name, argv[1]) != 0)
        job++;
    if (!file || !job->name)
        return 2;
    setting = atoi(argv[2]);
    input_size = fread(input, 1, sizeof input, file);

    double best = 0;
    size_t output_size = 0;
    for (int round = 0; round < ROUNDS; round++) {
        double start = processor_seconds(), used = 0, passes = 0;
        for (; used < ROUND_SECONDS; used = processor_seconds() - start) {
            output_size = job->pass();
            passes++;
        }
        if (passes / used > best)
            best = passes / used;
    }
    fwrite(output, 1, output_size, stdout);
    fwrite(&best, sizeof best, 1, stdout);
    return 0;
}
