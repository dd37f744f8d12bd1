#include "ops/api/answer.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/text.h"

static const struct {
    const char *name;
    const char *value;
} headers[] = {
    {"Content-Security-Policy",
     "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"X-Frame-Options", "DENY"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

struct answer answer_with(struct answer answer, const char *header, const char *value)
{
    if (answer.response)
        MHD_add_response_header(answer.response, header, value);
    return answer;
}

static struct answer dress(unsigned status, const char *type, struct MHD_Response *response)
{
    struct answer answer = {status, response};

    FOR_EACH (header, headers)
        answer_with(answer, header->name, header->value);
    if (status == MHD_HTTP_TOO_MANY_REQUESTS || status == MHD_HTTP_SERVICE_UNAVAILABLE)
        answer_with(answer, MHD_HTTP_HEADER_RETRY_AFTER, "1");
    return answer_with(answer, MHD_HTTP_HEADER_CONTENT_TYPE, type);
}

struct answer answer_bytes(const char *type, struct bytes bytes)
{
    return dress(
        MHD_HTTP_OK, type,
        MHD_create_response_from_buffer(bytes.size, (void *)bytes.data, MHD_RESPMEM_PERSISTENT));
}

struct answer answer_file(unsigned status, const char *type, int file)
{
    struct MHD_Response *response =
        MHD_create_response_from_fd64((uint64_t)lseek(file, 0, SEEK_END), file);

    if (!response)
        close(file);
    return dress(status, type, response);
}

struct answer answer_json(unsigned status, json_t *value)
{
    char *text = json_dumps(value, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));

    json_decref(value);
    if (!text)
        return (struct answer){status, NULL};

    size_t size = strlen(text);

    text[size] = '\n';
    return dress(status, JSON_TYPE,
                 MHD_create_response_from_buffer_with_free_callback(size + 1, text, free));
}

struct answer answer_error(unsigned status, const char *format, ...)
{
    struct problem problem;
    va_list values;

    va_start(values, format);
    vsnprintf(problem.text, sizeof problem.text, format, values);
    va_end(values);
    return answer_json(status, json_pack("{ss}", "error", problem.text));
}

void answer_free(struct answer *answer)
{
    if (answer->response)
        MHD_destroy_response(answer->response);
    *answer = (struct answer){0};
}
