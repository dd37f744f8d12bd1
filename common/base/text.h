/* Text that people write and read: files as editors save them, words, and what is wrong with it. */
#pragma once

#include "common/base/util.h"

/* Why an input was refused, in words for whoever wrote it. */
struct problem {
    char text[384];
};

/* Sets the problem and returns false. */
bool refuse(struct problem *problem, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds to the string in a buffer of `size` bytes, as much as fits. */
void text_append(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
/* Cuts white space off both ends. Returns the new start. */
char *text_trim(char *text);
/* The start of someone else's text, with '?' for all but printable ASCII. */
struct label text_printable(const char *text);

/* Finds the word that a mistyped one was meant to be. Set `typed`, then offer each candidate. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL while none is near */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/*
 * Reads a file of at most `limit` bytes, in UTF-8, UTF-16 or UTF-32, with any line ending. Returns
 * UTF-8 with '\n', plain spaces for no-break ones and no byte-order mark, for the caller to free;
 * or NULL.
 */
char *text_file_read(const char *path, size_t limit, struct problem *problem);
