/* Bad input made from good input, the same on every run. */
#pragma once

#include "support/unit.h"

/*
 * Passes `consume` every truncation of the PDU and then `mutations` copies with a few octets
 * changed. Each lies in a heap block of exactly its size, so that ASan sees any read past its end.
 */
void damage(struct bytes pdu, size_t mutations, void (*consume)(struct bytes damaged));

/* A copy that lasts until the program ends. */
struct bytes keep(struct bytes bytes);
