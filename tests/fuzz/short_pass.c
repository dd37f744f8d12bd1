/*
 * CI's pass: each target gets its seeds and a fixed number of blind mutations of them, the same on
 * every run. It works in ./fuzz-seeds, where the file `input` is the one that a target died of.
 */
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fuzz/script.h"
#include "fuzz/sow.h"
#include "fuzz/target.h"
#include "support/unit.h"

#define FOLDER "fuzz-seeds"

enum { RUNS = 3000, MOST_CHANGES = 4 };

static uint64_t dice;

static size_t roll(size_t bound)
{
    return hash_u64(++dice) % bound;
}

void mutate_octets(struct writer *input)
{
    static const uint8_t edges[] = {0, 1, 0x7f, 0x80, 0xff};
    size_t at = roll(input->size + 1);
    size_t rest = input->size - at;
    size_t span = roll(min_u64(rest, 32) + 1);
    uint8_t *place = input->data + at;

    switch (rest ? roll(8) : 0) {
    case 0:
        if (write_space(input, span))
            memmove(place + span, place, rest);
        input->failed = false;
        break;
    case 1:
        memmove(place, place + span, rest - span);
        input->size -= span;
        break;
    case 2:
        *place = edges[roll(sizeof edges)];
        break;
    case 3:
    case 4:
        *place = (uint8_t)roll(256);
        break;
    default:
        *place ^= 1 << roll(8);
    }
}

static void load(const char *path, struct writer *into)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = read(file, into->data, into->capacity);

    assert_true(size > 0);
    into->size = (size_t)size;
    close(file);
}

static void run(const struct target *target, struct bytes input, int evidence)
{
    struct bytes copy = exact_copy(input);

    assert_true(pwrite(evidence, input.data, input.size, 0) == (ssize_t)input.size &&
                ftruncate(evidence, (off_t)input.size) == 0);
    target->run(copy);
    exact_free(copy);
}

static void pass(const struct target *target, int evidence)
{
    static uint8_t room[2][MAX_SCRIPT_SIZE];
    struct writer input = WRITER_OF(room[0]), other = WRITER_OF(room[1]);
    char pattern[64];
    glob_t seeds;

    snprintf(pattern, sizeof pattern, FOLDER "/%s/*", target->name);
    assert_int_equal(glob(pattern, 0, NULL, &seeds), 0);
    print_message("%s: %zu seeds\n", target->name, seeds.gl_pathc);
    dice = 0;
    for (size_t i = 0; i < seeds.gl_pathc + RUNS; i++) {
        load(seeds.gl_pathv[i % seeds.gl_pathc], &input);
        for (size_t left = i < seeds.gl_pathc ? 0 : 1 + roll(MOST_CHANGES); left; left--) {
            other.size = 0;
            if (target->mutate && roll(4) == 0)
                load(seeds.gl_pathv[roll(seeds.gl_pathc)], &other);
            if (target->mutate)
                target->mutate(&input, written(&other), ++dice);
            else
                mutate_octets(&input);
        }
        run(target, written(&input), evidence);
    }
    globfree(&seeds);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

TEST(seeds_are_sown)
{
    nftw(FOLDER, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    assert_int_equal(mkdir(FOLDER, 0777), 0);
    setenv("FUZZ_SEEDS", FOLDER, true);
    sow();
    unsetenv("FUZZ_SEEDS");
}

TEST(every_target_survives_its_seeds_and_their_mutations)
{
    int evidence = open(FOLDER "/input", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);

    for (const struct target *target = targets; target->name; target++)
        pass(target, evidence);
    close(evidence);
}
