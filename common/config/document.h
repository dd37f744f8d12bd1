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

/* config_parse_overridden, for a caller that keeps the document. `overrides` may be NULL. */
bool config_parse_document(struct document *document, const char *yaml,
                           const struct config_override *overrides, struct config *config);

bool document_read(struct document *document, const char *yaml, struct config *config);
bool document_override(struct document *document, const struct config_override *override,
                       struct config *config);
/* Blames the key that filled `value`, a member of the configuration. Returns false. */
bool document_refuse(struct document *document, const void *value, const char *format, ...)
    PRINTF_LIKE(3, 4);
void document_free(struct document *document);

/* Whether the file, or a default, gave that value. */
bool document_has(const struct document *document, const void *value);

/* How a value was written, in the file or as its default. */
struct spelling {
    uint64_t hash;
    struct label shown; /* printable, and never a secret */
};

struct setting;

/* NULL when nothing gave that value. */
const struct spelling *document_spelling(const struct document *document,
                                         const struct setting *setting, const void *value);
/* Of the keys and their spelling. */
uint64_t document_digest(const struct document *document);
