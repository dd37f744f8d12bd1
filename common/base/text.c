#include "common/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/base/bytes.h"

bool refuse(struct problem *problem, const char *format, ...)
{
    struct problem new; /* an argument may be the old text */
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(new.text, sizeof new.text, format, arguments);
    va_end(arguments);
    *problem = new;
    return false;
}

void text_append(char *text, size_t size, const char *format, ...)
{
    size_t used = strlen(text);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

char *text_trim(char *text)
{
    size_t length = strlen(text);

    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    while (isspace((unsigned char)*text))
        text++;
    return text;
}

struct label text_printable(const char *text)
{
    struct label label = {""};

    for (size_t i = 0; text[i] && i < sizeof label.text - 1; i++)
        label.text[i] = (char)(text[i] >= ' ' && text[i] <= '~' ? text[i] : '?');
    return label;
}

/* Levenshtein's, blind to letter case, between the first 63 characters of each. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t row[64];
    size_t width = strnlen(b, ARRAY_SIZE(row) - 1);

    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (size_t i = 0; a[i] && i < ARRAY_SIZE(row) - 1; i++) {
        size_t diagonal = row[0]++;

        for (size_t j = 0; j < width; j++) {
            size_t replace = diagonal + (strncasecmp(a + i, b + j, 1) != 0);

            diagonal = row[j + 1];
            row[j + 1] = min_u64(replace, 1 + min_u64(row[j], row[j + 1]));
        }
    }
    return row[width];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t distance = edit_distance(suggestion->typed, candidate);
    bool is_near = distance <= max_u64(2, strlen(candidate) / 3) && distance < strlen(candidate);

    if (is_near && (!suggestion->nearest || distance < suggestion->distance)) {
        suggestion->nearest = candidate;
        suggestion->distance = distance;
    }
}

/* The content, followed by a zero byte. */
static char *read_whole(FILE *file, size_t limit, size_t *size, struct problem *problem)
{
    char *content = NULL;
    struct stat status;

    *size = 0;
    if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) &&
        (size_t)status.st_size > limit)
        *size = (size_t)status.st_size;
    for (size_t capacity = 1 << 16; *size <= limit; capacity = min_u64(2 * capacity, limit + 1)) {
        content = must_realloc(content, capacity + 1);
        *size += fread(content + *size, 1, capacity - *size, file);
        content[*size] = '\0';
        if (*size < capacity)
            break;
    }
    if (!ferror(file) && *size <= limit)
        return content;
    if (ferror(file))
        refuse(problem, "%s", strerror(errno));
    else
        refuse(problem, "it is larger than %zu MiB", limit >> 20);
    free(content);
    return NULL;
}

/* By the byte-order mark, or else by the zero bytes of a first character that is ASCII. */
static const char *wide_encoding(const uint8_t *start, size_t size)
{
    if (size < 4)
        return NULL;
    if (!start[0])
        return start[1] ? "UTF-16BE" : "UTF-32BE";
    if (start[0] == 0xfe && start[1] == 0xff)
        return "UTF-16BE";
    if (!start[1] || (start[0] == 0xff && start[1] == 0xfe))
        return start[2] || start[3] ? "UTF-16LE" : "UTF-32LE";
    return NULL;
}

/* Replaces the content with its UTF-8 form. */
static bool convert(const char *encoding, char **content, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", encoding);

    if ((intptr_t)converter == -1)
        return false;

    size_t room = 2 * *size;
    char *converted = must_alloc(room + 1);
    char *in = *content;
    char *out = converted;
    bool valid = iconv(converter, &in, size, &out, &room) != (size_t)-1;

    iconv_close(converter);
    free(*content);
    *content = converted;
    *size = (size_t)(out - converted);
    return valid;
}

static void normalise(char *text)
{
    const char *in = text;

    while (strncmp(in, "\ufeff", 3) == 0)
        in += 3;
    while (*in) {
        size_t returns = strspn(in, "\r");

        if (returns && in[returns] == '\n')
            in += returns;
        if (strncmp(in, "\u00a0", 2) == 0) {
            *text++ = ' ';
            in += 2;
        } else {
            *text++ = (char)(*in == '\r' ? '\n' : *in);
            in++;
        }
    }
    *text = '\0';
}

char *text_file_read(const char *path, size_t limit, struct problem *problem)
{
    FILE *file = fopen(path, "re");
    size_t size;

    if (!file) {
        refuse(problem, "%s", strerror(errno));
        return NULL;
    }

    char *content = read_whole(file, limit, &size, problem);

    fclose(file);
    if (!content)
        return NULL;

    const char *encoding = wide_encoding((const uint8_t *)content, size);

    if ((encoding && !convert(encoding, &content, &size)) || strlen(content) != size) {
        refuse(problem, "it is not plain text; save it as UTF-8");
        free(content);
        return NULL;
    }
    normalise(content);
    return content;
}
