#include "workers/engine/receipt.h"

static const struct field fields[] = {
    NUMBER(1, struct receipt, frontend),
    NUMBER(2, struct receipt, sequence),
    VIEW(3, struct receipt, results),
};
const struct schema receipt_schema = SCHEMA(struct receipt, fields);

struct receipt *receipt_for(struct receipts *receipts, uint64_t frontend)
{
    struct receipt *chosen = receipts->items;

    FOR_EACH (receipt, receipts->items) {
        if (receipt->frontend &&
            incarnation_mme_code(receipt->frontend) == incarnation_mme_code(frontend)) {
            if (receipt->frontend > frontend)
                return NULL;
            chosen = receipt;
            break;
        }
        if (receipt->frontend < chosen->frontend)
            chosen = receipt;
    }
    if (chosen->frontend != frontend)
        *chosen = (struct receipt){.frontend = frontend};
    return chosen;
}

struct bytes receipt_outputs(const struct receipt *receipt, uint64_t sequence)
{
    struct reader reader = reader_of(receipt->results);

    for (struct result result; result_read(&reader, &result);)
        if (result.sequence == sequence)
            return result.outputs;
    return (struct bytes){0};
}
