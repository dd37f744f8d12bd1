/* libFuzzer's entry points, for the target that $FUZZ_TARGET names. Without it, lists them all. */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "fuzz/target.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other,
                                 size_t other_size, uint8_t *out, size_t capacity, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);

const char *asan_options(void) __asm__("__asan_default_options");

static const struct target *target;

/* An input frees far less than this, and a larger quarantine costs page faults. */
const char *asan_options(void)
{
    return "quarantine_size_mb=16";
}

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    const char *name = getenv("FUZZ_TARGET");

    (void)count, (void)arguments;
    log_setup("fuzz", getenv("TEST_LOG") ? LOG_DEBUG : LOG_SILENT);
    for (target = targets; target->name; target++) {
        if (!name)
            puts(target->name);
        else if (strcmp(name, target->name) == 0)
            return 0;
    }
    if (name)
        fprintf(stderr, "there is no target %s\n", name);
    exit(name ? EXIT_FAILURE : EXIT_SUCCESS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    target->run((struct bytes){data, size});
    return 0;
}

void mutate_octets(struct writer *input)
{
    input->size = LLVMFuzzerMutate(input->data, input->size, input->capacity);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed)
{
    struct writer input = {.data = data, .size = size, .capacity = capacity};

    if (target->mutate)
        target->mutate(&input, (struct bytes){0}, seed);
    else
        mutate_octets(&input);
    return input.size;
}

/* Plain octets are crossed over within LLVMFuzzerMutate. */
size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other,
                                 size_t other_size, uint8_t *out, size_t capacity, unsigned seed)
{
    struct writer input = {.data = out, .capacity = capacity};

    if (!target->mutate)
        return 0;
    write_bytes(&input, (struct bytes){data, size});
    target->mutate(&input, (struct bytes){other, other_size}, seed);
    return input.size;
}
