/* Which subscribers a command is about, in the order of their IMSIs as text. */
#pragma once

#include "store/bulk.h"

/* Set what narrows it, if anything, and leave the rest zero. */
struct selection {
    const char *search; /* digits that the IMSI or the MSISDN has in a row */
    imsi_t after;
    size_t limit;

    size_t matches; /* of the search, on all pages */
    bool has_more;  /* beyond the limit */
    size_t count;
    size_t capacity;
    imsi_t *imsis; /* the caller frees them */
};

enum outcome selection_make(struct selection *selection, struct subscribers *store);
