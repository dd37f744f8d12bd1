/* Each of the simulator's checks can fail, and a lost race does not make it. */
#include "support/scripted_core.h"

static const struct emm_message information = {.type = EMM_INFORMATION, .full_name = {"Name"}};

TEST(a_false_autn_is_refused_and_names_the_imsi)
{
    script_attaching();
    script.ue->keys.k[0] ^= 1;
    script_challenge(32);
    assert_non_null(strstr(script.radio->first_violation, "IMSI 001010000001030"));
    assert_violation(VIOLATION_AUTN);
    assert_int_equal(script.emm.cause, EMM_CAUSE_MAC_FAILURE);

    script_attaching();
    script.ue->faults.wrong_key = true;
    script_challenge(32);
    assert_no_violation();
    assert_int_equal(script.emm.cause, EMM_CAUSE_MAC_FAILURE);
}

TEST(an_sqn_may_be_behind_the_sim_but_not_used_twice)
{
    script_attaching();
    script.ue->sqn = 5000;
    script_challenge(32);
    assert_no_violation();
    assert_int_equal(script.emm.auts.size, AKA_AUTS_SIZE);
    script_challenge(64);
    assert_violation(VIOLATION_SQN);

    script_authenticated();
    script_challenge(script.sqn);
    assert_violation(VIOLATION_SQN);
}

TEST(a_wrong_mac_and_a_repeated_count)
{
    script_attached();
    script.security.downlink_count--;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_NAS_COUNT);
    script.security.integrity_key[0] ^= 1;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_MAC);
    assert_int_equal(script.ue->count.informations, 0);
}

TEST(a_message_that_the_ue_ignores_still_uses_its_count)
{
    script_authenticated();
    ue_ignore(script.ue, EMM_SECURITY_MODE_COMMAND, 1);
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, script_security_mode_command());
    assert_int_equal(script.emm.type, EMM_AUTHENTICATION_RESPONSE);
    script.security.downlink_count = 0;
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, script_security_mode_command());
    assert_violation(VIOLATION_NAS_COUNT);
}

TEST(missing_protection)
{
    struct emm_message identity = {.type = EMM_IDENTITY_REQUEST, .identity_type = IDENTITY_IMSI};

    script_attaching();
    script_emm(SECURITY_HEADER_PLAIN, identity);
    assert_no_violation();
    assert_int_equal(script.emm.imsi, script.ue->imsi);
    script_emm(SECURITY_HEADER_PLAIN,
               (struct emm_message){.type = EMM_IDENTITY_REQUEST, .identity_type = IDENTITY_IMEI});
    assert_violation(VIOLATION_UNPROTECTED);
    script_nas(hex("02 01 d9"));
    assert_violation(VIOLATION_UNPROTECTED);

    script_attached();
    script_emm(SECURITY_HEADER_PLAIN, identity);
    assert_violation(VIOLATION_UNPROTECTED);
    script_emm(SECURITY_HEADER_INTEGRITY, information);
    assert_violation(VIOLATION_UNPROTECTED);
}

TEST(capabilities_that_are_not_the_ues)
{
    script_authenticated();

    struct emm_message command = script_security_mode_command();

    command.replayed_capability = hex("e070");
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, command);
    assert_violation(VIOLATION_CAPABILITIES);
    assert_int_equal(script.ue->count.security_modes, 0);
    command = script_security_mode_command();
    command.integrity = EPS_ALGORITHM_NULL;
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, command);
    assert_violation(VIOLATION_CAPABILITIES);

    script_secured();

    struct s1ap_message setup = script_context_setup((struct bytes){0});

    setup.security_capabilities.integrity = 0x4000;
    script_dedicated(setup);
    assert_violation(VIOLATION_CAPABILITIES);
}

TEST(a_kenb_of_an_earlier_count)
{
    script_idle();
    ue_request_service(script.ue);
    script.kenb_count = 0;
    script_dedicated(script_context_setup((struct bytes){0}));
    assert_violation(VIOLATION_KENB);
    assert_int_equal(script.heard[S1AP_INITIAL_CONTEXT_SETUP_FAILURE], 1);
}

TEST(ids_that_never_were_but_not_those_that_have_gone)
{
    script_idle();
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_no_violation();
    assert_int_equal(script.heard[S1AP_ERROR_INDICATION], 1);
    script.enb_ue_id++;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_S1AP_IDS);

    script_attached();
    script.mme_ue_id++;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_S1AP_IDS);
    assert_true(ue_is_idle(script.ue));
}

TEST(wrong_streams)
{
    script_attached();
    script.stream = 2;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_STREAM);
    script.stream = 0;
    script_emm(SECURITY_HEADER_CIPHERED, information);
    assert_violation(VIOLATION_STREAM);
    script.stream = 1;
    script_dedicated((struct s1ap_message){.type = S1AP_OVERLOAD_STOP});
    assert_violation(VIOLATION_STREAM);
}

TEST(undecodable_pdus)
{
    script_attached();
    enb_receive_s1ap(script.enb, 0, hex("000b4010 0000"));
    assert_violation(VIOLATION_UNDECODABLE);
    script_nas(script_protect(SECURITY_HEADER_CIPHERED, hex("0750")));
    assert_violation(VIOLATION_UNDECODABLE);
    assert_int_equal(script.emm.type, EMM_STATUS);
    script_packet(5, hex("4500"));
    assert_violation(VIOLATION_UNDECODABLE);

    struct esm_message bearer = script_default_bearer();

    script_secured();
    bearer.pco = hex("80 000d 03 010203");
    script_accept_attach(bearer);
    assert_violation(VIOLATION_UNDECODABLE);
}

TEST(messages_with_no_sense)
{
    script_attached();
    /* An E-RAB Release Command with the two ids and no list. */
    enb_receive_s1ap(script.enb, 1, hex("0007000f 000002 0000000200 65 0008000200 01"));
    assert_violation(VIOLATION_CONTENTS);
    script_dedicated(script_context_setup((struct bytes){0}));
    assert_violation(VIOLATION_UNEXPECTED);
    script_dedicated((struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMPLETE});
    assert_violation(VIOLATION_UNEXPECTED);
}

TEST(paging_that_a_ue_would_not_hear)
{
    struct s1ap_message pages[] = {script_paging(), script_paging(), script_paging()};

    pages[0].ue_identity_index ^= 1;
    pages[1].paging_drx = 64;
    pages[2].s_tmsi.mme_code++;
    script_idle();
    FOR_EACH (page, pages) {
        script_common(*page);
        assert_violation(VIOLATION_PAGING);
    }
    assert_true(ue_is_idle(script.ue));
    script_common(script_paging());
    assert_no_violation();
    assert_int_equal(script.ue->procedure, UE_SERVICE_REQUEST);
}

TEST(bad_tfts)
{
    struct packet_filter downlink_only = script_filter(2, 80);

    downlink_only.direction = FILTER_DOWNLINK;
    script_attached();
    script_dedicated_bearer(6, script_filter(1, 5060));
    assert_no_violation();
    script_dedicated_bearer(7, script_filter(1, 80));
    assert_violation(VIOLATION_TFT);
    script_dedicated_bearer(8, downlink_only);
    assert_violation(VIOLATION_TFT);
    assert_int_equal(script.esm.cause, ESM_CAUSE_FILTER_SEMANTIC_ERROR);
    assert_int_equal(ue_bearer_count(script.ue), 2);
}

TEST(a_packet_on_the_wrong_bearer_unless_signalling_explains_it)
{
    script_attached();
    script_dedicated_bearer(6, script_filter(1, 5060));
    script_udp(5, "10.45.0.2", 5060); /* sent before the bearer was up */
    script_wait(5000);
    script_udp(6, "10.45.0.2", 5060);
    script_udp(5, "10.45.0.2", 80);
    script_wait(5000);
    assert_no_violation();

    script_udp(5, "10.45.0.2", 5060);
    script_wait(5000);
    assert_violation(VIOLATION_BINDING);
    script_udp(5, "10.45.0.3", 80);
    assert_violation(VIOLATION_BINDING);

    script_udp(5, "10.45.0.2", 5060); /* it overtakes the deactivation */
    script_esm((struct esm_message){.type = ESM_DEACTIVATE_BEARER_REQUEST, .ebi = 6, .cause = 36});
    script_wait(5000);
    script_udp(9, "10.45.0.2", 80);
    assert_no_violation();
    assert_int_equal(script.radio->gtpu.error_indications_sent, 1);
}
