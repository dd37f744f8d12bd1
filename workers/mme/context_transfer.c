/* The UE's context as one MME gives it to another (TS 23.401 5.7.2, TS 29.274 7.3.6). */
#include "workers/mme/change_reporting.h"
#include "workers/mme/mobility.h"

struct s10_message s10_reply(const struct s10_message *request, enum gtp_cause cause)
{
    return (struct s10_message){
        .type = request->type + 1, .cause = cause, .to = request->from, .from = request->to};
}

void s10_answer(struct step *step, const struct s10_message *request, enum gtp_cause cause)
{
    struct s10_message reply = s10_reply(request, cause);

    s10_send(step, &reply);
}

static struct s10_pdn export_pdn(struct step *step, const struct mme_ue *ue,
                                 const struct mme_pdn *pdn)
{
    struct s10_pdn exported = {.lbi = pdn->lbi,
                               .apn = pdn->apn,
                               .restriction = pdn->restriction,
                               .delay_tolerant = pdn->delay_tolerant,
                               .signalling_pending = pdn->signalling_pending,
                               .low_priority = pdn->low_priority,
                               .ipv4 = pdn->ipv4,
                               .ipv6 = pdn->ipv6,
                               .ambr = pdn->ambr,
                               .pgw = pdn->pgw,
                               .orders = reporting_export(pdn),
                               .bearers = gtp_bearers_new(step)};

    if (pdn->offload == OFFLOAD_STAND_ALONE)
        exported.local_network = ue->offload.network;
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == pdn->lbi)
            exported.bearers.items[exported.bearers.count++] = (struct gtp_bearer){
                .ebi = bearer->ebi, .qos = bearer->qos, .sgw = bearer->sgw, .pgw = bearer->pgw};
    return exported;
}

struct s10_context *context_export(struct step *step, struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);
    struct s10_context *context = arena_take(step->arena, sizeof *context);

    *context = (struct s10_context){.security = ue->security,
                                    .has_next_hop = ue->access_keys.exist,
                                    .chaining_count = ue->access_keys.chaining_count,
                                    .drx = ue->drx,
                                    .subscribed_ambr = profile->ue_ambr,
                                    .used_ambr = bearers_ue_ambr(step, ue),
                                    .ue_network_capability = ue->ue_network_capability,
                                    .ms_network_capability = ue->ms_network_capability,
                                    .imeisv = ue->imeisv,
                                    .trace = ue->tracing.data,
                                    .sgw = ue->sgw};
    context->subscribed_rfsp = profile->rfsp;
    context->rfsp_in_use = ue->rfsp.in_use;
    context->voice_settings =
        step_keep(step, (struct bytes){&ue->rfsp.voice_settings, ue->rfsp.has_voice_settings});
    memcpy(context->next_hop, ue->access_keys.next_hop, sizeof context->next_hop);
    FOR_EACH (pdn, ue->pdns)
        if (pdn->lbi)
            context->pdns[context->pdn_count++] = export_pdn(step, ue, pdn);
    return context;
}

static bool is_listed(const struct algorithm_list *list, uint8_t algorithm)
{
    return memchr(list->algorithms, algorithm, list->count) != NULL;
}

bool context_import_security(const struct step *step, const struct s10_context *context,
                             struct mme_ue *ue)
{
    struct nas_security security = context->security;

    if (!security_exists(&security) ||
        !nas_security_select(&security, security.integrity, security.ciphering))
        return false;
    ue->security = security;
    ue->offered_security = (struct nas_security){0};
    /* TS 33.401 7.2.4.3.2: algorithms that are not ours are replaced at the first chance. */
    ue->wants_authentication = !is_listed(&step->config->integrity, security.integrity) ||
                               !is_listed(&step->config->ciphering, security.ciphering);
    if (!context->has_next_hop)
        return true;
    ue->access_keys =
        (struct access_keys){.exist = true, .chaining_count = context->chaining_count};
    memcpy(ue->access_keys.kasme, security.kasme, sizeof security.kasme);
    memcpy(ue->access_keys.next_hop, context->next_hop, sizeof context->next_hop);
    return true;
}

static bool import_pdn(struct mme_ue *ue, const struct s10_pdn *imported, struct mme_pdn *pdn)
{
    if (!gtp_bearer_in(imported->bearers, imported->lbi))
        return false;
    ue->wants_contact |= imported->signalling_pending;
    *pdn = (struct mme_pdn){.lbi = imported->lbi,
                            .apn = imported->apn,
                            .pdn_type = imported->ipv6.size ? PDN_IPV6 : 0,
                            .restriction = imported->restriction,
                            .delay_tolerant = imported->delay_tolerant,
                            .signalling_pending = imported->signalling_pending,
                            .low_priority = imported->low_priority,
                            .ambr = imported->ambr,
                            .pgw = imported->pgw,
                            .ipv4 = imported->ipv4,
                            .ipv6 = imported->ipv6};
    reporting_import(pdn, &imported->orders);
    if (imported->ipv4.size || !pdn->pdn_type)
        pdn->pdn_type |= PDN_IPV4;
    if (imported->local_network.size) {
        pdn->offload = OFFLOAD_STAND_ALONE;
        ue->offload.network = imported->local_network;
    }
    for (size_t i = 0; i < imported->bearers.count; i++) {
        const struct gtp_bearer *item = &imported->bearers.items[i];

        if (item->ebi < EBI_FIRST || item->ebi > EBI_LAST || bearer_of(ue, item->ebi))
            return false;
        ue->bearers[item->ebi - EBI_FIRST] = (struct mme_bearer){.ebi = item->ebi,
                                                                 .lbi = pdn->lbi,
                                                                 .qos = item->qos,
                                                                 .sgw = item->sgw,
                                                                 .pgw = item->pgw};
    }
    return true;
}

bool context_import_sessions(struct step *step, const struct s10_context *context,
                             struct mme_ue *ue)
{
    /* All that is known of the subscription until the HSS has been asked. */
    struct subscription profile = {.ue_ambr = context->subscribed_ambr,
                                   .rfsp = context->subscribed_rfsp};

    schema_read(context->trace, &trace_data_schema, &profile.trace);
    ue->profile = step_pack(step, &subscription_schema, &profile);
    ue->drx = context->drx;
    ue->rfsp.in_use = context->rfsp_in_use;
    rfsp_take_voice_settings(ue, context->voice_settings);
    ue->ue_network_capability = step_keep(step, context->ue_network_capability);
    ue->ms_network_capability = step_keep(step, context->ms_network_capability);
    ue->imeisv = context->imeisv ? context->imeisv : ue->imeisv;
    ue->sgw = context->sgw;
    ue->tracing.data = context->trace;
    for (size_t i = 0; i < context->pdn_count; i++) {
        if (!import_pdn(ue, &context->pdns[i], &ue->pdns[i]))
            return false;
        ue->pdns[i].is_emergency = config_is_emergency_apn(step->config, ue->pdns[i].apn.name);
    }
    /* An S-GW with no TEID could be asked nothing, and so would never answer. */
    return context->pdn_count > 0 && (is_local(&ue->sgw) || ue->sgw.teid);
}
