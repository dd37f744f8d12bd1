/* One function for each thing that can happen, and a table of how often it does. */
#include "support/life.h"

#include "ops/radio/handover.h"

enum { FIRST_RULE_PORT = 5000 };

static const char *const apns[] = {"internet", "ims", "scarce"};

static struct radio_enb *any_enb(void)
{
    return world.radio->enbs[world_random(WORLD_ENBS)];
}

/* NULL when it has none. */
static const struct radio_bearer *any_bearer(const struct radio_ue *ue)
{
    const struct radio_bearer *chosen = NULL;
    unsigned seen = 0;

    FOR_EACH (bearer, ue->bearers)
        if (*bearer && world_random(++seen) == 0)
            chosen = *bearer;
    return chosen;
}

static struct packet_filter any_filter(void)
{
    uint16_t port = FIRST_RULE_PORT + world_random(1000);

    return (struct packet_filter){.direction = world_chance(70) ? FILTER_BOTH_WAYS : FILTER_UPLINK,
                                  .protocol = 17,
                                  .remote_ports = {port, port}};
}

static struct bearer_qos any_qos(void)
{
    static const uint8_t qcis[] = {1, 2, 6, 7};
    struct bearer_qos qos = {.qci = ANY(qcis), .arp.priority = 7 + world_random(2)};
    uint64_t rate = UINT64_C(16000) << world_random(3);

    if (qci_is_gbr(qos.qci))
        qos.guaranteed = qos.maximum = (struct bit_rates){rate, rate};
    return qos;
}

struct pdn_options life_any_pdn(const char *apn)
{
    return (struct pdn_options){.apn = apn,
                                .type = world_chance(50) ? PDN_IPV4 : PDN_IPV4V6,
                                .asks = ASK_DNS,
                                .information_transfer = world_chance(30)};
}

/* What a UE and its eNodeB do. */

static void attach(struct life *life)
{
    if (life->ue->registered && world_chance(85))
        return;
    if (!life->ue->registered && !life->ue->connection && world_chance(30))
        ue_forget_identity(life->ue);
    if (!ue_is_busy(life->ue))
        life->ue->settings.pdn = life_any_pdn(world_chance(70) ? NULL : ANY(apns));
    ue_attach(life->ue);
}

static void detach(struct life *life)
{
    (world_chance(50) ? ue_detach : ue_switch_off)(life->ue);
}

static void go_idle(struct life *life)
{
    enb_release_ue(life->ue, world_chance(80) ? S1AP_CAUSE_USER_INACTIVITY
                                              : S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
}

static void lose_radio_link(struct life *life)
{
    if (world_chance(50))
        ue_abandon_connection(life->ue);
    else
        enb_forget_ue(life->ue);
}

static void request_service(struct life *life)
{
    ue_request_service(life->ue);
}

static void exchange_data(struct life *life)
{
    const struct radio_bearer *bearer = any_bearer(life->ue);

    if (bearer && world_chance(70))
        world_send_downlink(&bearer->pdn->ipv4, 7);
    else if (bearer)
        ue_send_udp(life->ue,
                    &(struct uplink){.to = world_remote_host(&bearer->pdn->ipv4), .to_port = 7});
}

static void update(struct life *life)
{
    ue_update(life->ue, world_chance(50) ? TAU_ACTIVE : 0);
}

static void move(struct life *life)
{
    ue_move(life->ue, any_enb());
}

static void hand_over(struct life *life)
{
    const struct radio_bearer *bearer = any_bearer(life->ue);
    struct handover_options options = {.kind = world_chance(50) ? HANDOVER_X2 : HANDOVER_S1};

    options.forwarding = world_random(FORWARD_NOTHING + 1);
    options.forwards_uplink = world_chance(20);
    options.updates = world_chance(15);
    options.releases_late = world_chance(15);
    options.falsifies_capabilities = world_chance(10);
    options.omits_status = world_chance(20);
    options.names_unknown_target = world_chance(5);
    if (world_chance(20))
        options.cancel = CANCEL_AT_ONCE + world_random(CANCEL_AFTER_COMMAND);
    if (bearer && world_chance(20))
        options.refused_erabs = 1 << bearer->ebi;
    enb_hand_over(life->ue, any_enb(), &options);
}

static void change_coverage(struct life *life)
{
    ue_set_coverage(life->ue, life->ue->out_of_coverage || world_chance(70));
}

static void connect_pdn(struct life *life)
{
    struct pdn_options options = life_any_pdn(ANY(apns));

    options.information_transfer = false;
    ue_connect_pdn(life->ue, &options);
}

static void disconnect_pdn(struct life *life)
{
    const struct radio_bearer *bearer = any_bearer(life->ue);

    if (bearer)
        ue_disconnect_pdn(life->ue, bearer->pdn->ebi);
}

static void request_resources(struct life *life)
{
    const struct radio_bearer *bearer = any_bearer(life->ue);
    struct bearer_qos qos = any_qos();
    struct tft flows = {.operation = TFT_CREATE, .count = 1, .filters = {any_filter()}};

    if (!bearer)
        return;
    if (!bearer->filter_count) {
        ue_allocate_resources(life->ue, bearer->pdn->ebi, &flows, &qos);
        return;
    }
    flows.operation = TFT_ADD_FILTERS + world_random(3);
    flows.filters[0].id = bearer->filters[world_random(bearer->filter_count)].id;
    ue_modify_resources(life->ue, bearer->ebi, &flows, NULL);
}

static void lose_bearer(struct life *life)
{
    const struct radio_bearer *bearer = any_bearer(life->ue);

    if (bearer && life->ue->connection) {
        if (enb_release_erab(life->ue, bearer->ebi, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST) &&
            !life->lossy_context)
            life->lossy_context = life->ue->count.context_setups;
    } else if (bearer && bearer->filter_count) {
        ue_drop_bearer(life->ue, bearer->ebi);
        life->has_dropped_bearer = true;
    }
}

static void misbehave(struct life *life)
{
    static const unsigned types[] = {EMM_ATTACH_ACCEPT, ESM_ACTIVATE_DEFAULT_BEARER_REQUEST,
                                     ESM_ACTIVATE_DEDICATED_BEARER_REQUEST,
                                     ESM_MODIFY_BEARER_REQUEST, ESM_DEACTIVATE_BEARER_REQUEST};
    struct ue_faults *faults = &life->ue->faults;
    uint8_t *const counts[] = {&faults->ignore_pages, &faults->refuse_bearers,
                               &faults->fail_context_setups, &faults->undelivered};

    faults->fail_erabs = world_chance(20) ? 1 << (EBI_FIRST + 1 + world_random(4)) : 0;
    if (world_chance(50))
        *ANY(counts) = 1;
    else
        ue_ignore(life->ue, ANY(types), 1);
}

static void reset(struct life *life)
{
    struct radio_enb *enb = life->ue->enb;

    if (!enb->ready)
        return;
    if (world_chance(30))
        world_control("reset", json_pack("{si}", "enb", enb->id));
    else if (world_chance(30))
        world_control("reset", json_pack("{si s[s]}", "enb", enb->id, "imsis",
                                         digits_text(life->ue->imsi).text));
    else if (world_chance(50))
        enb_reset_ues(enb, &life->ue, 1);
    else
        enb_reset(enb);
}

/* What the operator does. */

void life_provision(struct life *life)
{
    world_provision(life->ue, life->is_removed ? NULL : &life->subscription);
}

static void command(struct life *life)
{
    static const enum command commands[] = {
        COMMAND_DETACH,          COMMAND_REATTACH,       COMMAND_PAGE,
        COMMAND_RELEASE,         COMMAND_AUTHENTICATE,   COMMAND_AUTHENTICATE,
        COMMAND_REALLOCATE_GUTI, COMMAND_REALLOCATE_GUTI};
    enum command chosen = ANY(commands);

    world_note("%s: command %u", digits_text(life->ue->imsi).text, chosen);
    world_command(life->ue, chosen);
}

static void change_rule(struct life *life)
{
    unsigned index = world_random(3);
    struct subscriber_rule *slot = &life->subscription.rules[index];

    if (!slot->apn.name[0]) {
        *slot = (struct subscriber_rule){
            .rule = {.name = {(char)('a' + index)}, .precedence = 10 + index, .qos = any_qos()}};
        text_append(slot->apn.name, sizeof slot->apn.name, "%s", apns[world_chance(20)]);
    }
    if (!slot->rule.filter_count || world_chance(40)) {
        slot->rule.filter_count = 1 + world_random(2);
        slot->rule.filters[0] = any_filter();
        slot->rule.filters[1] = any_filter();
    } else if (world_chance(50)) {
        slot->rule.qos = any_qos();
    } else {
        *slot = (struct subscriber_rule){0};
    }
    life_provision(life);
}

void life_subscribe_to_all(struct life *life)
{
    for (size_t i = 0; i < ARRAY_SIZE(apns); i++) {
        life->subscription.apns[i].apn = (struct apn){0};
        text_append(life->subscription.apns[i].apn.name, sizeof(struct apn), "%s", apns[i]);
    }
    life->subscription.barred = life->is_removed = false;
    life->subscription.forbidden_tacs[0].in_use = false;
}

static void change_subscription(struct life *life)
{
    struct subscribed_apn *apn = &life->subscription.apns[world_random(ARRAY_SIZE(apns))];
    uint64_t rate = UINT64_C(1024000) << world_random(4); /* which NAS can say exactly */

    life_subscribe_to_all(life);
    if (world_chance(40))
        apn->qos =
            (struct bearer_qos){.qci = 8 + world_random(2), .arp.priority = 1 + world_random(3)};
    else if (world_chance(50))
        apn->ambr = (struct bit_rates){rate, rate};
    else if (world_chance(50))
        life->subscription.ue_ambr = (struct bit_rates){rate, rate};
    else
        apn->pdn_type = world_chance(50) ? PDN_IPV4 : 0;
    life_provision(life);
}

static void restrict_subscription(struct life *life)
{
    if (world_chance(25))
        life->is_removed = true;
    else if (world_chance(33))
        life->subscription.barred = true;
    else if (world_chance(50))
        life->subscription.forbidden_tacs[0] = (struct forbidden_tac){true, any_enb()->tai.tac};
    else
        life->subscription.apns[2].apn = (struct apn){0};
    life_provision(life);
}

/* What a stranger does with a request that the core has had: replays it, or alters its MAC. */

static void overhear(struct life *life)
{
    struct bytes request = life->ue->last_request;

    if (ue_is_connected(life->ue) && !ue_is_busy(life->ue))
        life->overheard_size = write_copy(&WRITER_OF(life->overheard), request).size;
}

static void impersonate(struct life *life)
{
    overhear(life);
    if (!life->overheard_size)
        return;
    life->overheard[3] ^= world_chance(50);
    stranger_send(life->stranger, (struct bytes){life->overheard, life->overheard_size},
                  ue_has_guti(life->ue) ? &life->ue->guti : NULL);
}

/* Accidents. */

static void break_association(struct life *life)
{
    world_break_association(life->ue->enb);
}

static void harm_worker(struct life *life)
{
    unsigned freeze_ms = world_chance(40) ? 100 + world_random(8000) : 0;

    (void)life;
    if (world_chance(85))
        world.mishap =
            (struct world_mishap){true, world_chance(40) ? CALL_COMMIT : world_random(CALL_KINDS),
                                  world_chance(50), freeze_ms};
    else if (freeze_ms)
        world_freeze_worker(world_random(WORLD_WORKERS), freeze_ms);
    else
        world_crash_worker(world_random(WORLD_WORKERS));
}

static void restart(struct life *life)
{
    (void)life;
    (world_chance(50) ? world_restart_gateway : world_restart_frontend)();
}

#define DEED(function, weight)      \
    {                               \
#function, function, weight \
    }

static const struct deed {
    const char *name;
    void (*run)(struct life *life);
    unsigned weight;
} deeds[] = {
    DEED(attach, 16),
    DEED(detach, 2),
    DEED(go_idle, 8),
    DEED(lose_radio_link, 2),
    DEED(request_service, 5),
    DEED(exchange_data, 8),
    DEED(update, 5),
    DEED(move, 3),
    DEED(hand_over, 14),
    DEED(change_coverage, 3),
    DEED(connect_pdn, 7),
    DEED(disconnect_pdn, 3),
    DEED(request_resources, 6),
    DEED(lose_bearer, 2),
    DEED(misbehave, 3),
    DEED(reset, 2),
    DEED(command, 7),
    DEED(change_rule, 10),
    DEED(change_subscription, 6),
    DEED(restrict_subscription, 1),
    DEED(impersonate, 3),
    DEED(break_association, 1),
    DEED(harm_worker, 6),
    DEED(restart, 1),
};

static const struct deed *any_deed(void)
{
    const struct deed *chosen = NULL;
    unsigned total = 0;

    FOR_EACH (deed, deeds) {
        total += deed->weight;
        if (world_random(total) < deed->weight)
            chosen = deed;
    }
    return chosen;
}

void life_do_something(struct life *life)
{
    const struct deed *deed = any_deed();

    world_note("%s: ** %s", digits_text(life->ue->imsi).text, deed->name);
    deed->run(life);
}
