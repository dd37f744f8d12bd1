/* Answers of HTTP, each with the headers that keep a browser from doing more than show it. */
#pragma once

#include <jansson.h>
#include <microhttpd.h>

#include "common/base/bytes.h"

#define JSON_TYPE "application/json"

/* There is none while the status is 0. */
struct answer {
    unsigned status;
    struct MHD_Response *response;
};

/* The bytes must last for ever. */
struct answer answer_bytes(const char *type, struct bytes bytes);
/* These two take over the file and the value. */
struct answer answer_file(unsigned status, const char *type, int file);
struct answer answer_json(unsigned status, json_t *value);
/* {"error": TEXT} */
struct answer answer_error(unsigned status, const char *format, ...) PRINTF_LIKE(2, 3);

struct answer answer_with(struct answer answer, const char *header, const char *value);
void answer_free(struct answer *answer);
