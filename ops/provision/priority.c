#include "ops/provision/priority.h"

static const struct {
    const char *word;
    enum mps bit;
} words[] = {{"eps", MPS_EPS}, {"cs", MPS_CS}, {"invoked", MPS_INVOKED}};

static uint8_t bit_of(const char *word)
{
    FOR_EACH (row, words)
        if (strcasecmp(row->word, word) == 0)
            return row->bit;
    return 0;
}

bool subscriber_mps_parse(char *text, uint8_t *mps, struct problem *problem)
{
    *mps = 0;
    for (const char *word; (word = strsep(&text, ", "));) {
        if (word[0] && !bit_of(word))
            return refuse(problem, "must be some of eps, cs and invoked");
        *mps |= bit_of(word);
    }
    return !(*mps & MPS_INVOKED) || *mps & MPS_EPS || refuse(problem, "invoked needs eps too");
}

void subscriber_mps_append(struct field_text *out, uint8_t mps)
{
    FOR_EACH (row, words)
        if (mps & row->bit)
            FIELD_APPEND(out, "%s%s", out->text[0] ? "," : "", row->word);
}
