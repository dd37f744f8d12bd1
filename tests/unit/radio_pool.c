/* A simulated eNodeB with several MMEs, and what it and its UEs do about overload. */
#include "support/scripted_core.h"

enum { CROWD = 1000, OTHER_CODE = 9 };

static struct s1ap_message initial;

static void tell(struct radio_s1 *s1, struct s1ap_message message)
{
    uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);

    s1ap_encode(&writer, &message);
    s1_receive(s1, 0, written(&writer));
}

/* The scripted MME has weight 0. */
static struct radio_s1 *add_mme(size_t place, uint8_t code, uint8_t capacity)
{
    struct radio_s1 *s1 = &script.enb->s1[place];
    struct s1ap_served_gummei served = {
        {&script_guti.plmn, 1}, {&script_guti.mme_group, 1}, {&code, 1}};

    s1_up(s1, 4);
    tell(s1, (struct s1ap_message){.type = S1AP_S1_SETUP_RESPONSE,
                                   .served_gummeis = {&served, 1},
                                   .capacity = capacity});
    return s1;
}

static void overload(struct radio_s1 *s1, enum s1ap_overload_action action, uint8_t percent)
{
    tell(s1, (struct s1ap_message){.type = S1AP_OVERLOAD_START,
                                   .overload_action = action,
                                   .load_reduction = percent});
}

static const struct s1ap_message *last_sent(void)
{
    static struct s1ap_scratch scratch;

    s1ap_decode(script.s1ap[script.s1ap_count - 1], &initial, &scratch);
    return &initial;
}

static void discard(void *context, struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    (void)context, (void)s1, (void)stream, (void)pdu;
}

static void attach_crowd(void)
{
    script.radio->transport.send_s1ap = discard;
    script.radio->observer.procedure_ended = NULL;
    for (imsi_t i = 1; i <= CROWD; i++)
        ue_attach(radio_add_ue(script.enb, script.ue->imsi + i, &script.ue->keys));
}

static void reject(enum security_header header, enum emm_type type, uint32_t t3346)
{
    script_emm(header,
               (struct emm_message){.type = type, .cause = EMM_CAUSE_CONGESTION, .t3346 = t3346});
    script_release();
}

TEST(new_ues_follow_the_weights_and_a_lost_mme_takes_only_its_own)
{
    script_attached();

    struct radio_s1 *light = add_mme(1, 8, 10);
    struct radio_s1 *heavy = add_mme(2, 9, 30);

    attach_crowd();
    assert_int_equal(script.enb->s1->initial_messages, 1);
    assert_in_range(light->initial_messages, 200, 300);
    assert_int_equal(light->initial_messages + heavy->initial_messages, CROWD);
    s1_down(heavy);
    assert_int_equal(script.enb->connections.count, 1 + light->initial_messages);
    assert_true(script.enb->ready && ue_is_connected(script.ue));
}

TEST(a_ue_goes_to_the_mme_that_it_names_while_that_is_there)
{
    script_idle();

    struct radio_s1 *other = add_mme(1, OTHER_CODE, 255);

    ue_request_service(script.ue);
    assert_ptr_equal(script.ue->connection->s1, script.enb->s1);
    s1_down(script.enb->s1);
    tell(other, script_paging());
    assert_ptr_equal(script.ue->connection->s1, other);
    assert_true(last_sent()->has_s_tmsi);
    assert_no_violation();
}

TEST(an_update_for_load_balancing_names_no_mme)
{
    script_attached();

    struct radio_s1 *other = add_mme(1, OTHER_CODE, 1);

    script_dedicated((struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMMAND,
                                           .cause = S1AP_CAUSE_LOAD_BALANCING_TAU_REQUIRED});
    assert_int_equal(script.emm.type, EMM_TAU_REQUEST);
    assert_false(last_sent()->has_s_tmsi || last_sent()->gummei.plmn.mnc_digits);
    assert_ptr_equal(script.ue->connection->s1, other);
}

TEST(each_overload_action_turns_away_its_own_causes)
{
    enum { LOW, DATA, SIGNALLING, HIGH, PAGED };
    static const char *const admitted[] = {
        [S1AP_OVERLOAD_REJECT_MO_DATA] = "--+++",
        [S1AP_OVERLOAD_REJECT_SIGNALLING] = "---++",
        [S1AP_OVERLOAD_PERMIT_EMERGENCY_AND_MT] = "----+",
        [S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_AND_MT] = "---++",
        [S1AP_OVERLOAD_REJECT_DELAY_TOLERANT] = "-++++",
        [S1AP_OVERLOAD_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT] = "---++",
        [S1AP_OVERLOAD_REJECT_CONTROL_PLANE_CIOT] = "+++++",
    };

    for (size_t action = 0; action < ARRAY_SIZE(admitted); action++) {
        for (int kind = LOW; kind <= PAGED; kind++) {
            script_idle();
            add_mme(1, OTHER_CODE, 255); /* of no use to a UE that is tied to the first */
            overload(script.enb->s1, (enum s1ap_overload_action)action, 0);
            script.ue->settings.access_class = kind == LOW    ? ACCESS_LOW_PRIORITY
                                               : kind == HIGH ? ACCESS_HIGH_PRIORITY
                                                              : ACCESS_NORMAL;
            if (kind == PAGED)
                script_common(script_paging());
            else if (kind == SIGNALLING)
                ue_update(script.ue, 0);
            else
                ue_request_service(script.ue);
            assert_int_equal(script.ue->connection ? '+' : '-', admitted[action][kind]);
        }
    }
}

TEST(a_rejected_ue_waits_and_then_tries_again)
{
    script_idle();
    script.radio->rrc_wait = (struct wait_range){2000, 2000};
    overload(script.enb->s1, S1AP_OVERLOAD_REJECT_MO_DATA, 0);
    ue_request_service(script.ue);
    script_common((struct s1ap_message){.type = S1AP_OVERLOAD_STOP});
    script_wait(1999);
    assert_true(ue_is_busy(script.ue) && !script.ue->connection);
    script_wait(1);
    assert_non_null(script.ue->connection);
    assert_int_equal(script.ue->count.rrc_rejects, 1);
}

TEST(the_percentage_holds_unless_there_is_another_mme_or_the_enodeb_is_deaf)
{
    for (int variant = 0; variant < 3; variant++) {
        script_begin();
        overload(add_mme(1, 8, 10), S1AP_OVERLOAD_REJECT_SIGNALLING, 30);
        if (variant == 1)
            add_mme(2, 9, 10);
        script.radio->enbs_ignore_overload = variant == 2;
        attach_crowd();
        assert_in_range(script.enb->count.rrc_rejects, variant ? 0 : 250, variant ? 0 : 350);
        if (variant == 1)
            assert_in_range(script.enb->s1[1].initial_messages, 300, 400);
    }
}

TEST(a_low_priority_ue_says_so_to_both_layers)
{
    script_begin();
    script.ue->settings.access_class = ACCESS_LOW_PRIORITY;
    ue_attach(script.ue);
    assert_int_equal(last_sent()->rrc_cause, S1AP_RRC_DELAY_TOLERANT_ACCESS);
    assert_true(script.emm.low_priority && script.esm.low_priority);
}

TEST(an_unprotected_t3346_gives_way_to_the_default_range)
{
    script_attaching();
    reject(SECURITY_HEADER_PLAIN, EMM_ATTACH_REJECT, 2);
    assert_in_range(ue_t3346_left_ms(script.ue), 15 * 60000, 30 * 60000);
    ue_attach(script.ue);
    script_wait(ue_t3346_left_ms(script.ue) - 1);
    assert_false(script.ue->connection || ue_is_busy(script.ue));
    script_wait(1);
    assert_int_equal(script.ue->count.attach_requests, 2);
}

TEST(t3346_holds_service_and_updates_but_for_paging_priority_and_disobedience)
{
    for (int way_out = 0; way_out < 3; way_out++) {
        script_idle();
        ue_request_service(script.ue);
        reject(SECURITY_HEADER_CIPHERED, EMM_SERVICE_REJECT, 60);
        assert_int_equal(ue_t3346_left_ms(script.ue), 60000);
        ue_request_service(script.ue);
        ue_update(script.ue, 0);
        assert_null(script.ue->connection);
        script.radio->ues_ignore_back_off = way_out == 1;
        if (way_out == 2)
            script.ue->settings.access_class = ACCESS_HIGH_PRIORITY;
        if (way_out)
            ue_request_service(script.ue);
        else
            script_common(script_paging());
        assert_non_null(script.ue->connection);
        assert_no_violation();
    }
}

TEST(t3396_holds_one_apn)
{
    const struct pdn_options busy = {.apn = "busy"};

    script_attached();
    assert_true(ue_connect_pdn(script.ue, &busy));
    script_esm((struct esm_message){.type = ESM_PDN_CONNECTIVITY_REJECT,
                                    .pti = script.pti,
                                    .cause = ESM_CAUSE_INSUFFICIENT_RESOURCES,
                                    .t3396 = 10});
    assert_int_equal(ue_t3396_left_ms(script.ue, "busy"), 10000);
    assert_false(ue_connect_pdn(script.ue, &busy));
    assert_true(ue_connect_pdn(script.ue, &(struct pdn_options){.apn = "quiet"}));

    script.ue->settings.pdn = busy;
    ue_attach(script.ue);
    script_wait(9999);
    assert_int_equal(script.ue->count.attach_requests, 1);
    script_wait(1);
    assert_int_equal(script.ue->count.attach_requests, 2);
}
