#include "ops/provision/batch.h"

#include <stdlib.h>

#include "ops/provision/damage.h"

#define MAX_FILE_SIZE ((size_t)2 << 30)

static void append_row(struct batch *batch, size_t line, imsi_t imsi)
{
    if (batch->count == batch->capacity) {
        batch->capacity = 2 * batch->capacity + 64;
        batch->imsis = must_realloc(batch->imsis, batch->capacity * sizeof *batch->imsis);
        batch->rows = must_realloc(batch->rows, batch->capacity * sizeof *batch->rows);
    }
    batch->imsis[batch->count] = imsi;
    batch->rows[batch->count++] = (struct batch_row){line, batch->cells.size};
}

struct cell_head {
    const struct subscriber_field *field;
};

void batch_add_cell(struct batch *batch, const struct subscriber_field *field, const char *text)
{
    struct writer *cells = &batch->cells;
    struct cell_head head = {field};
    size_t size = strlen(text) + 1;

    if (cells->size + sizeof head + size > cells->capacity) {
        cells->capacity = 2 * (cells->size + sizeof head + size);
        cells->data = must_realloc(cells->data, cells->capacity);
    }
    write_bytes(cells, (struct bytes){(const uint8_t *)&head, sizeof head});
    write_bytes(cells, (struct bytes){(const uint8_t *)text, size});
}

void batch_add_fault(struct batch *batch, const char *fault)
{
    batch_add_cell(batch, NULL, fault);
}

void batch_add_bad_row(struct batch *batch, size_t line, const char *fault)
{
    append_row(batch, line, 0);
    batch_add_fault(batch, fault);
}

static bool is_first_of_its_imsi(struct batch *batch, size_t line, imsi_t imsi,
                                 struct problem *problem)
{
    size_t first = (uintptr_t)map_get(&batch->lines, imsi);

    if (!first) {
        map_put(&batch->lines, imsi, (void *)line); /* NOLINT(performance-no-int-to-ptr) */
        return true;
    }
    return refuse(problem, "imsi: %s is a duplicate of line %zu%s", digits_text(imsi).text, first,
                  imsi_may_be_rounded(imsi)
                      ? ", as a spreadsheet has turned its last digits to zeros; " REMEDY
                      : "; remove one of them");
}

static bool read_imsi(const struct config *config, const char *text, imsi_t *imsi,
                      struct problem *problem)
{
    struct served_plmns homes = config_served_plmns(config);

    for (size_t i = 1; i < homes.count; i++)
        if (!imsi_read_undamaged(text, homes.items[i], imsi, problem))
            return false;
    return imsi_read_undamaged(text, config->plmn, imsi, problem);
}

bool batch_add_row(struct batch *batch, size_t line, const char *imsi)
{
    struct problem problem;
    imsi_t number;

    if (!read_imsi(batch->config, imsi, &number, &problem) ||
        !is_first_of_its_imsi(batch, line, number, &problem)) {
        batch_add_bad_row(batch, line, problem.text);
        return false;
    }
    append_row(batch, line, number);
    if (number < UINT64_C(1000000000000000))
        BATCH_REMARK(batch, "the IMSI has fewer than 15 digits, which is rare; check that it has "
                            "lost no leading zeros");
    else if (number % 1000000000 == 0 && imsi_may_be_rounded(number))
        BATCH_REMARK(batch, "the IMSI ends in nine zeros; check that no spreadsheet rounded it");
    return true;
}

bool batch_fill(const struct batch *batch, size_t index, struct draft *draft,
                struct problem *problem)
{
    size_t end = index + 1 < batch->count ? batch->rows[index + 1].start : batch->cells.size;

    for (size_t at = batch->rows[index].start; at < end;) {
        struct cell_head head;
        const char *text = (const char *)batch->cells.data + at + sizeof head;

        memcpy(&head, batch->cells.data + at, sizeof head);
        if (!head.field)
            return refuse(problem, "%s", text);
        if (!draft_set(draft, head.field, text, problem))
            return false;
        at += sizeof head + strlen(text) + 1;
    }
    return true;
}

void batch_free(struct batch *batch)
{
    json_decref(batch->remarks.by_text);
    free(batch->imsis);
    free(batch->rows);
    free(batch->cells.data);
    map_free(&batch->lines);
}

bool batch_read_file(struct batch *batch, const char *path, struct problem *problem)
{
    char *text = text_file_read(path, MAX_FILE_SIZE, problem);
    bool readable = true;

    if (!text)
        return false;
    if (is_open5gs_export(text))
        readable = read_open5gs_export(batch, text, problem);
    else if (is_srsepc_database(text))
        read_srsepc_database(batch, text);
    else
        readable = read_table(batch, text, problem);
    free(text);
    return readable;
}
