#include "support/unit.h"

/* Memory that stays reachable, so that LeakSanitizer has nothing to say of it. */
static void *keep(size_t size)
{
    static void **newest;
    void **block = must_alloc(sizeof(void *) + size);

    *block = newest;
    newest = block;
    return block + 1;
}

struct bytes hex(const char *text)
{
    char *digits = keep(strlen(text) + 1);
    size_t count = 0;

    for (; *text; text++)
        if (*text != ' ')
            digits[count++] = *text;

    uint8_t *data = keep(count / 2);

    assert_true(hex_parse(digits, data, count / 2));
    return (struct bytes){data, count / 2};
}

const char *hex_of(struct bytes bytes)
{
    char *text = keep(2 * bytes.size + 1);

    hex_format(bytes, text);
    return text;
}
