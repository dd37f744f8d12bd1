#include "common/config/typography.h"

#include "common/base/text.h"

static const struct lookalike {
    const char *characters[6];
    const char *advice;
} lookalikes[] = {
    {{"\u201c", "\u201d", "\u201e", "\u2018", "\u2019"}, "a curly quote; type a plain one"},
    {{"\u2010", "\u2011", "\u2013", "\u2014", "\u2212"}, "a typographic dash; type a plain -"},
    {{"\u2007", "\u2009", "\u202f", "\u3000"}, "an unusual space; type a plain one"},
    {{"\u200b", "\u200e", "\u2060", "\ufeff"}, "an invisible character; type the line anew"},
    {{"```"}, "a Markdown fence; remove it"},
};

static bool starts_with(const char *text, const struct lookalike *lookalike)
{
    for (const char *const *character = lookalike->characters; *character; character++)
        if (strncmp(text, *character, strlen(*character)) == 0)
            return true;
    return false;
}

bool typography_is_quoted(const char *value)
{
    return starts_with(value, &lookalikes[0]);
}

void typography_explain(const char *yaml, struct config_error *error)
{
    bool is_comment = false;
    size_t line = 1;

    for (const char *at = yaml; *at; at++) {
        line += *at == '\n';
        is_comment = *at != '\n' && (is_comment || *at == '#');
        FOR_EACH (lookalike, lookalikes) {
            if (!is_comment && starts_with(at, lookalike)) {
                text_append(error->text, sizeof error->text, ". Line %zu has %s", line,
                            lookalike->advice);
                return;
            }
        }
    }
}
