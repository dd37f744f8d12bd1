/* CSV with a heading that names its columns, as SIM vendors, spreadsheets and export write it. */
#include "ops/provision/table.h"

#include "ops/provision/damage.h"
#include "ops/provision/progress.h"

struct table {
    struct batch *batch;
    struct csv csv;
    size_t column_count;
    size_t imsi_column;
    const struct subscriber_field *columns[MAX_CSV_CELLS]; /* NULL: the IMSI's, or ignored */
    struct csv_row row;
};

/* Without the '#' of a heading that is a comment, or a remark as in "Ki (hex)". */
static struct label plain_heading(const char *cell)
{
    struct label name = text_printable(cell + strspn(cell, "# "));

    name.text[strcspn(name.text, "([")] = '\0';
    text_trim(name.text);
    return name;
}

static bool is_imsi_heading(const char *cell)
{
    return strcasecmp(plain_heading(cell).text, "imsi") == 0;
}

static const struct subscriber_field *field_of_heading(const char *cell)
{
    static const char *const aliases[][2] = {{"ki", "k"}, {"key", "k"}, {"op_c", "opc"}};
    struct label name = plain_heading(cell);

    FOR_EACH (alias, aliases)
        if (strcasecmp(name.text, (*alias)[0]) == 0)
            return field_find((*alias)[1]);
    return field_find(name.text);
}

static bool has_digits(const struct csv_row *row, size_t least)
{
    for (size_t i = 0; i < row->count; i++)
        for (const char *c = row->cells[i]; *c; c++)
            if (strspn(c, "0123456789abcdefABCDEF") >= least)
                return true;
    return false;
}

bool table_has_key(const struct csv_row *row)
{
    return has_digits(row, KEY_DIGITS);
}

/* An IMSI or a key. */
static bool has_data(const struct csv_row *row)
{
    return has_digits(row, 12);
}

/* A title may have the word IMSI too, but not beside the name of another column. */
static bool is_heading(struct table *table)
{
    const struct csv_row *row = &table->row;
    size_t imsi_column = row->count;

    for (size_t i = row->count; i--;)
        if (is_imsi_heading(row->cells[i]))
            imsi_column = i;
    table->imsi_column = imsi_column;
    if (row->fault || imsi_column == row->count || has_data(row))
        return false;
    if (table->csv.separator != ' ')
        return row->count > 1;
    return (imsi_column > 0 && field_of_heading(row->cells[imsi_column - 1])) ||
           (imsi_column + 1 < row->count && field_of_heading(row->cells[imsi_column + 1]));
}

/* Excel's way to declare the separator. */
static const char *separators_of(const char *text, char declared[2])
{
    text += text[0] == '"';
    if (strncasecmp(text, "sep=", 4) != 0 || !text[4] || strchr("\"\n", text[4]))
        return ",;\t| ";
    declared[0] = text[4];
    return declared;
}

/* Leaves the heading in `row`. Titles and comments may stand above it, but no key. */
static bool find_heading(struct table *table)
{
    char declared[2] = "";
    const char *separators = separators_of(table->csv.rest, declared);

    for (struct csv line = table->csv; *line.rest; line = table->csv) {
        for (const char *separator = separators; *separator; separator++) {
            table->csv = line;
            table->csv.separator = *separator;
            if (csv_read(&table->csv, &table->row) && is_heading(table))
                return true;
        }
        if (!csv_is_blank(&table->row) && table_has_key(&table->row))
            return false;
    }
    return false;
}

/* Files from SIM vendors have columns of no use here. One letter off a known name is a slip. */
static bool may_ignore(const char *heading, struct problem *problem)
{
    static const char *const no_slips[] = {"spn", "sn", "esn", "ip", "otp"};
    struct suggestion suggestion = {.typed = heading};

    FOR_EACH (name, no_slips)
        if (strcasecmp(heading, *name) == 0)
            return true;
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        suggestion_offer(&suggestion, field->name);
    return !suggestion.nearest || suggestion.distance != 1 ||
           refuse(problem, "there is no column \"%s\"; did you mean %s? If not, rename it",
                  text_printable(heading).text, suggestion.nearest);
}

static void name_ignored_columns(const struct table *table)
{
    const struct csv_row *row = &table->row;
    struct field_text names = {""};
    size_t count = 0;

    for (size_t i = 0; i < row->count; i++)
        if (!table->columns[i] && i != table->imsi_column && row->cells[i][0])
            FIELD_APPEND(&names, "%s %zu \"%.20s\"", count++ ? "," : "", i + 1,
                         text_printable(row->cells[i]).text);
    if (count)
        remarks_add(&table->batch->remarks, row->line, "ignoring column%s%s", count > 1 ? "s" : "",
                    names.text);
}

static bool read_heading(struct table *table, struct problem *problem)
{
    const struct csv_row *row = &table->row;

    if (!find_heading(table))
        return refuse(problem, "the file needs a first line that names its columns: imsi,k,opc");
    for (size_t i = 0; i < row->count; i++) {
        const struct subscriber_field *field = field_of_heading(row->cells[i]);

        if (row->cells[i][0])
            table->column_count = i + 1;
        if (i != table->imsi_column && is_imsi_heading(row->cells[i]))
            return refuse(problem, "there are two imsi columns");
        if (i != table->imsi_column && !field && !may_ignore(row->cells[i], problem))
            return false;
        for (size_t j = 0; field && j < i; j++)
            if (table->columns[j] == field)
                return refuse(problem, "there are two %s columns", field->name);
        table->columns[i] = field;
    }
    name_ignored_columns(table);
    return true;
}

bool table_add_row(struct batch *batch, const struct csv_row *row, size_t imsi_column)
{
    const char *imsi = imsi_column < row->count ? row->cells[imsi_column] : "";

    if (row->fault)
        batch_add_bad_row(batch, row->line, row->fault);
    else if (imsi_column + 1 < row->count && is_split_number(imsi, row->cells[imsi_column + 1]))
        batch_add_bad_row(batch, row->line,
                          "imsi: a spreadsheet has turned it into a number; " REMEDY);
    else
        return batch_add_row(batch, row->line, imsi);
    return false;
}

void table_add_cell(struct batch *batch, const struct subscriber_field *field, const char *text)
{
    struct problem problem;

    if (field->is_secret && !key_is_undamaged(text, &problem)) {
        refuse(&problem, "%s: %s", field->name, problem.text);
        batch_add_fault(batch, problem.text);
    } else {
        batch_add_cell(batch, field, text);
    }
}

/* As in files that were joined. */
static bool repeats_heading(const struct table *table)
{
    const struct csv_row *row = &table->row;

    if (row->count < table->column_count || !is_imsi_heading(row->cells[table->imsi_column]))
        return false;
    for (size_t i = 0; i < table->column_count; i++)
        if (field_of_heading(row->cells[i]) != table->columns[i])
            return false;
    return true;
}

static void read_row(const struct table *table)
{
    const struct csv_row *row = &table->row;

    if (csv_is_blank(row) && has_data(row))
        remarks_add(&table->batch->remarks, row->line, "skipping a row that starts with #");
    if (csv_is_blank(row) || repeats_heading(table) ||
        !table_add_row(table->batch, row, table->imsi_column))
        return;
    for (size_t i = 0; i < row->count; i++)
        if (table->columns[i])
            table_add_cell(table->batch, table->columns[i], row->cells[i]);
        else if (i >= table->column_count && row->cells[i][0])
            batch_add_fault(table->batch,
                            "more cells than the heading has; quote one that has a comma");
}

bool read_table(struct batch *batch, const char *text, struct problem *problem)
{
    struct table table = {.batch = batch, .csv.rest = text};
    size_t size = strlen(text);

    batch->format = "csv";
    if (!read_heading(&table, problem))
        return false;
    while (csv_read(&table.csv, &table.row)) {
        read_row(&table);
        progress_show("Reading", (size_t)(table.csv.rest - text), size);
    }
    return true;
}
