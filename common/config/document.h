/*
 * One YAML document on its way into a struct config. It remembers where each value was written,
 * so that a check that comes later can still name the line and the key.
 */
#pragma once

#include "common/config/config.h"

struct document {
    const char *name;
    struct config_error *error;
    struct origin *origins;
    size_t origin_count;
};

bool document_read(struct document *document, const char *yaml, struct config *config);
bool document_override(struct document *document, const struct config_override *override,
                       struct config *config);
/* Blames the key that filled `value`, a member of the configuration. Returns false. */
bool document_refuse(struct document *document, const void *value, const char *format, ...)
    PRINTF_LIKE(3, 4);
void document_free(struct document *document);

/* Whether the file, or a default, gave that value. */
bool document_has(const struct document *document, const void *value);
