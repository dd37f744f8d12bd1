/*
 * The verdict rests on one event: for a UE that is attached, its latest failure that nothing has
 * mended since; for another, what last kept it out or let it go. What has changed in the
 * subscription since then comes before that event's own advice.
 */
#include "ops/why/verdict.h"

#include <stdio.h>

#include "ops/why/events.h"
#include "workers/engine/record.h"

#define SAY(words, ...) text_append((words), sizeof(words), __VA_ARGS__)
#define RETRY "Turn flight mode on and off, or restart the phone, so that it tries again."

struct finding {
    const struct inquiry *inquiry;
    struct record record;
    bool is_missing; /* from this core's HSS, whose subscriber it would be */
    bool is_barred;
    size_t count;
    struct happening events[MAX_HAPPENINGS];

    enum reason reason;
    char verdict[1024];
    char advice[1024];
};

static const char *state_of(const struct finding *finding)
{
    const struct mme_ue *ue = &finding->record.mme;

    if (ue->state == EMM_REGISTERED)
        return ue->link.connection.frontend ? "connected" : "idle";
    if (finding->is_missing)
        return "not provisioned";
    if (finding->is_barred)
        return "barred";
    if (ue->state == EMM_DETACHING)
        return "detaching";
    return ue->state != EMM_DEREGISTERED || ue->vetting.stage ? "attaching" : "detached";
}

static void advise(struct finding *finding, enum reason reason, const char *detail)
{
    const char *advice = reason_words(reason)->advice;

    finding->reason = reason;
    if (advice)
        SAY(finding->advice, "%s",
            reason_fill(advice, detail, digits_text(finding->inquiry->imsi).text).text);
}

static void say_event(struct finding *finding, const char *before, const struct happening *event)
{
    SAY(finding->verdict, "%s%s%s.", before,
        event->failed      ? "its last "
        : event->procedure ? "it was "
                           : "",
        event_text(event).text);
}

static bool mends(const struct happening *success, const struct happening *failure)
{
    if (success->failed || success->reason)
        return false;
    if (failure->procedure == PROCEDURE_PDN_CONNECTIVITY && failure->detail[0])
        return success->procedure == PROCEDURE_ATTACH ||
               apn_matches(success->detail, failure->detail);
    /* A UE that is back in touch has got over whatever kept it away. */
    return success->procedure == failure->procedure || success->procedure == PROCEDURE_ATTACH ||
           (success->procedure <= PROCEDURE_SERVICE_REQUEST &&
            failure->procedure <= PROCEDURE_AUTHENTICATION);
}

/* These follow from an earlier event, or from a retry, and explain nothing themselves. */
static bool is_sequel(const struct happening *event)
{
    return event->reason == REASON_NOT_ATTACHED || event->reason == REASON_SUPERSEDED ||
           event->reason == REASON_INTERRUPTED;
}

static const struct happening *open_trouble(const struct finding *finding)
{
    for (size_t i = finding->count; i--;) {
        const struct happening *event = &finding->events[i];
        bool is_open = (event->failed && !is_sequel(event)) || event->reason == REASON_UNREACHABLE;

        for (size_t later = i + 1; later < finding->count; later++)
            is_open &= !mends(&finding->events[later], event);
        if (is_open)
            return event;
    }
    return NULL;
}

static const struct happening *last_parting(const struct finding *finding)
{
    const struct happening *sequel = NULL;

    for (size_t i = finding->count; i--;) {
        const struct happening *event = &finding->events[i];

        if (event->procedure == PROCEDURE_ATTACH && !event->failed)
            break;
        if (!event->reason || event->procedure == PROCEDURE_PAGING ||
            event->procedure > PROCEDURE_AUTHENTICATION)
            continue;
        if (!is_sequel(event))
            return event;
        sequel = sequel ? sequel : event;
    }
    return sequel;
}

static void judge_attached(struct finding *finding)
{
    const struct happening *trouble = open_trouble(finding);
    const char *joint = ", with";

    SAY(finding->verdict, "It is attached and %s", state_of(finding));
    FOR_EACH (pdn, finding->record.mme.pdns) {
        const struct ip_address *address = pdn->ipv4.size ? &pdn->ipv4 : &pdn->ipv6;

        if (!pdn->lbi)
            continue;
        SAY(finding->verdict, "%s %s in APN \"%s\"", joint,
            address->size ? ip_text(address).text : "a connection",
            text_printable(pdn->apn.name).text);
        joint = " and";
    }
    if (trouble) {
        say_event(finding, ", but ", trouble);
        advise(finding, trouble->reason, trouble->detail);
    } else {
        SAY(finding->verdict, ".");
    }
}

static void advise_on_silence(struct finding *finding)
{
    const struct surroundings *around = &finding->inquiry->surroundings;
    const struct config *config = finding->inquiry->config;
    struct label plmn = plmn_text(config->plmn);

    if (!config_runs(config, FUNCTION_MME))
        SAY(finding->advice, "This core has no MME: ask the core that has.");
    else if (!around->has_frontend)
        SAY(finding->advice, "No frontend is running. Start the core: dunlin up");
    else if (around->refused_setup.text[0])
        SAY(finding->advice, "S1 Setup was refused to %s", around->refused_setup.text);
    else if (!around->is_ready)
        SAY(finding->advice, "The core is not ready. See what it lacks: dunlin status");
    else if (!around->enbs)
        SAY(finding->advice,
            "No eNodeB is connected. Give yours the MME address %s, SCTP port %u and PLMN %s, and "
            "look for a firewall between them.",
            ip_text(&config->address).text, config->s1ap_port, plmn.text);
    else if (around->is_overloaded)
        SAY(finding->advice, "The core is overloaded, and turns phones away. See: dunlin status");
    else
        SAY(finding->advice,
            "The core is ready and has %zu eNodeB%s, so check that this is the SIM's IMSI, that "
            "the phone has the cell's band, and that it finds network %s in a manual search.",
            around->enbs, around->enbs == 1 ? "" : "s", plmn.text);
}

static void advise_on_missing(struct finding *finding)
{
    const struct inquiry *inquiry = finding->inquiry;
    struct plmn plmn = inquiry->config->plmn;
    char prefix[16];

    snprintf(prefix, sizeof prefix, "%03u%0*u", plmn.mcc, plmn.mnc_digits == 3 ? 3 : 2, plmn.mnc);
    if (strncmp(digits_text(inquiry->imsi).text, prefix, strlen(prefix)) != 0)
        SAY(finding->advice,
            "It does not begin with %s, this network's MCC and MNC, so it may be another "
            "operator's SIM. ",
            prefix);
    if (inquiry->near_imsi)
        SAY(finding->advice, "Subscriber %s is almost the same: is one of them mistyped? ",
            digits_text(inquiry->near_imsi).text);
    advise(finding, REASON_UNKNOWN_IMSI, "");
}

/* Mending the subscription is not enough while no eNodeB can bring the phone here. */
static void advise_on_shut_out(struct finding *finding)
{
    const struct surroundings *around = &finding->inquiry->surroundings;

    if (!finding->count && around->has_frontend &&
        (!around->enbs || around->refused_setup.text[0])) {
        advise_on_silence(finding);
        SAY(finding->advice, " ");
    }
    if (finding->is_missing)
        advise_on_missing(finding);
    else
        advise(finding, REASON_BARRED, "");
}

static bool is_about_subscription(const struct happening *event)
{
    return event->reason == REASON_UNKNOWN_IMSI || event->reason == REASON_REMOVED ||
           event->reason == REASON_BARRED;
}

static void judge_absent(struct finding *finding)
{
    const struct happening *parting = last_parting(finding);
    enum reason standing = finding->is_missing ? REASON_UNKNOWN_IMSI : REASON_BARRED;
    bool is_shut_out = finding->is_missing || finding->is_barred;

    if (is_shut_out && !(parting && is_about_subscription(parting) &&
                         (parting->reason == REASON_BARRED) == finding->is_barred))
        SAY(finding->verdict, "It cannot attach because %s%s.", reason_words(standing)->text,
            finding->count ? "" : ", and the core has not heard from it");
    else if (parting)
        say_event(finding, "It is not attached: ", parting);
    else if (finding->count || finding->record.mme.vetting.stage || finding->record.mme.state)
        SAY(finding->verdict, "It is %s, and nothing has been refused.", state_of(finding));
    else
        SAY(finding->verdict, "It is not attached, and the core %s.",
            finding->inquiry->config->history_ms ? "has not heard from it lately"
                                                 : "is set to keep no history");

    if (is_shut_out)
        advise_on_shut_out(finding);
    else if (parting && is_about_subscription(parting) && finding->inquiry->snapshot->revision)
        SAY(finding->advice, "That has been mended since. " RETRY);
    else if (parting)
        advise(finding, parting->reason, parting->detail);
    else if (!finding->count && !mme_in_use(&finding->record.mme))
        advise_on_silence(finding);
}

static void read_facts(struct finding *finding)
{
    const struct inquiry *inquiry = finding->inquiry;
    const struct snapshot *snapshot = inquiry->snapshot;
    struct subscription subscription;

    if (!record_read(snapshot->record, &finding->record))
        record_read((struct bytes){0}, &finding->record);
    finding->count = history_read(
        snapshot->version ? finding->record.outcomes.history : snapshot->history, finding->events);
    finding->is_missing = !snapshot->revision && config_runs(inquiry->config, FUNCTION_HSS) &&
                          !is_equipment(inquiry->imsi) &&
                          !config_home_of(inquiry->config, inquiry->imsi);
    finding->is_barred = snapshot->revision &&
                         subscription_read(snapshot->subscription, &subscription) &&
                         subscription.barred;
}

json_t *verdict_of(const struct inquiry *inquiry)
{
    struct finding finding = {.inquiry = inquiry};
    json_t *events = json_array();

    read_facts(&finding);
    if (finding.record.mme.state == EMM_REGISTERED)
        judge_attached(&finding);
    else
        judge_absent(&finding);
    for (size_t i = 0; i < finding.count; i++)
        json_array_append_new(events, event_describe(&finding.events[i]));
    return json_pack("{ss ss ss ss? ss? so}",                                              //
                     "imsi", digits_text(inquiry->imsi).text,                              //
                     "state", state_of(&finding),                                          //
                     "verdict", finding.verdict,                                           //
                     "advice", finding.advice[0] ? finding.advice : NULL,                  //
                     "reason", finding.reason ? reason_words(finding.reason)->name : NULL, //
                     "events", events);
}
