#include "ops/sim/s6a_script.h"

#include <stdio.h>

static struct writer *new_message(void)
{
    static uint8_t buffer[2048];
    static struct writer writer;

    writer = WRITER_OF(buffer);
    return &writer;
}

struct writer *s6a_script_request(struct sim *sim, uint32_t command, const struct radio_ue *ue)
{
    static unsigned serial;
    struct writer *writer = new_message();
    bool is_s13 = command == DIAMETER_ME_IDENTITY_CHECK;
    char session[48];

    snprintf(session, sizeof session, "script.example.org;1;%u", ++serial);
    diameter_request_begin(writer, &(struct diameter_request){
                                       .application = is_s13 ? DIAMETER_APP_S13 : DIAMETER_APP_S6A,
                                       .command = command,
                                       .session_id = bytes_of_text(session),
                                       .realm = bytes_of_text(sim->config.diameter.realm.text),
                                       .host = bytes_of_text(S6A_CORE),
                                   });
    if (ue)
        avp_put_text(writer, AVP_USER_NAME, IMSI_OF(ue));
    return writer;
}

struct writer *s6a_script_answer(const struct diameter_message *request, uint32_t result)
{
    struct writer *writer = new_message();

    diameter_answer_begin(writer, request, result);
    return writer;
}

struct avps s6a_script_ask(struct sim *sim, struct diameter_peer *peer, struct writer *request,
                           uint32_t result)
{
    const struct diameter_message *answer = sim_diameter_ask(sim, peer, diameter_end(request));

    check_quietly(sim, diameter_result(answer) == result,
                  "command %u is answered with result %u, not %u", answer->command,
                  result & UINT16_MAX, diameter_result(answer) & UINT16_MAX);
    return answer->avps;
}

bool avp_says(struct avps list, const struct avp *avp, const char *text)
{
    return bytes_equal(avp_find(list, avp).bytes, bytes_of_text(text));
}
