/* A letter between two functions in words, under the name that it has on the wire. Never a key. */
#pragma once

#include "workers/step.h"

enum { MAX_LETTER_TEXT = 512 };

/* Writes the body of an ENTRY_LETTER. */
void letter_describe(struct writer *writer, const struct letter *letter);
