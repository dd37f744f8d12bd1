/*
 * The maps' names in the BPF file system, by which the next daemon opens them with no further
 * privilege, and an operator inspects them. Where there can be none, these calls find nothing.
 */
#pragma once

#include "common/base/text.h"

#define BPF_FILE_SYSTEM "/sys/fs/bpf"

struct pins {
    struct label directory; /* one for each network namespace and TUN device */
};

void pins_init(struct pins *pins, uint32_t device_handle);
/* A descriptor, or -1. */
int pins_open(const struct pins *pins, const char *name);
/* Mounts the file system if need be, and makes the directory. */
bool pins_prepare(const struct pins *pins);
/* Replaces a pin of that name. */
bool pins_add(const struct pins *pins, const char *name, int map);
void pins_remove_all(const struct pins *pins);
