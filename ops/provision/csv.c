#include "ops/provision/csv.h"

#include "common/base/bytes.h"

/* From just after the opening quote. */
static bool copy_quoted(struct csv *csv, struct writer *text)
{
    for (; *csv->rest; csv->rest++) {
        if (*csv->rest == '"' && *++csv->rest != '"')
            return true;
        csv->lines_read += *csv->rest == '\n';
        write_u8(text, (uint8_t)*csv->rest);
    }
    return false;
}

/* Spreadsheets keep digits as text when they are written '001 or ="001". */
static const char *unmarked(char *cell)
{
    size_t length = strlen(cell);

    if (length >= 3 && strncmp(cell, "=\"", 2) == 0 && cell[length - 1] == '"') {
        cell[length - 1] = '\0';
        return cell + 2;
    }
    if (length >= 2 && cell[0] == '\'' && cell[length - 1] == '\'')
        cell[length - 1] = '\0';
    return cell + (cell[0] == '\'');
}

static void read_cell(struct csv *csv, struct csv_row *row, struct writer *text)
{
    const char ends[] = {csv->separator, '\n', '\0'};
    size_t start = text->size;

    csv->rest += strspn(csv->rest, csv->separator == '\t' ? " " : " \t");
    if (*csv->rest == '"') {
        csv->rest++;
        if (!copy_quoted(csv, text))
            row->fault = "a quote is never closed";
    }

    size_t length = strcspn(csv->rest, ends);

    write_bytes(text, (struct bytes){(const uint8_t *)csv->rest, length});
    write_u8(text, '\0');
    csv->rest += length;
    if (text->failed) {
        row->fault = row->fault ? row->fault : "the line is too long";
        return;
    }

    const char *cell = unmarked(text_trim(row->text + start));

    if (row->count < MAX_CSV_CELLS)
        row->cells[row->count++] = cell;
    else if (cell[0])
        row->fault = "the line has too many cells";
}

bool csv_read(struct csv *csv, struct csv_row *row)
{
    struct writer text = {.data = (uint8_t *)row->text, .capacity = sizeof row->text};
    char end;

    if (!*csv->rest)
        return false;
    row->line = ++csv->lines_read;
    row->fault = NULL;
    row->count = 0;
    do {
        read_cell(csv, row, &text);
        end = *csv->rest;
        csv->rest += end != '\0';
    } while (end == csv->separator);
    return true;
}

bool csv_is_blank(const struct csv_row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (row->cells[i][0])
            return i == 0 && row->cells[0][0] == '#' && !row->fault;
    return !row->fault;
}

void csv_write_cell(FILE *out, const char *cell)
{
    const char *quote = strpbrk(cell, ",;\t\"\r\n") ? "\"" : "";

    fputs(quote, out);
    if (cell[0] && strchr("=+-@\t\r'", cell[0]))
        fputc('\'', out);
    for (; *cell; cell++) {
        if (*cell == '"')
            fputc('"', out);
        fputc(*cell, out);
    }
    fputs(quote, out);
}
