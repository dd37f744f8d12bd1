/* What the two formats in CSV share. */
#pragma once

#include "ops/provision/batch.h"
#include "ops/provision/csv.h"

/* Such a row is never skipped as a title. */
bool table_has_key(const struct csv_row *row);
/* As batch_add_row and batch_add_cell, with an eye for what spreadsheets do. */
bool table_add_row(struct batch *batch, const struct csv_row *row, size_t imsi_column);
void table_add_cell(struct batch *batch, const struct subscriber_field *field, const char *text);
