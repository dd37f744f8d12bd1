#include "workers/outcomes/reasons.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/s1ap/cause.h"

static const struct procedure_words procedures[PROCEDURE_COUNT] = {
    [NO_PROCEDURE] = {"other", "procedure", "changed its state"},
    [PROCEDURE_ATTACH] = {"attach", "attach", "attached"},
    [PROCEDURE_DETACH] = {"detach", "detach", "detached"},
    [PROCEDURE_TAU] = {"tau", "tracking area update", "updated its tracking area"},
    [PROCEDURE_SERVICE_REQUEST] = {"service_request", "service request", "became active"},
    [PROCEDURE_PAGING] = {"paging", "paging", NULL},
    [PROCEDURE_AUTHENTICATION] = {"authentication", "authentication", NULL},
    [PROCEDURE_S1_RELEASE] = {"s1_release", "S1 connection", "went idle"},
    [PROCEDURE_X2_HANDOVER] = {"x2_handover", "X2 handover", "was handed over by X2"},
    [PROCEDURE_S1_HANDOVER] = {"s1_handover", "S1 handover", "was handed over by S1"},
    [PROCEDURE_PDN_CONNECTIVITY] = {"pdn_connectivity", "request for another PDN connection",
                                    "opened a PDN connection"},
    [PROCEDURE_PDN_DISCONNECT] = {"pdn_disconnect", "PDN disconnection", "closed a PDN connection"},
    [PROCEDURE_BEARER_ACTIVATION] = {"bearer_activation", "bearer activation",
                                     "got a dedicated bearer"},
    [PROCEDURE_BEARER_MODIFICATION] = {"bearer_modification", "bearer modification",
                                       "had a bearer modified"},
    [PROCEDURE_BEARER_DEACTIVATION] = {"bearer_deactivation", "bearer deactivation",
                                       "gave up a dedicated bearer"},
};

#define TRACE "'dunlin trace {imsi}' shows the messages of its next try."
#define RADIO "Check the phone's signal and the eNodeB's log. "
#define DIAMETER "Check the peers in 'dunlin status', and diameter.peers in the configuration."
#define KEYS                                                                                     \
    "Check the keys against the SIM vendor's file, and whether that gives OP or OPc. Then run: " \
    "dunlin subscriber set {imsi} --k K --opc OPC (or --op OP)"

static const struct reason_words reasons[REASON_COUNT] = {
    [NO_REASON] = {"other", "it had a reason that this release does not know", NULL},
    [REASON_INTERRUPTED] = {"interrupted", "another procedure cut it short", NULL},
    [REASON_SUPERSEDED] = {"superseded", "a new request came before it had ended",
                           "If this repeats, the phone does not hear the answers. " RADIO TRACE},
    [REASON_MALFORMED] = {"malformed", "the phone's request is malformed",
                          "Update the phone's firmware. " TRACE},
    [REASON_NOT_ATTACHED] = {"not_attached",
                             "the core has no registration that matches the phone's",
                             "The phone should attach again by itself. If it does not, turn "
                             "flight mode on and off."},
    [REASON_NO_IDENTITY] = {"no_identity", "the phone gave no IMSI", "Check that it has a SIM."},
    [REASON_NOT_SUPPORTED] = {"not_supported", "this core does not offer {it}", NULL},
    [REASON_OVERLOAD] = {"overload", "the core was overloaded, and told the phone to back off",
                         "The phone comes back by itself. If 'dunlin status' still shows overload, "
                         "add workers, or lift one that was ordered: dunlin mme overload auto"},
    [REASON_UE_SILENT] = {"ue_silent", "the phone did not answer the {it}", RADIO TRACE},
    [REASON_NO_PAGING_ANSWER] = {"no_paging_answer", "the phone did not answer paging",
                                 "It is off or out of coverage, or no eNodeB in 'dunlin enb list' "
                                 "serves its tracking area. To try again: dunlin ue page {imsi}"},

    [REASON_UNKNOWN_IMSI] = {"unknown_imsi", "there is no such subscriber",
                             "Add it with the keys from the SIM's vendor: "
                             "dunlin subscriber add {imsi} --k K --opc OPC"},
    [REASON_BARRED] = {"barred", "the subscriber is barred",
                       "To let it in: dunlin subscriber set {imsi} --clear barred"},
    [REASON_FORBIDDEN_TAC] = {"forbidden_tac", "tracking area {it} is forbidden to the subscriber",
                              "To allow every area: "
                              "dunlin subscriber set {imsi} --clear forbidden-tacs"},
    [REASON_TAC_NOT_SERVED] = {"tac_not_served", "this core does not serve tracking area {it}",
                               "Add the TAC to tacs in the configuration, or correct the cell's "
                               "TAC and PLMN in the eNodeB."},
    [REASON_ROAMING] = {"roaming", "the subscriber may not roam in this network",
                        "Its home network must allow this PLMN. See roaming in the configuration "
                        "of both cores."},
    [REASON_HSS_REFUSED] = {"hss_refused", "the HSS refused it ({it})",
                            "Correct the subscription in the HSS."},
    [REASON_HSS_UNREACHABLE] = {"hss_unreachable", "the HSS does not answer", DIAMETER},
    [REASON_HSS_FAILED] = {"hss_failed", "the HSS failed ({it})", "Read the log of the HSS."},
    [REASON_KEYS_UNREADABLE] = {"keys_unreadable",
                                "the stored keys do not open with this core's secrets",
                                "Restore the file 'secrets' of the state directory, or give the "
                                "keys again: dunlin subscriber set {imsi} --k K --opc OPC"},
    [REASON_OLD_MME] = {"old_mme", "its old MME gave no context for it",
                        "The phone should attach again by itself. If this is common, check mmes in "
                        "the configuration."},

    [REASON_WRONG_KEY] = {"wrong_key", "the SIM has another K or OPc than the subscription", KEYS},
    [REASON_WRONG_RES] = {"wrong_res", "the SIM's answer to the challenge, its RES, is wrong",
                          "The SIM must use Milenage with the standard constants. " KEYS},
    [REASON_FALSE_AUTS] =
        {"false_auts", "the SIM asked to resynchronise its SQN with an AUTS that is not genuine",
         KEYS},
    [REASON_SQN_REFUSED] = {"sqn_refused", "the SIM refuses the SQN even after resynchronisation",
                            "Read the SIM's SQN with a card reader, and run: "
                            "dunlin subscriber set {imsi} --sqn N"},
    [REASON_CHALLENGE_REFUSED] = {"challenge_refused", "the phone refused the challenge",
                                  "LTE needs a USIM, and the top bit of the AMF: "
                                  "dunlin subscriber set {imsi} --amf 8000"},
    [REASON_NO_ALGORITHM] = {"no_algorithm", "the phone has none of the configured algorithms",
                             "List more under integrity and ciphering in the configuration."},
    [REASON_SECURITY_MODE_REJECTED] = {"security_mode_rejected",
                                       "the phone rejected the Security Mode Command",
                                       "Put eia2 and eea2 first under integrity and ciphering in "
                                       "the configuration. " TRACE},
    [REASON_IMEI_BLOCKED] = {"imei_blocked", "its equipment, {it}, is blocked",
                             "Take it off eir.blocked in the configuration, or off the list of "
                             "your own EIR."},
    [REASON_IMEI_UNKNOWN] = {"imei_unknown", "its equipment, {it}, is unknown to the EIR",
                             "Add it to eir.permitted in the configuration, or set "
                             "eir.admit_unknown."},
    [REASON_EIR_UNREACHABLE] = {"eir_unreachable", "the EIR gives no verdict", DIAMETER},

    [REASON_UNKNOWN_APN] = {"unknown_apn",
                            "the phone asks for APN \"{it}\", which this core does not have",
                            "Correct the APN in the phone, or add it to apns in the configuration. "
                            "With unknown_apn_gets_default: true, an attach gets the default APN."},
    [REASON_APN_NOT_SUBSCRIBED] =
        {"apn_not_subscribed", "the phone asks for APN \"{it}\", which it has not subscribed to",
         "Correct the APN in the phone, or name all the APNs that it may "
         "use: dunlin subscriber set {imsi} --apn NAME --apn NAME"},
    [REASON_PDN_TYPE] =
        {"pdn_type", "APN \"{it}\" does not allow the IP version that the phone asks for",
         "Set the APN's protocol in the phone to IPv4/IPv6. Or check the APN's "
         "pools in the configuration, and its type in: dunlin subscriber show {imsi}"},
    [REASON_ALREADY_CONNECTED] = {"already_connected",
                                  "the phone is connected to APN \"{it}\" already",
                                  "Look for two entries with that APN in the phone."},
    [REASON_APN_RESTRICTION] = {"apn_restriction",
                                "APN \"{it}\" may not be used together with its other APNs",
                                "See the restriction of each APN in the configuration."},
    [REASON_APN_CONGESTED] =
        {"apn_congested", "APN \"{it}\" is full, and the phone was told to wait",
         "Raise the APN's max_bearers or max_bearer_rate in the configuration."},
    [REASON_TOO_MANY_BEARERS] = {"too_many_bearers",
                                 "the phone has all the bearers that it can have",
                                 "Remove some of the rules in: dunlin policy list {imsi}"},
    [REASON_POOL_EXHAUSTED] = {"pool_exhausted", "the pool of APN \"{it}\" has no free address",
                               "Give the APN a larger ipv4 or ipv6 range in the configuration, and "
                               "run: dunlin reload"},
    [REASON_STATIC_ADDRESS] = {"static_address",
                               "its static address in APN \"{it}\" is in use or outside the pools",
                               "Compare the APN's pools with: dunlin subscriber show {imsi}"},
    [REASON_NO_USER_PLANE] = {"no_user_plane", "no user plane took its session",
                              "Check 'dunlin userplane list', and the log of the user plane."},
    [REASON_GATEWAY_UNREACHABLE] = {"gateway_unreachable", "no gateway answers for APN \"{it}\"",
                                    "Check sgws and pgws in the configuration, and the peers in "
                                    "'dunlin status'."},
    [REASON_GATEWAY_REFUSED] = {"gateway_refused",
                                "a gateway refused the session with GTP cause {it}",
                                "Read the log of the S-GW and the P-GW."},
    [REASON_RADIUS_REFUSED] = {"radius_refused", "the RADIUS server of APN \"{it}\" refused it",
                               "Check the APN's user name and password in the phone, and the log "
                               "of the RADIUS server."},
    [REASON_RADIUS_UNREACHABLE] = {"radius_unreachable",
                                   "the RADIUS server of APN \"{it}\" does not answer",
                                   "Check the APN's radius.servers and radius.secret in the "
                                   "configuration: a server ignores requests with a wrong secret."},
    [REASON_PCRF_REFUSED] = {"pcrf_refused", "the PCRF refused its session in APN \"{it}\"",
                             "Check the subscriber's policy in the PCRF."},
    [REASON_PCRF_UNREACHABLE] = {"pcrf_unreachable", "the PCRF does not answer, or has failed",
                                 DIAMETER},
    [REASON_NO_CREDIT] = {"no_credit", "the OCS grants no credit for APN \"{it}\"",
                          "Top up the subscriber's account in the OCS."},
    [REASON_OCS_UNREACHABLE] = {"ocs_unreachable", "the OCS does not answer",
                                DIAMETER
                                " online_charging.free_when_silent serves phones meanwhile."},
    [REASON_LAST_PDN] = {"last_pdn", "a phone may not close its last PDN connection", NULL},
    [REASON_NO_BEARER] = {"no_bearer", "its last PDN connection is gone",
                          "The phone should attach again by itself."},
    [REASON_UE_REFUSED_BEARER] =
        {"ue_refused_bearer", "the phone refused the bearer",
         "Check the QCI, the rates and the filters that it was given. " TRACE},

    [REASON_CONTEXT_SETUP_FAILED] =
        {"context_setup_failed", "the eNodeB failed Initial Context Setup",
         "Read the eNodeB's log. It must reach the core's S1-U address, "
         "support the APN's QCI, and share an algorithm with the phone."},
    [REASON_ENB_SILENT] = {"enb_silent", "the eNodeB did not answer Initial Context Setup",
                           "Read the eNodeB's log, and check that large packets reach it."},
    [REASON_ENB_REFUSED_BEARER] = {"enb_refused_bearer", "the eNodeB refused the bearer",
                                   "Check that the eNodeB supports its QCI and has room for its "
                                   "rate, and that it reaches the core's S1-U address."},
    [REASON_ENB_RELEASED] = {"enb_released", "the eNodeB released it", RADIO TRACE},
    [REASON_CONNECTION_LOST] = {"connection_lost",
                                "the eNodeB was reset, or its link to the core went down",
                                "Check that it is back: dunlin enb list"},
    [REASON_HANDOVER_REFUSED] = {"handover_refused", "the target eNodeB or the core refused it",
                                 "Check the source's list of neighbours, and that the target is "
                                 "in: dunlin enb list"},
    [REASON_HANDOVER_CANCELLED] = {"handover_cancelled", "the source eNodeB cancelled it", NULL},
    [REASON_HANDOVER_TIMEOUT] = {"handover_timeout", "the phone did not reach the target in time",
                                 RADIO TRACE},

    [REASON_UE_DETACHED] =
        {"ue_detached", "the phone asked to be detached",
         "Turn its mobile data on, and flight mode off. A phone that leaves right "
         "after it attaches wants voice: set accept_combined_attach: true"},
    [REASON_SWITCHED_OFF] = {"switched_off", "the phone was switched off or put in flight mode",
                             NULL},
    [REASON_OPERATOR] = {"operator", "the operator asked for it",
                         "To bring it back, turn flight mode on and off."},
    [REASON_IMPLICIT_DETACH] =
        {"implicit_detach",
         "the phone stayed silent long after its periodic update was due "
         "(implicit detach)",
         "It is off or out of coverage, and attaches by itself when it is back."},
    [REASON_UNREACHABLE] =
        {"unreachable", "the phone missed its periodic update",
         "It is off or out of coverage, and is not paged until it is heard from."},
    [REASON_REMOVED] = {"removed", "the subscription was removed",
                        "To let it in again: dunlin subscriber add {imsi} --k K --opc OPC"},
    [REASON_HSS_WANTS_REATTACH] = {"hss_wants_reattach", "its HSS wants it to attach again", NULL},
    [REASON_MOVED] = {"moved", "the phone has moved to the MME of another core", NULL},

    [REASON_EMERGENCY_OFF] = {"emergency_off", "the core offers no emergency service",
                              "To offer it, set emergency.admit and emergency.apn."},
    [REASON_EMERGENCY_NEEDS_SIM] = {"emergency_needs_sim",
                                    "the phone has no SIM, and emergency service needs one here",
                                    "To serve such phones, set emergency.admit: all"},
    [REASON_EMERGENCY_ONLY] = {"emergency_only",
                               "the phone is attached for emergency service alone",
                               "For any other service it must detach, and attach again."},
    [REASON_EMERGENCY_APN] = {"emergency_apn", "APN {it} is for emergency requests alone",
                              "Set another APN in the phone, or in its subscription."},

    [REASON_ASLEEP] = {"asleep", "the device is in power saving mode",
                       "It cannot be paged until it is heard from. To keep its data until then, "
                       "set power_saving.max_buffering."},
    [REASON_BETWEEN_WINDOWS] = {"between_windows",
                                "the device is in extended DRX, and not listening now",
                                "It is paged in its next window. For shorter waits, lower "
                                "power_saving.max_cycle."},

    [REASON_NO_MSC] = {"no_msc", "no MSC serves tracking area {it}, so it has no SMS or CS calls",
                       "Add the tracking area to one of the location_areas in mscs."},
    [REASON_MSC_REFUSED] = {"msc_refused", "the MSC refused it SMS and CS calls, with cause #{it}",
                            "Check the subscription in the MSC's HLR."},
    [REASON_MSC_UNREACHABLE] = {"msc_unreachable",
                                "the MSC did not answer, so it has no SMS or CS calls",
                                "Check that the MSC runs, and its address in mscs."},
    [REASON_NOT_REGISTERED_FOR_CALLS] = {"not_registered_for_calls",
                                         "the phone is not registered at an MSC for calls",
                                         "It needs a combined attach, at an MSC without sms_only."},
    [REASON_CALL_CANCELLED] = {"call_cancelled", "the call had ended when the phone answered",
                               NULL},

    [REASON_NOT_IN_CSG] =
        {"not_in_csg", "the cell is closed to all but the members of CSG {it}",
         "To let it in, add that group to its others: dunlin subscriber set {imsi} --csg {it}"},
    [REASON_CSG_EXPIRED] =
        {"csg_expired", "its membership of CSG {it} has expired",
         "To renew it, give that group with its others: dunlin subscriber set {imsi} --csg {it}"},
    [REASON_RELAYS_OFF] = {"relays_off", "it is a relay node, and the core serves none",
                           "To serve them, set relay_nodes: true"},
    [REASON_NOT_A_RELAY] = {"not_a_relay", "its subscription does not let it act as a relay node",
                            "To let it: dunlin subscriber set {imsi} --relay"},
    [REASON_NO_DONOR_GATEWAY] = {"no_donor_gateway",
                                 "it is a relay node, and its donor eNodeB named no gateway",
                                 "Check the donor eNodeB's settings for relay nodes."},
    [REASON_OTHER_DONOR] = {"other_donor",
                            "it is a relay node, and cannot take its session from its donor eNodeB",
                            "It has to attach again at the new eNodeB."},
    [REASON_GATEWAY_LEFT] = {"gateway_left",
                             "its gateway for APN {it} is no longer the right one where it is "
                             "(SIPTO), so it has to connect again",
                             NULL},
    [REASON_NO_LOCAL_GATEWAY] =
        {"no_local_gateway",
         "APN {it} is for local IP access alone, and its cell names no "
         "gateway that this core can reach",
         "Check the home cell's L-GW, and that gtp.address is of its family."},
    [REASON_LIPA_NOT_ALLOWED] = {"lipa_not_allowed",
                                 "it may not reach APN {it} by local IP access in this cell",
                                 "To let it, give the APN lipa=only or conditional, and the cell's "
                                 "group the APN: dunlin subscriber set {imsi} --csg ID,lipa={it}"},
    [REASON_LIPA_LEFT] = {"lipa_left", "it has left the home cell that has the gateway of APN {it}",
                          NULL},
    [REASON_LIPA_HANDOVER] = {"lipa_handover",
                              "its home cell had not released its local connection to APN {it}",
                              "The cell must have its L-GW do that before any handover."},

    [REASON_OTHER_OPERATOR] = {"other_operator", "the operator of PLMN {it} does not serve it",
                               "The phone should select its own network. Or add its IMSI to that "
                               "operator's imsi_prefixes in the configuration."},
    [REASON_APN_OF_OTHER_OPERATOR] = {"apn_of_other_operator",
                                      "the operator that it has selected does not offer APN {it}",
                                      "Add the APN to that operator's apns in the configuration."},
};

const struct procedure_words *procedure_words(unsigned procedure)
{
    return &procedures[procedure < PROCEDURE_COUNT ? procedure : NO_PROCEDURE];
}

const struct reason_words *reason_words(unsigned reason)
{
    return &reasons[reason < REASON_COUNT && reasons[reason].name ? reason : NO_REASON];
}

/* In one pass, so that braces in a detail stay as they are. */
struct wording reason_fill(const char *words, const char *detail, const char *imsi)
{
    struct wording filled = {""};

    for (const char *brace; (brace = strchr(words, '{')); words = strchr(brace, '}') + 1)
        text_append(filled.text, sizeof filled.text, "%.*s%s", (int)(brace - words), words,
                    strncmp(brace, "{it}", strlen("{it}")) == 0 ? detail : imsi);
    text_append(filled.text, sizeof filled.text, "%s", words);
    return filled;
}

struct label cause_text(uint16_t cause)
{
    struct label label = {""};
    uint8_t number = (uint8_t)cause;

    if (cause & ESM_CAUSES)
        snprintf(label.text, sizeof label.text, "ESM cause #%u, %s", number,
                 esm_cause_name(number));
    else if (cause == number)
        snprintf(label.text, sizeof label.text, "EMM cause #%u, %s", number,
                 emm_cause_name(number));
    else
        text_append(label.text, sizeof label.text, "S1AP cause #%u, %s", number,
                    s1ap_cause_text(cause).text);
    return label;
}
