#include "common/wire/identity.h"

#include <ctype.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

static const char decimal_digits[] = "0123456789";

bool plmn_equal(struct plmn a, struct plmn b)
{
    return a.mcc == b.mcc && a.mnc == b.mnc && a.mnc_digits == b.mnc_digits;
}

bool tai_equal(struct tai a, struct tai b)
{
    return plmn_equal(a.plmn, b.plmn) && a.tac == b.tac;
}

bool guti_equal(const struct guti *a, const struct guti *b)
{
    return plmn_equal(a->plmn, b->plmn) && a->mme_group == b->mme_group &&
           a->mme_code == b->mme_code && a->m_tmsi == b->m_tmsi;
}

bool plmn_parse(const char *text, struct plmn *plmn)
{
    if (strspn(text, decimal_digits) != 3 || text[3] != '-' || !digits_parse(text + 4, 2, 3))
        return false;
    plmn->mcc = (uint16_t)strtoul(text, NULL, 10);
    plmn->mnc = (uint16_t)strtoul(text + 4, NULL, 10);
    plmn->mnc_digits = (uint8_t)strlen(text + 4);
    return true;
}

struct label plmn_text(struct plmn plmn)
{
    struct label label;

    snprintf(label.text, sizeof label.text, "%03u-%0*u", plmn.mcc, plmn.mnc_digits == 3 ? 3 : 2,
             plmn.mnc);
    return label;
}

digits_t digits_parse(const char *text, size_t least, size_t most)
{
    size_t count = strspn(text, decimal_digits);
    digits_t digits = 1;

    if (text[count] || count < least || count > most || count > DIGITS_MAX)
        return 0;
    for (size_t i = 0; i < count; i++)
        digits = 10 * digits + (digits_t)(text[i] - '0');
    return digits;
}

struct label digits_text(digits_t digits)
{
    struct label label;

    if (is_equipment(digits)) {
        snprintf(label.text, sizeof label.text, "imei-%014" PRIu64, digits - EQUIPMENT_BASE);
        return label;
    }
    snprintf(label.text, sizeof label.text, "%" PRIu64, digits);
    memmove(label.text, label.text + 1, strlen(label.text));
    return label;
}

imsi_t imsi_parse(const char *text)
{
    return digits_parse(text, IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
}

imsi_t ue_name_parse(const char *text)
{
    if (strncmp(text, "imei-", strlen("imei-")) != 0)
        return imsi_parse(text);

    digits_t imei = digits_parse(text + strlen("imei-"), 14, 14);

    return imei ? EQUIPMENT_BASE + imei % EQUIPMENT_RANGE : 0;
}

bool apn_is_valid(const char *name)
{
    size_t length = strlen(name);

    if (length == 0 || length > 62 || name[0] == '.' || name[length - 1] == '.' ||
        strstr(name, ".."))
        return false;
    for (size_t i = 0; i < length; i++)
        if (!isalnum((unsigned char)name[i]) && name[i] != '-' && name[i] != '.')
            return false;
    return true;
}

static size_t network_identifier_length(const char *name)
{
    size_t length = strlen(name);
    size_t suffix = sizeof ".mnc001.mcc001.gprs" - 1;

    if (length > suffix && fnmatch(".mnc[0-9][0-9][0-9].mcc[0-9][0-9][0-9].gprs",
                                   name + length - suffix, FNM_CASEFOLD) == 0)
        return length - suffix;
    return length;
}

bool apn_matches(const char *a, const char *b)
{
    size_t length = network_identifier_length(a);

    return length == network_identifier_length(b) && strncasecmp(a, b, length) == 0;
}

void labels_read(struct reader *reader, char *name, size_t size)
{
    struct writer text = {.data = (uint8_t *)name, .capacity = size - 1};

    memset(name, 0, size);
    while (reader->left) {
        struct bytes label = read_bytes(reader, read_u8(reader));

        /* A dot within a label parts it in two, and an empty label is left out. */
        for (size_t i = 0; i < label.size; i++) {
            if (label.data[i] == '.')
                continue;
            if (text.size && (i == 0 || label.data[i - 1] == '.'))
                write_u8(&text, '.');
            write_u8(&text, label.data[i]);
        }
    }
    if (text.failed || strlen(name) != text.size)
        reader_fail(reader);
}

void labels_write(struct writer *writer, const char *name)
{
    for (const char *label = name; *label;) {
        size_t length = strcspn(label, ".");

        write_u8(writer, (uint8_t)length);
        write_bytes(writer, (struct bytes){(const uint8_t *)label, length});
        label += length + (label[length] == '.');
    }
}

void apn_read(struct reader *reader, struct apn *apn)
{
    labels_read(reader, apn->name, sizeof apn->name);
}

void apn_write(struct writer *writer, const struct apn *apn)
{
    labels_write(writer, apn->name);
}
