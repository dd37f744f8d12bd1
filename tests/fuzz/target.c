#include "fuzz/target.h"

#include <stdio.h>
#include <stdlib.h>

const struct target targets[] = {
    {"step", fuzz_step, mutate_script},
    {"s1ap", .run = fuzz_s1ap},
    {"sbcap", .run = fuzz_sbcap},
    {"sgsap", .run = fuzz_sgsap},
    {"nas", .run = fuzz_nas},
    {"gtpv2", .run = fuzz_gtpv2},
    {"gtpu", .run = fuzz_gtpu},
    {"pfcp", .run = fuzz_pfcp},
    {"radius", .run = fuzz_radius},
    {"dhcp", .run = fuzz_dhcp},
    {"diameter", .run = fuzz_diameter},
    {"stored", .run = fuzz_stored},
    {"bus", .run = fuzz_bus},
    {"sim-files", .run = fuzz_sim_files},
    {0},
};

void unmet(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, condition);
    abort();
}

struct bytes exact_copy(struct bytes bytes)
{
    if (!bytes.size)
        return (struct bytes){0};
    return (struct bytes){memcpy(must_alloc(bytes.size), bytes.data, bytes.size), bytes.size};
}

void exact_free(struct bytes copy)
{
    free((void *)copy.data);
}

void touch(struct bytes view)
{
    const volatile uint8_t *octets = view.data;

    for (size_t i = 0; i < view.size; i++)
        (void)octets[i];
}

static void show(const char *name, struct bytes bytes)
{
    fprintf(stderr, "%s: ", name);
    for (size_t i = 0; i < bytes.size; i++)
        fprintf(stderr, "%02x", bytes.data[i]);
    fputc('\n', stderr);
}

void require_stable(recoder *recode, int variant, struct bytes input)
{
    static uint8_t room[2][256 << 10];
    struct writer first = WRITER_OF(room[0]);
    struct writer second = WRITER_OF(room[1]);

    /* A decoder may be more lenient than its encoder. */
    if (!recode(input, variant, &first) || first.failed)
        return;

    struct bytes encoded = exact_copy(written(&first));
    bool is_stable = recode(encoded, variant, &second) && !second.failed &&
                     bytes_equal(encoded, written(&second));

    if (!is_stable) {
        show("encoded once", encoded);
        show("encoded twice", written(&second));
    }
    require(is_stable);
    exact_free(encoded);
}
