#include "common/config/document.h"

#include <stdio.h>
#include <stdlib.h>
#include <yaml.h>

#include "common/config/setting.h"
#include "common/config/typography.h"

struct place {
    size_t line;      /* 0 on the command line */
    struct label key; /* apns[0].ipv4 */
};

struct origin {
    const void *value;
    struct place place;
    const struct setting *setting; /* NULL for a bit set, which has no one spelling */
    struct spelling spelling;
};

struct walk {
    struct document *document;
    yaml_document_t tree;
};

PRINTF_LIKE(3, 0)
static void report(struct document *document, const struct place *place, const char *format,
                   va_list arguments)
{
    char *text = document->error->text;
    size_t size = sizeof document->error->text;

    snprintf(text, size, "%.200s:%zu: %s%s", document->name, place->line, place->key.text,
             place->key.text[0] ? ": " : "");
    if (!place->line)
        snprintf(text, size, "%s: ", place->key.text);
    vsnprintf(text + strlen(text), size - strlen(text), format, arguments);
}

PRINTF_LIKE(3, 4)
static bool refuse_at(struct walk *walk, const struct place *place, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    report(walk->document, place, format, arguments);
    va_end(arguments);
    return false;
}

bool document_refuse(struct document *document, const void *value, const char *format, ...)
{
    struct place place = {.line = 1};
    va_list arguments;

    for (size_t i = 0; i < document->origin_count; i++)
        if (document->origins[i].value == value)
            place = document->origins[i].place;
    va_start(arguments, format);
    report(document, &place, format, arguments);
    va_end(arguments);
    return false;
}

bool document_has(const struct document *document, const void *value)
{
    for (size_t i = 0; i < document->origin_count; i++)
        if (document->origins[i].value == value)
            return true;
    return false;
}

const struct spelling *document_spelling(const struct document *document,
                                         const struct setting *setting, const void *value)
{
    for (size_t i = document->origin_count; i--;)
        if (document->origins[i].value == value && document->origins[i].setting == setting)
            return &document->origins[i].spelling;
    return NULL;
}

static bool is_secret(const struct setting *setting)
{
    return setting && (setting->type == &secret_type || setting->type == &password_type ||
                       setting->type == &radius_secret_type);
}

uint64_t document_digest(const struct document *document)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < document->origin_count; i++) {
        const struct origin *origin = &document->origins[i];

        if (origin->place.line && !is_secret(origin->setting))
            sum +=
                hash_u64(bytes_hash(bytes_of_text(origin->place.key.text)) + origin->spelling.hash);
    }
    return sum;
}

static struct spelling spelling_of(const struct setting *setting, const char *text)
{
    return (struct spelling){bytes_hash(bytes_of_text(text)),
                             text_printable(is_secret(setting) ? "(secret)" : text)};
}

static void remember(struct document *document, struct origin origin)
{
    size_t count = ++document->origin_count;

    document->origins = must_realloc(document->origins, count * sizeof *document->origins);
    document->origins[count - 1] = origin;
}

void document_free(struct document *document)
{
    free(document->origins);
}

static size_t line_of(const yaml_node_t *node)
{
    return node->start_mark.line + 1;
}

/* NULL unless the node is a scalar. */
static const char *text_of(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE)
        return NULL;

    const char *text = (const char *)node->data.scalar.value;

    return strlen(text) == node->data.scalar.length ? text : NULL;
}

static bool is_empty(const yaml_node_t *node)
{
    return !node || (text_of(node) && !text_of(node)[0]);
}

static bool read_text(struct walk *walk, const struct setting *setting, const char *text, void *out,
                      const struct place *place)
{
    struct problem problem = {""};

    remember(walk->document,
             (struct origin){out, *place, setting, spelling_of(setting, text ?: "")});
    if (text && typography_is_quoted(text))
        return refuse_at(walk, place, "is in quotes that YAML does not know");
    if (text && setting->type->parse(setting, text, out, &problem))
        return true;
    if (problem.text[0])
        return refuse_at(walk, place, "%s", problem.text);
    if (!text || !text[0])
        return refuse_at(walk, place, "must be %s", setting_allowed(setting).text);
    return refuse_at(walk, place, "\"%s\" is not allowed; it must be %s", text_printable(text).text,
                     setting_allowed(setting).text);
}

static bool read_mapping(struct walk *walk, const struct setting *settings, const yaml_node_t *node,
                         char *owner, const struct place *place);
static bool read_list(struct walk *walk, const struct setting *setting, const yaml_node_t *node,
                      char *owner, const struct place *place);

static bool read_value(struct walk *walk, const struct setting *setting, const yaml_node_t *node,
                       char *out, const struct place *place)
{
    if (setting->members)
        return read_mapping(walk, setting->members, node, out, place);
    if (setting->inner)
        return read_list(walk, setting->inner, node, out, place);
    return read_text(walk, setting, text_of(node), out, place);
}

/* A lone value stands for a list of one. */
static bool read_list(struct walk *walk, const struct setting *setting, const yaml_node_t *node,
                      char *owner, const struct place *place)
{
    bool is_sequence = node->type == YAML_SEQUENCE_NODE;
    const yaml_node_item_t *ids = node->data.sequence.items.start;
    size_t count = is_sequence ? (size_t)(node->data.sequence.items.top - ids) : !is_empty(node);
    char *items = owner + setting->offset;

    if (count > setting->capacity)
        return refuse_at(walk, place, "has %zu items; at most %zu are allowed", count,
                         setting->capacity);
    if (!count && (setting->required || setting->fallback))
        return refuse_at(walk, place, "is empty; it needs at least one item");
    setting_store(owner + setting->count_offset, setting->count_size, count);
    for (size_t i = 0; i < count; i++) {
        const yaml_node_t *item = is_sequence ? yaml_document_get_node(&walk->tree, ids[i]) : node;
        struct place here = {line_of(item), place->key};
        char *out = items + i * setting->size;

        text_append(here.key.text, sizeof here.key.text, "[%zu]", i);
        if (!read_value(walk, setting, item, out, &here))
            return false;
        for (size_t j = 0; setting->type && j < i; j++)
            if (memcmp(out, items + j * setting->size, setting->size) == 0)
                return refuse_at(walk, &here, "\"%s\" is in the list twice",
                                 text_printable(text_of(item)).text);
    }
    return true;
}

static bool read_bit_set(struct walk *walk, const struct setting *setting, const yaml_node_t *node,
                         char *owner, const struct place *place)
{
    struct chosen {
        uint8_t count;
        uint8_t indexes[16];
    } chosen = {0};
    struct setting list = *setting;
    size_t origin_count = walk->document->origin_count;
    uint64_t bits = 0;

    list.offset = offsetof(struct chosen, indexes);
    list.size = list.count_size = 1;
    list.capacity = ARRAY_SIZE(chosen.indexes);
    list.required = true;
    if (!read_list(walk, &list, node, (char *)&chosen, place))
        return false;
    for (size_t i = 0; i < chosen.count; i++)
        bits |= UINT64_C(1) << chosen.indexes[i];
    setting_store(owner + setting->offset, setting->size, bits);
    walk->document->origin_count = origin_count;
    remember(walk->document,
             (struct origin){owner + setting->offset, *place, .spelling.hash = bits});
    return true;
}

static bool read_absent(struct walk *walk, const struct setting *setting, char *owner,
                        const struct place *place)
{
    char *out = owner + setting->offset;
    char words[64];
    size_t count = 0;

    if (setting->required && setting->type)
        return refuse_at(walk, place, "is missing; it must be %s%s",
                         setting->capacity ? "a list, each item " : "",
                         setting_allowed(setting).text);
    if (setting->required)
        return refuse_at(walk, place, "is missing. %s", setting->help);
    if (setting->members && !setting->capacity)
        return read_mapping(walk, setting->members, NULL, out, place);
    if (!setting->fallback)
        return true;
    snprintf(words, sizeof words, "%s", setting->fallback);
    for (char *rest = words; rest; count++)
        if (!read_text(walk, setting, strsep(&rest, " "), out + count * setting->size, place))
            return false;
    if (setting->capacity)
        setting_store(owner + setting->count_offset, setting->count_size, count);
    return true;
}

static struct place place_of_member(const struct place *parent, const char *key, size_t line)
{
    struct place place = {line, parent->key};

    text_append(place.key.text, sizeof place.key.text, "%s%s", parent->key.text[0] ? "." : "",
                text_printable(key).text);
    return place;
}

static bool refuse_unknown(struct walk *walk, const struct setting *settings, const char *key,
                           const struct place *place)
{
    struct suggestion suggestion = {.typed = key};
    char keys[1024] = "";

    for (const struct setting *setting = settings; setting->key; setting++) {
        suggestion_offer(&suggestion, setting->key);
        text_append(keys, sizeof keys, "%s%s", keys[0] ? ", " : "", setting->key);
    }
    if (suggestion.nearest)
        return refuse_at(walk, place, "unknown key; did you mean %s?", suggestion.nearest);
    return refuse_at(walk, place, "unknown key; the keys here are %s", keys);
}

/* `lines` has, for each row of `settings`, the line that gave its key, or 0. */
static bool read_pair(struct walk *walk, const struct setting *settings,
                      const yaml_node_pair_t *pair, char *owner, const struct place *parent,
                      size_t *lines)
{
    const yaml_node_t *key_node = yaml_document_get_node(&walk->tree, pair->key);
    const yaml_node_t *value = yaml_document_get_node(&walk->tree, pair->value);
    const char *key = text_of(key_node) ? text_of(key_node) : "?";
    struct place place = place_of_member(parent, key, line_of(key_node));
    const struct setting *setting = settings;

    while (setting->key && strcmp(setting->key, key) != 0)
        setting++;
    if (!setting->key)
        return refuse_unknown(walk, settings, key, &place);
    if (lines[setting - settings])
        return refuse_at(walk, &place, "duplicate key; line %zu gave it first",
                         lines[setting - settings]);
    lines[setting - settings] = place.line;
    if (setting->is_bit_set)
        return read_bit_set(walk, setting, value, owner, &place);
    if (setting->capacity)
        return read_list(walk, setting, value, owner, &place);
    return read_value(walk, setting, value, owner + setting->offset, &place);
}

static bool read_mapping(struct walk *walk, const struct setting *settings, const yaml_node_t *node,
                         char *owner, const struct place *place)
{
    const yaml_node_pair_t *pair = NULL;
    const yaml_node_pair_t *end = NULL;
    size_t count = 0;
    bool valid = true;

    if (node && node->type == YAML_MAPPING_NODE) {
        pair = node->data.mapping.pairs.start;
        end = node->data.mapping.pairs.top;
    } else if (!is_empty(node)) {
        return refuse_at(walk, place, "expected keys with values, as in \"%s: ...\"",
                         settings->key);
    }
    while (settings[count].key)
        count++;

    size_t *lines = must_alloc(count * sizeof *lines);

    for (; valid && pair != end; pair++)
        valid = read_pair(walk, settings, pair, owner, place, lines);
    for (size_t i = 0; valid && i < count; i++) {
        struct place member = place_of_member(place, settings[i].key, place->line);

        valid = lines[i] || read_absent(walk, &settings[i], owner, &member);
    }
    free(lines);
    return valid;
}

static bool refuse_syntax(struct walk *walk, const yaml_parser_t *parser, const char *yaml)
{
    struct place place = {.line = parser->problem_mark.line + 1};

    if (parser->error == YAML_READER_ERROR) {
        for (size_t i = 0; i < parser->problem_offset && yaml[i]; i++)
            place.line += yaml[i] == '\n';
        return refuse_at(walk, &place, "%s; save the file as UTF-8", parser->problem);
    }
    refuse_at(walk, &place, "not valid YAML: %s", parser->problem ? parser->problem : "too big");

    struct config_error *error = walk->document->error;

    if (parser->context)
        text_append(error->text, sizeof error->text, " (%s from line %zu)", parser->context,
                    parser->context_mark.line + 1);
    if (parser->error == YAML_SCANNER_ERROR && *parser->buffer.pointer == '\t')
        text_append(error->text, sizeof error->text, "; indent with spaces, not tabs");
    return false;
}

static bool read_end(struct walk *walk, yaml_parser_t *parser, const char *yaml)
{
    for (;;) {
        if (!yaml_parser_load(parser, &walk->tree))
            return refuse_syntax(walk, parser, yaml);

        const yaml_node_t *root = yaml_document_get_root_node(&walk->tree);
        bool valid = is_empty(root) || refuse_at(walk, &(struct place){.line = line_of(root)},
                                                 "a second YAML document; remove the \"---\"");

        yaml_document_delete(&walk->tree);
        if (!root || !valid)
            return valid;
    }
}

bool document_read(struct document *document, const char *yaml, struct config *config)
{
    struct walk walk = {.document = document};
    const struct place top = {.line = 1};
    yaml_parser_t parser;
    bool valid;

    if (!yaml_parser_initialize(&parser))
        return refuse_at(&walk, &top, "out of memory");
    yaml_parser_set_input_string(&parser, (const uint8_t *)yaml, strlen(yaml));
    if (yaml_parser_load(&parser, &walk.tree)) {
        valid = read_mapping(&walk, config_settings, yaml_document_get_root_node(&walk.tree),
                             (char *)config, &top);
        yaml_document_delete(&walk.tree);
        valid = valid && read_end(&walk, &parser, yaml);
    } else {
        valid = refuse_syntax(&walk, &parser, yaml);
    }
    yaml_parser_delete(&parser);
    if (!valid)
        typography_explain(yaml, document->error);
    return valid;
}

bool document_override(struct document *document, const struct config_override *override,
                       struct config *config)
{
    const struct setting *setting = config_settings;
    struct place place = {0};

    while (strcmp(setting->key, override->key) != 0)
        setting++;
    snprintf(place.key.text, sizeof place.key.text, "--%s", override->option);
    return read_text(&(struct walk){.document = document}, setting, override->text,
                     (char *)config + setting->offset, &place);
}
