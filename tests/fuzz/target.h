/*
 * A fuzz target takes any bytes, and aborts if the product mishandles them (docs/fuzzing.md).
 * libfuzzer.c runs the targets with coverage as a guide; short_pass.c runs them blind, in CI.
 */
#pragma once

#include "common/base/bytes.h"

struct target {
    const char *name; /* also of its folder of seeds */
    void (*run)(struct bytes input);
    /* For an input with a structure: changes it in place, with parts of `other` if that has any. */
    void (*mutate)(struct writer *input, struct bytes other, uint64_t seed);
};

extern const struct target targets[]; /* up to one with no name */

void fuzz_s1ap(struct bytes input);
void fuzz_sbcap(struct bytes input);
void fuzz_sgsap(struct bytes input);
void fuzz_nas(struct bytes input);
void fuzz_gtpv2(struct bytes input);
void fuzz_gtpu(struct bytes input);
void fuzz_pfcp(struct bytes input);
void fuzz_radius(struct bytes input);
void fuzz_dhcp(struct bytes input);
void fuzz_diameter(struct bytes input);
void fuzz_stored(struct bytes input);
void fuzz_bus(struct bytes input);
void fuzz_sim_files(struct bytes input);
void fuzz_step(struct bytes input);
void mutate_script(struct writer *input, struct bytes other, uint64_t seed);

/* Changes a few octets in place, and perhaps the size. Each of the two drivers has its own. */
void mutate_octets(struct writer *input);

#define require(condition) ((condition) ? (void)0 : unmet(#condition, __FILE__, __LINE__))
_Noreturn void unmet(const char *condition, const char *file, int line);

/* A copy in a heap block of just its size, so that ASan sees a read past its end. */
struct bytes exact_copy(struct bytes bytes);
void exact_free(struct bytes copy);
/* Reads all of it, so that ASan sees a view that leaves its block. */
void touch(struct bytes view);

/* Decodes and, if it could, encodes again. `variant` is a direction, or the like. */
typedef bool recoder(struct bytes input, int variant, struct writer *output);
/* What the encoder makes of a decoded input must decode, and then encode to the same. */
void require_stable(recoder *recode, int variant, struct bytes input);
