#include "ops/provision/damage.h"

#include "ops/provision/fields.h"

#define DIGITS "0123456789"

enum { SPREADSHEET_PRECISION = 15 };

static bool is_digits(const char *text)
{
    return text[0] && !text[strspn(text, DIGITS)];
}

/* Threes, parted by a space, an apostrophe or their typographic forms, in any encoding. */
static bool has_thousands(const char *text)
{
    size_t first = strspn(text, DIGITS);

    if (first < 1 || first > 3 || text[0] == '0' || !text[first])
        return false;
    for (text += first; *text; text += 3) {
        size_t separator = strcspn(text, DIGITS);

        if (separator > 3 || !(*text == ' ' || *text == '\'' || (uint8_t)*text > 127))
            return false;
        text += separator;
        if (strspn(text, DIGITS) != 3)
            return false;
    }
    return true;
}

bool is_formatted_number(const char *text)
{
    return strspn(text, DIGITS) &&
           ((!text[strspn(text, DIGITS ".,eE+")] && strpbrk(text, ".,+")) || has_thousands(text));
}

bool is_split_number(const char *cell, const char *next)
{
    return is_digits(cell) && strlen(cell) <= 3 &&
           ((is_digits(next) && strlen(next) == 3) || is_formatted_number(next));
}

/* No country code starts with 1, but 001 does once its zeros are gone. */
static bool lost_its_zeros(struct plmn home, const char *digits)
{
    struct label start = {""};

    if (strlen(digits) == IMSI_MAX_DIGITS)
        return false;
    FIELD_APPEND(&start, "%u%0*u", home.mcc, home.mnc_digits, home.mnc);
    if (strncmp(digits, start.text, strlen(start.text)) == 0)
        return home.mcc < 100;
    return digits[0] == '1' || strncmp(digits, "0101", 4) == 0;
}

bool imsi_read_undamaged(const char *text, struct plmn home, imsi_t *imsi, struct problem *problem)
{
    struct label digits = text_printable(text);

    if (is_formatted_number(text))
        return refuse(problem, "imsi: a spreadsheet has turned it into a number; " REMEDY);
    text_remove(digits.text, " -");
    *imsi = imsi_parse(digits.text);
    if (!*imsi)
        return refuse(problem, "imsi: %s %u to %u digits",
                      text[0] ? "must be" : "is missing; it is", IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
    return !lost_its_zeros(home, digits.text) ||
           refuse(problem, "imsi: a spreadsheet has dropped the leading zeros of %s; " REMEDY,
                  digits.text);
}

/* A cell shows at most 11 digits of a long number, unless it is told otherwise. */
bool imsi_may_be_rounded(imsi_t imsi)
{
    return imsi % 10000 == 0 && digits_text(imsi).text[0] != '0';
}

bool key_looks_rounded(const char *text)
{
    return is_digits(text) && text[0] != '0' && strlen(text) == KEY_DIGITS &&
           strspn(text + SPREADSHEET_PRECISION, "0") == KEY_DIGITS - SPREADSHEET_PRECISION;
}

bool key_is_undamaged(const char *text, struct problem *problem)
{
    if (is_formatted_number(text))
        return refuse(problem, "a spreadsheet has turned it into a number; " REMEDY);
    if (key_looks_rounded(text))
        return refuse(problem, "a spreadsheet has turned its last digits to zeros; " REMEDY
                               ". If the key is right, write 0x before it");
    return !is_digits(text) || strlen(text) >= KEY_DIGITS || (text[0] == '0' && text[1]) ||
           refuse(problem,
                  "has %zu digits instead of 32, as when a spreadsheet has dropped leading "
                  "zeros; " REMEDY,
                  strlen(text));
}
