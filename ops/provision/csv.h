/* CSV (RFC 4180), read as leniently as spreadsheets and people write it. */
#pragma once

#include <stdio.h>

#include "common/base/text.h"

enum { MAX_CSV_CELLS = 64, MAX_CSV_ROW = 16 << 10 };

struct csv {
    const char *rest; /* lines end with '\n' */
    size_t lines_read;
    char separator; /* a space stands for any run of spaces */
};

struct csv_row {
    size_t line;
    const char *fault; /* NULL, or why the cells cannot be trusted */
    size_t count;
    const char *cells[MAX_CSV_CELLS];
    char text[MAX_CSV_ROW];
};

/* Cells lose their padding, and what marked them as text for a spreadsheet. False at the end. */
bool csv_read(struct csv *csv, struct csv_row *row);
/* A row of empty cells, or a comment that starts with '#'. */
bool csv_is_blank(const struct csv_row *row);

/* Quotes the cell if it needs that, and marks as text one that a spreadsheet would compute. */
void csv_write_cell(FILE *out, const char *cell);
