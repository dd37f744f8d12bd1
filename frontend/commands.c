/* What an operator can ask of a frontend. docs/frontend.md has the requests and the answers. */
#include "frontend/state.h"

static json_t *refusal(const char *text)
{
    return json_pack("{ss}", "error", text);
}

static bool is_integer_in(const json_t *value, json_int_t least, json_int_t most)
{
    return json_is_integer(value) && json_integer_value(value) >= least &&
           json_integer_value(value) <= most;
}

static imsi_t imsi_of(const json_t *value)
{
    return json_is_string(value) ? ue_name_parse(json_string_value(value)) : 0;
}

json_t *frontend_status(void *context, const json_t *request)
{
    const struct frontend *frontend = context;
    bool associated = pfcp_associations(frontend);
    bool ready =
        pfcp_is_ready(frontend) && gtp_is_ready(frontend) && roster_count(frontend, WORKER_READY);
    size_t queued = frontend->dispatcher.queued + frontend->dispatcher.losses.count +
                    frontend->dispatcher.data_reports.count;
    json_t *status =
        json_pack("{sb sI sI sI sI sb sb sI ss? ss si}",                               //
                  "ready", ready,                                                      //
                  "enbs", (json_int_t)frontend->s1.enbs.count,                         //
                  "connections", (json_int_t)frontend->s1.contexts.count,              //
                  "workers", (json_int_t)roster_count(frontend, WORKER_WITHOUT_STORE), //
                  "queued_events", (json_int_t)queued,                                 //
                  "sweeping", sweep_is_running(frontend),                              //
                  "pfcp_associated", associated,                                       //
                  "userplanes", (json_int_t)pfcp_associations(frontend),               //
                  "sctp", frontend->sctp_backend,                                      //
                  "mme_name", frontend->s1.profile.name,                               //
                  "weight", frontend->s1.profile.weight);

    gtp_describe(frontend, request != NULL, status); /* a heartbeat has no room for a list */
    diameter_describe(frontend, request != NULL, status);
    if (frontend->radius.send)
        json_object_set_new(status, "radius_pending",
                            json_integer((json_int_t)frontend->radius.request_count));
    pool_describe(frontend, status);
    overload_describe(frontend, status);
    return status;
}

static json_t *run_ue(void *context, const json_t *request)
{
    imsi_t imsi = imsi_of(json_object_get(request, "imsi"));
    const json_t *action = json_object_get(request, "action");

    if (!imsi)
        return refusal("imsi must be a string of 6 to 15 digits");
    if (!is_integer_in(action, COMMAND_DETACH, COMMAND_VACATE) &&
        json_integer_value(action) != COMMAND_LOCATE)
        return refusal("action must be the number of a command");
    if (dispatch_is_full(context))
        return refusal("the frontend's queue is full");
    frontend_command(context, imsi, (enum command)json_integer_value(action));
    return json_pack("{sb}", "queued", true);
}

static json_t *describe_enb(const struct frontend *frontend, const struct s1_peer *peer)
{
    json_t *tacs = json_array();

    for (size_t i = 0; i < peer->tac_count; i++)
        json_array_append_new(tacs, json_integer(peer->tacs[i]));
    return json_pack("{sI ss ss so sI si sI}", "id", (json_int_t)peer->id.id, "name", peer->name,
                     "address", ip_text(&peer->address).text, "tacs", tacs, "connections",
                     (json_int_t)peer->by_enb_ue_id.count, "mme_code",
                     incarnation_mme_code(frontend->header.frontend), "key",
                     (json_int_t)s1ap_enb_key(peer->id));
}

static json_t *run_enbs(void *context, const json_t *request)
{
    const struct frontend *frontend = context;
    const struct s1_peer *peer;
    json_t *enbs = json_array();

    (void)request;
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link)
        json_array_append_new(enbs, describe_enb(frontend, peer));
    return json_pack("{so so}", "enbs", enbs, "refused", s1_refusals_describe(frontend));
}

/* Returns how many match. eNodeBs of other kinds or PLMNs may share a number. */
static size_t find_enbs(struct frontend *frontend, const json_t *request, struct s1_peer **found)
{
    const json_t *id = json_object_get(request, "enb");
    const char *address = json_string_value(json_object_get(request, "address"));
    struct s1_peer *peer;
    size_t count = 0;

    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        if (is_integer_in(id, peer->id.id, peer->id.id) &&
            (!address || strcmp(address, ip_text(&peer->address).text) == 0)) {
            *found = peer;
            count++;
        }
    }
    return count;
}

static json_t *reset_some(struct frontend *frontend, struct s1_peer *peer, const json_t *list)
{
    imsi_t imsis[MAX_RESET_CONNECTIONS];
    size_t imsi_count = json_array_size(list);
    struct s1ap_connection connections[MAX_RESET_CONNECTIONS];
    size_t count = 0;
    const struct s1_context *context;

    if (!imsi_count || imsi_count > ARRAY_SIZE(imsis))
        return refusal("imsis must be a list of 1 to 256 IMSIs");
    for (size_t i = 0; i < imsi_count; i++) {
        imsis[i] = imsi_of(json_array_get(list, i));
        if (!imsis[i])
            return refusal("each IMSI must be a string of 6 to 15 digits");
    }
    LIST_FOREACH (context, &peer->contexts, peer_link) {
        size_t i = 0;

        while (i < imsi_count && imsis[i] != context->subject)
            i++;
        if (i == imsi_count || context->releasing)
            continue;
        if (count == ARRAY_SIZE(connections))
            return refusal("these IMSIs have more than 256 connections");
        connections[count++] =
            (struct s1ap_connection){true, context->connection.enb_ue_id != ENB_UE_ID_UNKNOWN,
                                     context->connection.mme_ue_id, context->connection.enb_ue_id};
    }
    if (!count)
        return refusal("none of these IMSIs has a connection through that eNodeB");
    s1_start_reset(frontend, peer, connections, count);
    return json_pack("{sI}", "connections", (json_int_t)count);
}

static json_t *run_reset(void *context, const json_t *request)
{
    const json_t *imsis = json_object_get(request, "imsis");
    struct s1_peer *peer = NULL;

    if (find_enbs(context, request, &peer) > 1)
        return refusal("several eNodeBs have that id: give the address too");
    if (!peer)
        return json_pack("{ss sb}", "error", "enb must be the number of an eNodeB that is set up",
                         "absent", true);
    if (peer->reset.transmissions)
        return refusal("that eNodeB has not yet acknowledged the last Reset");
    if (imsis)
        return reset_some(context, peer, imsis);

    size_t count = peer->by_enb_ue_id.count;

    s1_start_reset(context, peer, NULL, 0);
    return json_pack("{sI}", "connections", (json_int_t)count);
}

const struct control_command frontend_commands[] = {
    {"status", frontend_status},
    {"ue", run_ue},
    {"enbs", run_enbs},
    {"warning", warning_run_command},
    {"warning_report", warning_run_report},
    {"reset", run_reset},
    {"hss_reset", diameter_run_reset},
    {"overload", overload_run_command},
    {0},
};
