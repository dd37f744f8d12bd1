/* Tshark reads a capture of "exported PDUs", each of which names its dissector. */
#include "support/tshark.h"

#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_FIELDS = 512, LINKTYPE_UPPER_PDU = 252, TAG_DISSECTOR = 12 };
enum { PROTOCOLS, MALFORMED, SEVERITY, EXPERT_MESSAGE };

static const char own_fields[] =
    "frame.protocols _ws.malformed _ws.expert.severity _ws.expert.message";
static const char severity_error[] = "8388608";

struct dissection {
    char *names;
    char *fields[MAX_FIELDS];
    size_t field_count;
    size_t pdu_count;
    char *output;
    const char **values; /* a row for each PDU */
};

static size_t field_index(const struct dissection *dissection, const char *field)
{
    size_t index = 0;

    while (index < dissection->field_count && strcmp(dissection->fields[index], field) != 0)
        index++;
    return index;
}

/* Each name once: tshark fills only the last column of a repeated field. */
static void list_fields(struct dissection *dissection, const char *fields)
{
    assert_true(asprintf(&dissection->names, "%s %s", own_fields, fields) > 0);
    for (char *rest = dissection->names, *name; (name = strsep(&rest, " "));) {
        assert_true(dissection->field_count < MAX_FIELDS);
        if (*name && field_index(dissection, name) == dissection->field_count)
            dissection->fields[dissection->field_count++] = name;
    }
}

static void put(FILE *file, struct bytes bytes)
{
    assert_int_equal(fwrite(bytes.data, 1, bytes.size, file), bytes.size);
}

static FILE *capture_of(const char *dissector, const struct bytes *pdus, size_t count)
{
    FILE *file = tmpfile();
    uint8_t buffer[64];
    struct writer header = WRITER_OF(buffer);
    size_t padded = (strlen(dissector) + 3) / 4 * 4;

    assert_non_null(file);
    write_bytes(&header, hex("a1b2c3d4 0002 0004 00000000 00000000 00040000"));
    write_u32(&header, LINKTYPE_UPPER_PDU);
    put(file, written(&header));
    for (size_t i = 0; i < count; i++) {
        uint32_t size = (uint32_t)(4 + padded + 4 + pdus[i].size);

        header = WRITER_OF(buffer);
        write_u64(&header, i); /* the time */
        write_u32(&header, size);
        write_u32(&header, size);
        write_u16(&header, TAG_DISSECTOR);
        write_u16(&header, (uint16_t)padded);
        write_bytes(&header, bytes_of_text(dissector));
        write_uint(&header, 0, padded - strlen(dissector) + 4); /* and the end of the tags */
        assert_false(header.failed);
        put(file, written(&header));
        put(file, pdus[i]);
    }
    assert_int_equal(fseek(file, 0, SEEK_SET), 0);
    return file;
}

/* Closes the file. */
static char *text_of(FILE *file)
{
    size_t size = (size_t)lseek(fileno(file), 0, SEEK_END);
    char *text = must_alloc(size + 1);

    assert_int_equal(pread(fileno(file), text, size, 0), size);
    fclose(file);
    return text;
}

static char *run(const struct dissection *dissection, FILE *capture)
{
    const char *arguments[8 + 2 * MAX_FIELDS] = {"tshark", "-n", "-r", "-", "-T", "fields"};
    FILE *streams[] = {capture, tmpfile(), tmpfile()};
    posix_spawn_file_actions_t actions;
    pid_t child;
    int status = -1;

    for (size_t i = 0; i < dissection->field_count; i++) {
        arguments[6 + 2 * i] = "-e";
        arguments[7 + 2 * i] = dissection->fields[i];
    }
    posix_spawn_file_actions_init(&actions);
    for (int i = 0; i < 3; i++) {
        assert_non_null(streams[i]);
        posix_spawn_file_actions_adddup2(&actions, fileno(streams[i]), i);
    }
    if (posix_spawnp(&child, "tshark", &actions, NULL, (char **)arguments, environ) == 0)
        waitpid(child, &status, 0);
    posix_spawn_file_actions_destroy(&actions);
    fclose(capture);

    char *errors = text_of(streams[STDERR_FILENO]);

    if (status != 0)
        fail_msg("tshark is missing or failed: %s", errors);
    free(errors);
    return text_of(streams[STDOUT_FILENO]);
}

static void check_row(const char **row, size_t index, struct bytes pdu)
{
    const char *inner = strchr(row[PROTOCOLS], ':');

    if (!inner || strcmp(inner, ":data") == 0)
        fail_msg("tshark did not dissect PDU %zu: %s", index, hex_of(pdu));
    if (*row[MALFORMED] || strstr(row[SEVERITY], severity_error))
        fail_msg("tshark faults PDU %zu: %s %s: %s", index, row[MALFORMED], row[EXPERT_MESSAGE],
                 hex_of(pdu));
}

struct dissection *tshark_read(const char *dissector, const struct bytes *pdus, size_t count,
                               const char *fields)
{
    struct dissection *dissection = must_alloc(sizeof *dissection);

    assert_true(count > 0);
    list_fields(dissection, fields);
    dissection->pdu_count = count;
    dissection->output = run(dissection, capture_of(dissector, pdus, count));
    dissection->values = must_alloc(count * dissection->field_count * sizeof(char *));

    char *lines = dissection->output;

    for (size_t i = 0; i < count; i++) {
        const char **row = dissection->values + i * dissection->field_count;
        char *line = strsep(&lines, "\n");

        for (size_t field = 0; field < dissection->field_count; field++) {
            row[field] = strsep(&line, "\t");
            assert_non_null(row[field]);
        }
        check_row(row, i, pdus[i]);
    }
    return dissection;
}

const char *tshark_value(const struct dissection *dissection, size_t pdu, const char *field)
{
    size_t index = field_index(dissection, field);

    if (pdu >= dissection->pdu_count || index == dissection->field_count)
        fail_msg("tshark was not asked for %s of PDU %zu", field, pdu);
    return dissection->values[pdu * dissection->field_count + index];
}

void tshark_free(struct dissection *dissection)
{
    free(dissection->names);
    free(dissection->output);
    free(dissection->values);
    free(dissection);
}

/* Cuts the next "name=value" off `*rest`. Returns the name, or NULL at the end. */
static char *next_expectation(char **rest, char **value)
{
    *value = strsep(rest, ";");
    if (!*value)
        return NULL;
    *value += strspn(*value, " ");
    assert_non_null(strchr(*value, '='));
    return strsep(value, "=");
}

static struct dissection *read_cases(const char *dissector, const struct tshark_case *cases,
                                     size_t count)
{
    struct bytes *pdus = must_alloc(count * sizeof *pdus);
    char *fields;
    size_t size;
    FILE *list = open_memstream(&fields, &size);

    for (size_t i = 0; i < count; i++) {
        char *copy = strdup(cases[i].expected);

        pdus[i] = cases[i].pdu;
        for (char *rest = copy, *name, *value; (name = next_expectation(&rest, &value));)
            fprintf(list, "%s ", name);
        free(copy);
    }
    fclose(list);

    struct dissection *dissection = tshark_read(dissector, pdus, count, fields);

    free(fields);
    free(pdus);
    return dissection;
}

void tshark_expect(const char *dissector, const struct tshark_case *cases, size_t count)
{
    struct dissection *dissection = read_cases(dissector, cases, count);
    size_t differences = 0;

    for (size_t i = 0; i < count; i++) {
        char *copy = strdup(cases[i].expected);

        for (char *rest = copy, *name, *value; (name = next_expectation(&rest, &value));) {
            const char *actual = tshark_value(dissection, i, name);

            if (strcmp(actual, value) != 0) {
                print_error("PDU %zu: %s is \"%s\", not \"%s\"\n", i, name, actual, value);
                differences++;
            }
        }
        free(copy);
    }
    tshark_free(dissection);
    assert_int_equal(differences, 0);
}
