/* A warning's text as the pages of the cell broadcast service (TS 23.041). */
#pragma once

#include "common/base/text.h"
#include "common/wire/warning/warning.h"

enum { CBS_PAGE_SIZE = 82, CBS_MAX_PAGES = 15 };

/* The number of pages, and then each with the length of what it holds. */
struct cbs_pages {
    uint8_t octets[1 + CBS_MAX_PAGES * (CBS_PAGE_SIZE + 1)];
};

/* Sets the message's coding, and its content, which lies in `pages`. `text` is UTF-8. */
bool warning_set_text(struct warning_message *message, const char *text, struct cbs_pages *pages,
                      struct problem *problem);
