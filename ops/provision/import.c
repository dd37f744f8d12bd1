/*
 * Two passes over the text build each subscriber in the same way. The first only reserves static
 * addresses, and gives them back if any line is bad. The second writes.
 */
#include "ops/provision/import.h"

#include <stdlib.h>

#include "common/base/map.h"
#include "ops/provision/csv.h"

/* What the first pass learned of an IMSI. */
struct sighting {
    size_t line;
    bool exists;
};

struct import {
    struct provision *provision;
    struct import_report *report;
    size_t column_count;
    size_t imsi_column;
    const struct subscriber_field *columns[MAX_CSV_CELLS]; /* NULL: the IMSI's, or ignored */
    struct map sightings;
    bool store_failed;
    struct csv_row row;
};

static void note(const struct import *import, bool is_fault, const struct problem *problem)
{
    import->report->note(import->report->context, import->row.line, is_fault, problem->text);
}

static bool is_imsi_heading(const char *cell)
{
    return strcasecmp(cell + strspn(cell, "# "), "imsi") == 0;
}

/* Such a cell may be an IMSI or a key: it is never repeated, and never skipped as a title. */
static bool looks_like_data(const char *cell)
{
    for (; *cell; cell++)
        if (strspn(cell, "0123456789abcdefABCDEF") >= 12)
            return true;
    return false;
}

/* Leaves the heading in `row`. Titles and comments may stand above it. */
static bool find_heading(struct import *import, struct csv *csv)
{
    struct csv_row *row = &import->row;
    bool is_data = false;

    while (!is_data && (csv->separator = csv_guess_separator(csv), csv_read(csv, row))) {
        for (size_t i = 0; i < row->count; i++)
            is_data |= looks_like_data(row->cells[i]) && !csv_is_blank(row);
        for (size_t i = 0; !is_data && !row->fault && i < row->count; i++)
            if (is_imsi_heading(row->cells[i]) &&
                (csv->separator != ' ' || (i + 1 < row->count && field_find(row->cells[i + 1])) ||
                 (i > 0 && field_find(row->cells[i - 1])))) {
                import->imsi_column = i;
                return true;
            }
    }
    return false;
}

/* Files from SIM vendors have columns of no use here. One letter off a known name is a slip. */
static bool pass_over_column(struct import *import, size_t column, struct problem *problem)
{
    const char *heading = import->row.cells[column];
    struct suggestion suggestion = {.typed = heading};

    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        suggestion_offer(&suggestion, field->name);
    if (suggestion.nearest && suggestion.distance == 1)
        return refuse(problem, "there is no column \"%s\"; did you mean %s?",
                      text_printable(heading).text, suggestion.nearest);
    refuse(problem, "ignoring column %zu, \"%.20s\"", column + 1, text_printable(heading).text);
    if (heading[0])
        note(import, false, problem);
    return true;
}

static bool read_heading(struct import *import, struct csv *csv, struct problem *problem)
{
    const struct csv_row *row = &import->row;

    if (!find_heading(import, csv))
        return refuse(problem, "the file needs a first line that names its columns: imsi,k,opc");
    for (size_t i = 0; i < row->count; i++) {
        const char *heading = strcasecmp(row->cells[i], "ki") == 0 ? "k" : row->cells[i];
        const struct subscriber_field *field = field_find(heading);

        if (heading[0])
            import->column_count = i + 1;
        if (i == import->imsi_column)
            continue;
        if (is_imsi_heading(heading))
            return refuse(problem, "there are two imsi columns");
        if (!field && !pass_over_column(import, i, problem))
            return false;
        for (size_t j = 0; field && j < i; j++)
            if (import->columns[j] == field)
                return refuse(problem, "there are two %s columns", field->name);
        import->columns[i] = field;
    }
    return true;
}

/* No country code starts with 1, but 001 does once its zeros are gone. */
static bool lost_its_zeros(const struct config *config, const char *digits)
{
    size_t length = strlen(digits);
    struct label home = {""};

    text_append(home.text, sizeof home.text, "%u%0*u", config->plmn.mcc, config->plmn.mnc_digits,
                config->plmn.mnc);
    if (length < IMSI_MAX_DIGITS && strncmp(digits, home.text, strlen(home.text)) == 0)
        return config->plmn.mcc < 100;
    return length <= IMSI_MAX_DIGITS - 2 && digits[0] == '1';
}

static bool read_imsi(const struct import *import, imsi_t *imsi, struct problem *problem)
{
    static const char remedy[] = "format the column as text, and fill it again from the original";
    const struct csv_row *row = &import->row;
    const char *cell = import->imsi_column < row->count ? row->cells[import->imsi_column] : "";

    *imsi = imsi_parse(cell);
    if (*imsi && lost_its_zeros(&import->provision->config, cell))
        return refuse(problem, "imsi: a spreadsheet has dropped the leading zeros of %s; %s", cell,
                      remedy);
    if (!*imsi && !cell[strspn(cell, "0123456789.,eE+")] && strpbrk(cell, ".,+"))
        return refuse(problem, "imsi: a spreadsheet has turned it into a number; %s", remedy);
    return *imsi ||
           refuse(problem, "imsi: must be %u to %u digits", IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
}

/* Starts from what is stored, unless the IMSI is known to be new. */
static bool begin_draft(struct import *import, imsi_t imsi, bool may_exist, struct draft *draft,
                        struct problem *problem)
{
    struct provision *provision = import->provision;

    *draft = (struct draft){.config = &provision->config, .keeps_apn_options = true};

    enum outcome found =
        may_exist ? subscribers_get(provision->store, imsi, &draft->subscriber) : OUTCOME_ABSENT;

    import->store_failed = found == OUTCOME_FAILED;
    if (found != OUTCOME_DONE)
        draft_begin_new(draft, imsi);
    return !import->store_failed || provision_succeeded(provision, found, imsi, problem);
}

static bool fill_draft(const struct import *import, struct draft *draft, struct problem *problem)
{
    const struct csv_row *row = &import->row;

    for (size_t i = 0; i < row->count; i++) {
        if (i >= import->column_count && row->cells[i][0])
            return refuse(problem, "more cells than the heading has; quote one that has a comma");
        if (import->columns[i] && !draft_set(draft, import->columns[i], row->cells[i], problem))
            return false;
    }
    if (draft->has_k != (draft->has_op || draft->has_opc))
        return refuse(problem, "%s is missing", draft->has_k ? "opc (or op)" : "k");
    return draft_seal(draft, &import->provision->secrets, problem);
}

static bool check_row(struct import *import, struct problem *problem)
{
    struct draft draft;
    imsi_t imsi;

    if (import->row.fault)
        return refuse(problem, "%s", import->row.fault);
    if (!read_imsi(import, &imsi, problem))
        return false;

    struct sighting *sighting = map_get(&import->sightings, imsi);

    if (sighting)
        return refuse(problem, "imsi: %s is a duplicate of line %zu", digits_text(imsi).text,
                      sighting->line);
    if (!begin_draft(import, imsi, true, &draft, problem))
        return false;
    sighting = must_alloc(sizeof *sighting);
    *sighting = (struct sighting){import->row.line, !draft.is_new};
    map_put(&import->sightings, imsi, sighting);
    ++*(draft.is_new ? &import->report->added : &import->report->updated);

    const struct subscription before = draft.subscriber.subscription;

    return fill_draft(import, &draft, problem) &&
           provision_reserve(import->provision, imsi, &before, &draft.subscriber.subscription,
                             problem);
}

static bool check_rows(struct import *import, struct csv csv, struct problem *problem)
{
    size_t *faults = &import->report->faults;

    while (csv_read(&csv, &import->row)) {
        if (csv_is_blank(&import->row) || check_row(import, problem))
            continue;
        if (import->store_failed)
            return refuse(problem, "nothing was imported: %s", problem->text);
        ++*faults;
        note(import, true, problem);
    }
    return !*faults ||
           refuse(problem, "%zu bad line%s; nothing was imported", *faults, *faults > 1 ? "s" : "");
}

static bool write_row(struct import *import, struct problem *problem)
{
    struct provision *provision = import->provision;
    imsi_t imsi = imsi_parse(import->row.cells[import->imsi_column]);
    const struct sighting *sighting = map_get(&import->sightings, imsi);
    struct draft draft;

    return begin_draft(import, imsi, sighting->exists, &draft, problem) &&
           fill_draft(import, &draft, problem) &&
           provision_succeeded(provision, subscribers_put(provision->store, &draft.subscriber),
                               imsi, problem);
}

static bool write_rows(struct import *import, struct csv csv, struct problem *problem)
{
    struct provision *provision = import->provision;
    bool written = true;

    while (written && csv_read(&csv, &import->row))
        written = csv_is_blank(&import->row) || write_row(import, problem);

    enum outcome flushed = subscribers_flush(provision->store, NULL);

    if (!written || !provision_succeeded(provision, flushed, 0, problem))
        return refuse(problem, "only a part may have been imported, so import the file again: %s",
                      problem->text);
    provision_settle(provision, true);
    return true;
}

bool import_csv(struct provision *provision, const char *text, bool dry_run,
                struct import_report *report, struct problem *problem)
{
    struct import import = {.provision = provision, .report = report};
    struct csv csv = {.rest = text};
    bool valid = read_heading(&import, &csv, problem) && check_rows(&import, csv, problem);

    if (valid && !dry_run)
        valid = write_rows(&import, csv, problem);
    else
        provision_settle(provision, false);

    size_t cursor = 0;

    for (void *sighting; (sighting = map_next(&import.sightings, &cursor));)
        free(sighting);
    map_free(&import.sightings);
    return valid;
}
