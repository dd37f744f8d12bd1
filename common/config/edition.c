/*
 * Two editions are compared along the table of settings. Values count, not their spelling, so 60s
 * is the same as 1m. The items of a list of mappings are known by their first key, such as a name.
 */
#include "common/config/edition.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/config/setting.h"

enum { VALUE_TEXT_SIZE = 4608 }; /* for the longest list of IMEIs */

/* A place in one edition's struct config. */
struct side {
    const struct document *document;
    const char *at;
};

struct comparison {
    json_t *changes;
    char fixed_keys[512]; /* that have changed, and need a restart */
};

struct edition *edition_load(const char *path, const struct config_override *overrides,
                             struct config_error *error)
{
    struct edition *edition = must_alloc(sizeof *edition);

    edition->document = (struct document){.name = path, .error = error};
    edition->yaml = config_read(path, error);
    if (edition->yaml &&
        config_parse_document(&edition->document, edition->yaml, overrides, &edition->config))
        return edition;
    edition_free(edition);
    return NULL;
}

void edition_free(struct edition *edition)
{
    if (!edition)
        return;
    document_free(&edition->document);
    free(edition->yaml);
    free(edition);
}

struct label edition_digest(const struct edition *edition)
{
    struct label label;

    snprintf(label.text, sizeof label.text, "%08x", (uint32_t)document_digest(&edition->document));
    return label;
}

/* The value of a row, or an item of it, within its owner. */
static struct side item_of(struct side owner, const struct setting *setting, size_t index)
{
    return (struct side){owner.document, owner.at + setting->offset + index * setting->size};
}

static size_t count_of(struct side owner, const struct setting *setting)
{
    return setting->capacity ? setting_load(owner.at + setting->count_offset, setting->count_size)
                             : 1;
}

static bool rows_equal(const struct setting *setting, struct side a, struct side b);

/* The same text counts too, since padding within a value may differ. */
static bool items_equal(const struct setting *setting, struct side a, struct side b)
{
    if (!setting->type)
        return rows_equal(setting->members ?: setting->inner, a, b);
    if (setting->size && memcmp(a.at, b.at, setting->size) == 0)
        return true;

    const struct spelling *first = document_spelling(a.document, setting, a.at);
    const struct spelling *second = document_spelling(b.document, setting, b.at);

    return first && second && first->hash == second->hash;
}

static bool rows_equal(const struct setting *setting, struct side a, struct side b)
{
    bool equal = count_of(a, setting) == count_of(b, setting);

    for (size_t i = 0; equal && i < count_of(a, setting); i++)
        equal = items_equal(setting, item_of(a, setting, i), item_of(b, setting, i));
    return equal;
}

/* Adds nothing for a value that is absent, or that follows from another key. */
static void append_row(char *text, size_t size, const struct setting *setting, struct side owner)
{
    size_t count = count_of(owner, setting);

    for (size_t i = 0; i < count; i++) {
        struct side item = item_of(owner, setting, i);
        const struct spelling *spelling = document_spelling(item.document, setting, item.at);

        text_append(text, size, "%s", !setting->capacity ? "" : i ? ", " : "[");
        if (!setting->type)
            append_row(text, size, setting->members ?: setting->inner, item);
        else if (spelling)
            text_append(text, size, "%s", spelling->shown.text);
    }
    text_append(text, size, "%s", setting->capacity && count ? "]" : "");
}

static json_t *row_json(const struct setting *setting, struct side owner)
{
    char text[VALUE_TEXT_SIZE] = "";

    append_row(text, sizeof text, setting, owner);
    return text[0] && strcmp(text, "[]") != 0 ? json_string(text) : json_null();
}

static void note_change(struct comparison *comparison, const struct setting *setting,
                        const char *key, bool reloads, struct side a, struct side b)
{
    char *fixed = comparison->fixed_keys;
    json_t *from = row_json(setting, a);
    json_t *to = row_json(setting, b);
    bool is_written = json_is_string(from) || json_is_string(to) || setting->is_bit_set;

    if (reloads && is_written)
        json_array_append_new(comparison->changes,
                              json_pack("{ss sO sO}", "key", key, "from", from, "to", to));
    if (!reloads && (is_written || !fixed[0]))
        text_append(fixed, sizeof comparison->fixed_keys, "%s%s", fixed[0] ? ", " : "", key);
    json_decref(from);
    json_decref(to);
}

static void compare_rows(struct comparison *comparison, const struct setting *settings,
                         const char *prefix, bool all_reload, struct side a, struct side b);

/* Each item of `b` with its namesake in `a`, which is looked for at the same index first. */
static void compare_items(struct comparison *comparison, const struct setting *setting,
                          const char *key, bool reloads, struct side a, struct side b)
{
    size_t known = count_of(a, setting);

    for (size_t i = 0; i < count_of(b, setting); i++) {
        struct side item = item_of(b, setting, i);
        char name[sizeof(struct label)] = "";
        char prefix[sizeof(struct label)] = "";
        size_t at = i;

        while (at < i + known && !items_equal(setting, item_of(a, setting, at % known), item))
            at++;
        if (at == i + known)
            continue;
        append_row(name, sizeof name, setting->members, item);
        text_append(prefix, sizeof prefix, "%s[%s].", key, name);
        compare_rows(comparison, setting->members, prefix, reloads, item_of(a, setting, at % known),
                     item);
    }
}

static void compare_rows(struct comparison *comparison, const struct setting *settings,
                         const char *prefix, bool all_reload, struct side a, struct side b)
{
    for (const struct setting *setting = settings; setting->key; setting++) {
        bool reloads = all_reload || setting->reloads;
        char key[sizeof(struct label)] = "";

        text_append(key, sizeof key, "%s%s", prefix, setting->key);
        if (setting->members && !setting->capacity) {
            text_append(key, sizeof key, ".");
            compare_rows(comparison, setting->members, key, reloads, item_of(a, setting, 0),
                         item_of(b, setting, 0));
            continue;
        }
        if (!rows_equal(setting, a, b))
            note_change(comparison, setting, key, reloads, a, b);
        if (setting->members)
            compare_items(comparison, setting, key, reloads, a, b);
    }
}

/* The store keeps shares of each length apart, so it could give out one that overlaps another. */
static const struct apn_config *find_recut_pool(const struct config *from, const struct config *to)
{
    for (const struct apn_config *apn = to->apns; apn < to->apns + to->apn_count; apn++)
        for (const struct apn_config *old = from->apns; old < from->apns + from->apn_count; old++)
            if (apn->ipv6_prefix_length != old->ipv6_prefix_length &&
                (ip_prefix_contains(&apn->ipv6, &old->ipv6.address) ||
                 ip_prefix_contains(&old->ipv6, &apn->ipv6.address)))
                return apn;
    return NULL;
}

json_t *edition_changes(const struct edition *from, const struct edition *to,
                        struct config_error *error)
{
    struct comparison comparison = {.changes = json_array()};
    const struct apn_config *recut = find_recut_pool(&from->config, &to->config);

    compare_rows(&comparison, config_settings, "", false,
                 (struct side){&from->document, (const char *)&from->config},
                 (struct side){&to->document, (const char *)&to->config});
    if (comparison.fixed_keys[0])
        snprintf(error->text, sizeof error->text,
                 "%.200s: %s: cannot change while the core runs; undo that, or restart the core",
                 to->document.name, comparison.fixed_keys);
    else if (recut)
        snprintf(error->text, sizeof error->text,
                 "%.200s: apns[%s].ipv6_prefix_length: UEs may hold shares of another length in "
                 "%s; give the APN another ipv6 pool along with it",
                 to->document.name, recut->apn.name, ip_prefix_text(&recut->ipv6).text);
    else
        return comparison.changes;
    json_decref(comparison.changes);
    return NULL;
}
