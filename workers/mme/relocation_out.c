/* The UE has left for another MME. */
#include "workers/mme/emm.h"

/* TS 23.401 5.3.2.1 steps 9 and 10: it is forgotten, with no paging and no purge. */
void relocation_cancelled(struct step *step, struct mme_ue *ue)
{
    step_note(step, LOG_INFO, "has registered at another MME");
    ue->located = false;
    emm_deregister(step, ue);
}
