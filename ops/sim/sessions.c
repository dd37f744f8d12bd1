/*
 * The user plane learns of a change of bearers just after the UE has answered, so a datagram is
 * repeated until it takes the right bearer. The radio reports one that stays on the wrong bearer.
 * Datagrams are empty, so that tshark does not take them for the protocol of some port.
 */
#include "ops/sim/sessions.h"

#include "common/config/notation.h"
#include "common/wire/packet.h"

enum { REPEAT_MS = 250, POLL_MS = 20 };

void sim_request_succeeds(struct sim *sim, struct radio_ue *ue, const char *request)
{
    uint32_t rejects = ue->count.esm_rejects;

    check_quietly(sim, ue_is_busy(ue), "the UE sends %s", request);
    await_quietly(sim, !ue_is_busy(ue), "%s is answered", request);
    check_quietly(sim, ue->count.esm_rejects == rejects, "%s is not rejected with cause #%u",
                  request, ue->esm_cause);
    check(sim, ue->last_report.outcome == UE_SUCCEEDED, "%s is accepted", request);
    sim_settle(sim);
}

void sim_request_is_rejected(struct sim *sim, struct radio_ue *ue, uint8_t esm_cause,
                             const char *request)
{
    uint32_t rejects = ue->count.esm_rejects;

    check_quietly(sim, ue_is_busy(ue), "the UE sends %s", request);
    await_quietly(sim, !ue_is_busy(ue), "%s is answered", request);
    check_quietly(sim, ue->count.esm_rejects > rejects, "%s is rejected", request);
    check_quietly(sim, ue->esm_cause == esm_cause, "%s gets cause #%u, not #%u", request, esm_cause,
                  ue->esm_cause);
    sim_note(sim, "%s is rejected with cause #%u, %s", request, esm_cause,
             esm_cause_name(esm_cause));
}

static struct problem request_pdn(struct radio_ue *ue, const struct pdn_options *options)
{
    struct problem request = {""};

    ue_connect_pdn(ue, options);
    text_append(request.text, sizeof request.text, "a request for a PDN connection to %s",
                options->apn ? options->apn : "the default APN");
    return request;
}

struct radio_pdn *sim_connect_pdn(struct sim *sim, struct radio_ue *ue,
                                  const struct pdn_options *options)
{
    uint16_t before = ue_bearer_status(ue);

    sim_request_succeeds(sim, ue, request_pdn(ue, options).text);
    FOR_EACH (bearer, ue->bearers)
        if (*bearer && !(before >> (*bearer)->ebi & 1))
            return (*bearer)->pdn;
    sim_fail(sim, "%s has no new bearer", IMSI_OF(ue));
}

void sim_pdn_is_rejected(struct sim *sim, struct radio_ue *ue, const struct pdn_options *options,
                         uint8_t esm_cause)
{
    sim_request_is_rejected(sim, ue, esm_cause, request_pdn(ue, options).text);
}

void sim_disconnect_pdn(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn)
{
    uint8_t ebi = pdn->ebi;

    ue_disconnect_pdn(ue, ebi);
    sim_request_succeeds(sim, ue, "a PDN Disconnect Request");
    sim_await_no_bearer(sim, ue, ebi);
}

void sim_come_back(struct sim *sim, struct radio_ue *ue)
{
    ue_request_service(ue);
    await(sim, ue_is_connected(ue), "%s comes back with a Service Request", IMSI_OF(ue));
    sim_settle(sim);
}

static uint8_t dedicated_bearer(const struct radio_ue *ue, uint8_t qci)
{
    for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++) {
        const struct radio_bearer *bearer = ue->bearers[ebi];
        const struct radio_erab *erab = ue_erab(ue, ebi);

        if (bearer && erab && bearer->pdn->ebi != ebi && bearer->qos.qci == qci &&
            erab->qos.qci == qci)
            return (uint8_t)ebi;
    }
    return 0;
}

uint8_t sim_await_bearer(struct sim *sim, struct radio_ue *ue, uint8_t qci)
{
    await(sim, dedicated_bearer(ue, qci), "%s and its eNodeB have a dedicated bearer of QCI %u",
          IMSI_OF(ue), qci);
    sim_settle(sim);

    uint8_t ebi = dedicated_bearer(ue, qci);

    check_quietly(sim, ebi, "the bearer stays");
    return ebi;
}

void sim_await_no_bearer(struct sim *sim, struct radio_ue *ue, uint8_t ebi)
{
    await(sim, !ue->bearers[ebi] && !ue_erab(ue, ebi), "neither %s nor its eNodeB has bearer %u",
          IMSI_OF(ue), ebi);
    sim_settle(sim);
}

static bool figure_reaches(struct sim *sim, const char *role, const char *name, uint64_t least)
{
    if (sim_figure(sim, role, name) >= least)
        return true;
    sim_pause(sim, POLL_MS);
    return false;
}

void sim_await_workers(struct sim *sim, const char *counter, uint64_t least)
{
    await_quietly(sim, figure_reaches(sim, "worker", counter, least), "%s reaches %ju", counter,
                  (uintmax_t)least);
    sim_settle(sim);
}

static bool is_due(uint64_t *next_ms)
{
    if (monotonic_ms() < *next_ms)
        return false;
    *next_ms = monotonic_ms() + REPEAT_MS;
    return true;
}

static const struct radio_pdn *pdn_of_bearer(struct sim *sim, const struct radio_ue *ue,
                                             uint8_t ebi)
{
    check_quietly(sim, ue->bearers[ebi], "%s has bearer %u", IMSI_OF(ue), ebi);
    return ue->bearers[ebi]->pdn;
}

struct downlink {
    struct host_socket *host;
    struct ip_address to;
    uint16_t port;
    uint8_t arrived_on;
    uint64_t next_ms;
};

static void on_packet(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet)
{
    struct downlink *downlink = context;

    (void)ue;
    if (packet->source_port == downlink->host->port && packet->destination_port == downlink->port)
        downlink->arrived_on = ebi;
}

static bool arrives_on(struct downlink *downlink, uint8_t ebi)
{
    if (downlink->arrived_on == ebi)
        return true;
    if (is_due(&downlink->next_ms))
        host_send(downlink->host, &downlink->to, downlink->port, bytes_of_text(""));
    return false;
}

void sim_downlink_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi)
{
    const struct radio_pdn *pdn = pdn_of_bearer(sim, ue, ebi);
    struct radio_observer observer = sim->radio->observer;
    struct downlink downlink = {.host = sim_host_socket(sim, 0),
                                .to = pdn->type & PDN_IPV4 ? pdn->ipv4 : pdn->ipv6,
                                .port = port};

    sim->radio->observer =
        (struct radio_observer){.context = &downlink, .packet_received = on_packet};
    await(sim, arrives_on(&downlink, ebi), "a datagram for port %u arrives on bearer %u", port,
          ebi);
    sim->radio->observer = observer;
}

static bool reaches_host(struct radio_ue *ue, const struct uplink *datagram,
                         const struct host_socket *host, uint64_t *next_ms)
{
    if (!host->received && is_due(next_ms))
        ue_send_udp(ue, datagram);
    return host->received;
}

void sim_uplink_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi)
{
    const struct radio_pdn *pdn = pdn_of_bearer(sim, ue, ebi);
    const struct host_socket *host = sim_host_socket(sim, 0);
    struct uplink datagram = {.to = sim_gateway(sim, pdn, pdn->ipv4.size ? PDN_IPV4 : PDN_IPV6),
                              .pdn = pdn->ebi,
                              .from_port = port,
                              .to_port = host->port};
    uint64_t sent = ue->bearers[ebi]->packets_sent;
    uint64_t next_ms = 0;

    await_quietly(sim, reaches_host(ue, &datagram, host, &next_ms),
                  "a datagram from port %u reaches the host", port);
    check(sim, ue->bearers[ebi] && ue->bearers[ebi]->packets_sent > sent,
          "a datagram from port %u reaches the host by bearer %u", port, ebi);
}

void sim_flow_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi)
{
    sim_downlink_uses(sim, ue, port, ebi);
    sim_uplink_uses(sim, ue, port, ebi);
}

void sim_uplink_is_dropped(struct sim *sim, struct radio_ue *ue, struct uplink datagram,
                           const char *counter)
{
    const struct host_socket *host = sim_host_socket(sim, 0);
    uint64_t before = sim_figure(sim, "userplane", counter);

    datagram.to_port = host->port;
    check_quietly(sim, ue_send_udp(ue, &datagram), "the UE sends a datagram");
    await_quietly(sim, figure_reaches(sim, "userplane", counter, before + 1),
                  "the user plane raises %s", counter);
    check(sim, !host->received, "the user plane drops a datagram, and counts it in %s", counter);
}

bool address_is(const struct ip_address *address, const char *text)
{
    struct ip_address expected;

    return ip_parse(text, &expected) && ip_equal(address, &expected);
}

bool servers_are(const struct server_list *servers, const char *text)
{
    char list[256] = "";

    for (size_t i = 0; i < servers->count; i++)
        text_append(list, sizeof list, "%s%s", i ? " " : "", ip_text(&servers->addresses[i]).text);
    return strcmp(list, text) == 0;
}

bool rates_are(struct bit_rates rates, const char *text)
{
    struct bit_rates expected;

    return rates_parse(text, &expected) && bit_rates_equal(rates, expected);
}
