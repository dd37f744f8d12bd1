#include "ops/api/call.h"

#include <ctype.h>
#include <event2/http.h>
#include <stdlib.h>

#include "common/config/notation.h"

#define DEFAULT_LIMIT "100"

enum { MAX_LIMIT = 1000, MAX_TEXT_SIZE = 1024, IMPLIED_OPTIONS = 4 };

/* Returns a copy that lasts as long as the call, or NULL. */
static const char *keep_text(struct call *call, const char *what, const char *text, size_t size,
                             struct problem *problem)
{
    json_t *string = size <= MAX_TEXT_SIZE ? json_stringn(text, size) : NULL;
    bool is_plain = string;

    for (size_t i = 0; is_plain && i < size; i++)
        is_plain = !iscntrl((unsigned char)text[i]);
    json_array_append_new(call->texts, string);
    if (!is_plain)
        refuse(problem, "%s must be at most %d bytes of UTF-8, with no control characters", what,
               MAX_TEXT_SIZE);
    return is_plain ? json_string_value(string) : NULL;
}

static const char *keep_decoded(struct call *call, const char *what, const char *text, size_t size,
                                struct problem *problem)
{
    char *encoded = memcpy(must_alloc(size + 1), text, size);
    char *decoded = evhttp_uridecode(encoded, false, &size);
    const char *kept = keep_text(call, what, decoded, decoded ? size : SIZE_MAX, problem);

    free(decoded);
    free(encoded);
    return kept;
}

static const struct cli_option *find_option(const struct call *call, const char *member)
{
    const struct cli_command *command = call->arguments.command;
    struct label name = text_printable(member);

    for (char *c = name.text; (c = strchr(c, '_'));)
        *c = '-';
    for (const struct cli_option *option = command ? command->options : NULL;
         option && option->name; option++)
        if (strcmp(option->name, name.text) == 0)
            return option;
    return NULL;
}

/* Does nothing if the command has no such option. */
static void imply(struct call *call, const char *name, const char *value)
{
    struct cli_arguments *arguments = &call->arguments;

    if (find_option(call, name))
        arguments->options[arguments->option_count++] = (struct cli_given){name, value};
}

static bool give(struct call *call, const struct cli_option *option, const char *value,
                 struct problem *problem)
{
    if (!value)
        return false;
    if (!option->repeats && cli_value(&call->arguments, option->name))
        return refuse(problem, "%s is given twice", option->name);
    if (call->arguments.option_count >= MAX_OPTIONS - IMPLIED_OPTIONS)
        return refuse(problem, "the request has too many values");
    imply(call, option->name, value);
    return true;
}

static const struct cli_option *permitted_option(const struct call *call, const char *what,
                                                 const char *name, struct problem *problem)
{
    const struct route *route = call->route;
    const struct cli_option *option = route_permits(route, name) ? find_option(call, name) : NULL;

    if (!option)
        refuse(problem, "unknown %s %s; this route takes %s%s%s", what, cli_quote(name).text,
               route->operand ? route->operand : "", route->operand ? " " : "",
               route->options ? route->options : "none");
    return option;
}

bool call_begin(struct call *call, const struct route *route, const struct path_parts *parts,
                struct problem *problem)
{
    struct cli_arguments *arguments = &call->arguments;

    call->route = route;
    call->texts = json_array();
    arguments->command = route->command ? cli_find_command(route->command) : NULL;
    for (const struct path_part *part = parts->items; part < parts->items + parts->count; part++) {
        const char *text = keep_decoded(call, "a path", part->text, part->size, problem);

        if (!text)
            return false;
        arguments->operands[arguments->operand_count++] = text;
    }
    return true;
}

bool call_take_parameter(struct call *call, const char *name, const char *value,
                         struct problem *problem)
{
    name = keep_decoded(call, "a parameter's name", name, strlen(name), problem);

    const struct cli_option *option =
        name ? permitted_option(call, "parameter", name, problem) : NULL;
    bool is_set = true;

    if (!option)
        return false;
    if (option->value && strcmp(option->value, "HEX") == 0)
        return refuse(problem, "%s belongs in the body, since proxies log URLs", name);
    if (option->value && (!value || !value[0])) /* as from an empty search field */
        return strcmp(call->route->method, "GET") == 0 || refuse(problem, "%s needs a value", name);
    if (option->value)
        return give(call, option, keep_decoded(call, name, value, strlen(value), problem), problem);
    if (value && !boolean_parse(value, &is_set))
        return refuse(problem, "%s must be true or false", name);
    return !is_set || give(call, option, "", problem);
}

/* As a JSON number, these would have lost their leading zeros. */
static bool is_digit_string(const struct cli_option *option)
{
    static const char *const placeholders[] = {"IMSI", "DIGITS", "HEX"};

    FOR_EACH (placeholder, placeholders)
        if (strcmp(option->value, *placeholder) == 0)
            return true;
    return false;
}

static const char *scalar_text(struct call *call, const struct cli_option *option, const char *name,
                               const json_t *value, struct problem *problem)
{
    struct label number = {""};

    if (json_is_string(value))
        return keep_text(call, name, json_string_value(value), json_string_length(value), problem);
    if (!json_is_integer(value) || is_digit_string(option)) {
        refuse(problem, "%s must be a string%s", name,
               is_digit_string(option) ? "" : " or a whole number");
        return NULL;
    }
    text_append(number.text, sizeof number.text, "%lld", (long long)json_integer_value(value));
    return keep_text(call, name, number.text, strlen(number.text), problem);
}

/* The items of an option that repeats, or of one that is written as in "TAC,...". */
static bool take_list(struct call *call, const struct cli_option *option, const char *name,
                      const json_t *list, struct problem *problem)
{
    char joined[MAX_TEXT_SIZE + 2] = "";

    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = scalar_text(call, option, name, json_array_get(list, i), problem);

        if (!text || (option->repeats && !give(call, option, text, problem)))
            return false;
        text_append(joined, sizeof joined, "%s%s", i ? "," : "", text);
    }
    return option->repeats ||
           give(call, option, keep_text(call, name, joined, strlen(joined), problem), problem);
}

static bool take_operand(struct call *call, const char *name, const json_t *value,
                         struct problem *problem)
{
    static const struct cli_option operand = {.value = "TEXT"};
    const char *text = scalar_text(call, &operand, name, value, problem);

    if (text)
        call->arguments.operands[call->arguments.operand_count++] = text;
    return text;
}

static bool take_member(struct call *call, const char *name, const json_t *value,
                        struct problem *problem)
{
    if (call->route->operand && strcmp(name, call->route->operand) == 0)
        return json_is_null(value) || take_operand(call, name, value, problem);

    const struct cli_option *option = permitted_option(call, "member", name, problem);
    const struct cli_option *clear = find_option(call, "clear");
    bool is_empty_list = json_is_array(value) && !json_array_size(value);

    if (!option)
        return false;
    /* Left out, a list such as the UEs of a Reset would mean them all. */
    if (is_empty_list && !clear && strcmp(call->route->method, "POST") == 0 &&
        !(call->route->traits & ROUTE_CREATES))
        return refuse(problem, "%s must not be an empty list", name);
    if (json_is_null(value) || json_is_false(value) || is_empty_list)
        return !clear || option == clear || give(call, clear, option->name, problem);
    if (!option->value)
        return json_is_true(value) ? give(call, option, "", problem)
                                   : refuse(problem, "%s must be true or false", name);
    if (json_is_array(value) && (option->repeats || strstr(option->value, ",...")))
        return take_list(call, option, name, value, problem);
    return give(call, option, scalar_text(call, option, name, value, problem), problem);
}

/* The parser's own message would quote the body. */
static bool refuse_syntax(const json_error_t *error, struct problem *problem)
{
    enum json_error_code code = json_error_code(error);

    return refuse(problem, "the body %s, at line %d, column %d",
                  code == json_error_duplicate_key  ? "has a member twice"
                  : code == json_error_invalid_utf8 ? "is not UTF-8"
                                                    : "is not valid JSON",
                  error->line, error->column);
}

bool call_take_body(struct call *call, struct bytes body, struct problem *problem)
{
    json_error_t error;
    json_t *object = json_loadb((const char *)body.data, body.size,
                                JSON_REJECT_DUPLICATES | JSON_DECODE_ANY | JSON_ALLOW_NUL, &error);
    const char *name;
    json_t *value;

    if (!object)
        return refuse_syntax(&error, problem);
    json_array_append_new(call->texts, object);
    if (!json_is_object(object))
        return refuse(problem, "the body must be a JSON object");
    json_object_foreach (object, name, value)
        if (!take_member(call, name, value, problem))
            return false;
    return true;
}

static bool lacks_operand(const struct call *call)
{
    const char *operands = call->arguments.command->operands;
    size_t in_path = strchr(call->route->path, '{') != NULL;

    return call->arguments.operand_count == in_path && operands[strlen(operands) - 1] != ']';
}

bool call_finish(struct call *call, const char *config_file, struct problem *problem)
{
    const struct route *route = call->route;
    const char *limit = cli_value(&call->arguments, "limit");

    if (route->operand && lacks_operand(call))
        return refuse(problem, "the body needs the member %s", route->operand);
    if (limit && !number_parse(limit, 1, MAX_LIMIT, &(uint64_t){0}))
        return refuse(problem, "limit must be a number from 1 to %d", MAX_LIMIT);
    if (!limit && route_permits(route, "limit"))
        imply(call, "limit", DEFAULT_LIMIT);
    if (route->traits & ROUTE_TAKES_FILE)
        call->arguments.operands[call->arguments.operand_count++] = "-";
    if (route->traits & ROUTE_POLLS)
        imply(call, "poll", "");
    if (!(route->traits & ROUTE_GIVES_CSV))
        imply(call, "json", "");
    if (config_file)
        imply(call, "config", config_file);
    return true;
}

void call_free(struct call *call)
{
    json_decref(call->texts);
}
