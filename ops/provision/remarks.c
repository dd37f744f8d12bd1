#include "ops/provision/remarks.h"

#include <stdarg.h>
#include <stdio.h>

void remarks_add(struct remarks *remarks, size_t line, const char *format, ...)
{
    char text[2048];
    va_list values;

    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (!remarks->by_text)
        remarks->by_text = json_object();

    json_t *repeats = json_array_get(json_object_get(remarks->by_text, text), 1);

    if (repeats)
        json_integer_set(repeats, json_integer_value(repeats) + 1);
    else if (json_object_size(remarks->by_text) < MAX_REMARKS)
        json_object_set_new(remarks->by_text, text, json_pack("[Ii]", (json_int_t)line, 0));
    else
        remarks->left_out++;
}

static void append(json_t *list, json_int_t line, json_t *text)
{
    json_array_append_new(
        list, json_pack("{so*so}", "line", line ? json_integer(line) : NULL, "text", text));
}

json_t *remarks_take(struct remarks *remarks)
{
    json_t *list = json_array();
    json_int_t line = 0;
    const char *text;
    json_t *counts;

    json_object_foreach (remarks->by_text, text, counts) {
        json_int_t repeats = json_integer_value(json_array_get(counts, 1));

        line = json_integer_value(json_array_get(counts, 0));
        append(list, line,
               repeats ? json_sprintf("%s (%lld times)", text, repeats + 1) : json_string(text));
    }
    if (remarks->left_out)
        append(list, line, json_sprintf("%zu more remarks are not shown", remarks->left_out));
    json_decref(remarks->by_text);
    *remarks = (struct remarks){0};
    return list;
}
