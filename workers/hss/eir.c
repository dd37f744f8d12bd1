/* The Equipment Identity Register (TS 29.272 6.2.1.3), which is the configuration's three lists. */
#include "workers/hss/hss.h"

static bool is_listed(const struct equipment_list *list, digits_t imeisv)
{
    for (size_t i = 0; i < list->count; i++)
        for (digits_t start = imeisv; start >= list->prefixes[i] && start > 1; start /= 10)
            if (start == list->prefixes[i])
                return true;
    return false;
}

void eir_receive(struct step *step, const struct s6a_message *request)
{
    const struct eir_config *eir = &step->config->eir;
    struct s6a_message answer = {0};

    if (is_listed(&eir->blocked, request->imeisv))
        answer.equipment = EQUIPMENT_BLOCKED;
    else if (is_listed(&eir->tracked, request->imeisv))
        answer.equipment = EQUIPMENT_TRACKED;
    else if (eir->permitted.count && !is_listed(&eir->permitted, request->imeisv))
        answer.result = S13_EQUIPMENT_UNKNOWN;
    s6a_answer(step, request, &answer);
}
