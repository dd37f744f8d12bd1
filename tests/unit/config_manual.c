/* docs/configuration.md has a row for each key, as the table of settings gives it, and no other. */
#include "support/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/config/setting.h"

static void format_row(const struct setting *setting, const char *path, bool reloads, char *row,
                       size_t size)
{
    const struct setting *item = setting->inner ? setting->inner : setting;

    snprintf(row, size, "| `%s` | ", path);
    if (setting->capacity)
        text_append(row, size, "up to %zu of: ", setting->capacity);
    if (setting->is_bit_set)
        text_append(row, size, "a list of: ");
    if (setting->inner)
        text_append(row, size, "a list of up to %zu of: ", item->capacity);
    text_append(row, size, "%s | ", item->type ? setting_allowed(item).text : "the keys below");
    if (setting->fallback)
        text_append(row, size, "`%s`", setting->fallback);
    text_append(row, size, "%s | %s | %s. |\n", setting->required ? "required" : "",
                reloads ? "yes" : "", setting->help);
}

/* Prints the rows that the manual lacks, ready to paste. Returns how many keys there are. */
static size_t check_rows(const char *manual, const struct setting *settings, const char *prefix,
                         bool all_reload, size_t *missing)
{
    size_t count = 0;

    for (const struct setting *setting = settings; setting->key; setting++, count++) {
        char path[64];
        char row[512];
        bool reloads = all_reload || setting->reloads;

        snprintf(path, sizeof path, "%s%s", prefix, setting->key);
        format_row(setting, path, reloads, row, sizeof row);
        if (!strstr(manual, row)) {
            fputs(row, stdout);
            ++*missing;
        }
        text_append(path, sizeof path, "%s.", setting->capacity ? "[]" : "");
        if (setting->members)
            count += check_rows(manual, setting->members, path, reloads, missing);
    }
    return count;
}

static char *read_manual(void)
{
    struct problem problem;
    char *manual = text_file_read(SOURCE_DIR "/docs/configuration.md", 1 << 20, &problem);

    assert_non_null(manual);
    return manual;
}

TEST(the_manual_lists_every_key)
{
    char *manual = read_manual();
    size_t missing = 0;
    size_t keys = check_rows(manual, config_settings, "", false, &missing);
    size_t rows = 0;

    for (const char *row = strstr(manual, "## Keys"); row && (row = strstr(row, "\n| `")); row++)
        rows++;
    free(manual);
    assert_int_equal(missing, 0);
    assert_int_equal(rows, keys);
}

TEST(its_examples_load)
{
    static struct config config;
    struct config_error error;
    char *manual = read_manual();
    size_t examples = 0;

    for (char *yaml = manual; (yaml = strstr(yaml, "```yaml\n")); examples++) {
        yaml += strlen("```yaml\n");
        if (!config_parse("example", strsep(&yaml, "`"), &config, &error))
            fail_msg("%s", error.text);
    }
    free(manual);
    assert_int_not_equal(examples, 0);
}
