/* A sample of every message: as tshark reads it, as we read it, and damaged. */
#include "support/tshark.h"

#include <stdlib.h>

#include "common/wire/s1ap/s1ap.h"

// clang-format off
#define ALL(array) {(array), ARRAY_SIZE(array)}
#define TEXT(text) {(const uint8_t *)(text), sizeof(text) - 1}
#define PLMN {311, 280, 3}
#define IDS .mme_ue_id = 4000000000, .enb_ue_id = 0xffffff, .has_mme_ue_id = true, .has_enb_ue_id = true
#define NAS .nas = ALL(emm_status)
#define S_TMSI .has_s_tmsi = true, .s_tmsi = {26, 0xc0000001}
// clang-format on

static const uint8_t emm_status[] = {0x07, 0x60, 0x6f};
static const uint8_t capability[] = {0x00, 0x10, 0x00, 0x00}; /* of no radio at all */
static const uint8_t key[S1AP_KEY_SIZE] = {0xaa, [31] = 0xbb};
static const uint8_t mme_codes[] = {26};
static const uint16_t codes[] = {0x8001, 2};
static const struct plmn plmns[] = {PLMN, {1, 1, 2}};
static const struct tai tais[] = {{PLMN, 1}, {PLMN, 2}};
static const struct s1ap_supported_ta tas[] = {{1, ALL(plmns)}, {0xfffe, {plmns, 1}}};
static const struct s1ap_served_gummei gummeis[] = {{ALL(plmns), ALL(codes), ALL(mme_codes)}};
static const struct s1ap_forbidden_areas areas[] = {{PLMN, ALL(codes)}};
static const struct s1ap_ie_error ie_errors[] = {{S1AP_NOTIFY, 300, false},
                                                 {S1AP_REJECT, 26, true}};
static const struct s1ap_connection connections[] = {
    {true, true, 0, 2}, {true, false, 70000, 0}, {false, true, 0, 3}};
static const struct s1ap_erab with_no_new_uplink = {
    .id = 5, .qos = {.qci = 9}, .nas = {(const uint8_t *)"\x07\x60\x6f", 3}};
static const struct s1ap_erab failed[] = {{.id = 7, .cause = S1AP_CAUSE_QCI_NOT_SUPPORTED}};
static const struct s1ap_erab erabs[] = {
    {.id = 5,
     .qos = {.qci = 9, .arp = {15, false, true}},
     .tunnel = {{4, {10, 0, 0, 1}}, 0x01020304},
     NAS},
    {.id = 6,
     .qos = {1, {2, true, false}, {1, 2}, {3, 4}},
     .tunnel = {{16, {0xfd, [15] = 2}}, 6},
     NAS},
    {.id = 15,
     .qos = {.qci = 200, .arp.priority = 1, .guaranteed.downlink = 5},
     .tunnel = {{4, {10, 0, 0, 3}}, UINT32_MAX},
     .also_ipv6 = {16, {0xfd, [15] = 3}}},
};

static const struct s1ap_erab forwarded[] = {{.id = 5,
                                              .tunnel = {{4, {10, 0, 0, 1}}, 1},
                                              .downlink_forwarding = {{4, {10, 0, 0, 2}}, 2},
                                              .uplink_forwarding = {{16, {0xfd, [15] = 3}}, 3}},
                                             {.id = 6, .tunnel = {{4, {10, 0, 0, 1}}, 4}}};

/* The least that each container can hold, and a request for the X2 address of eNodeB 0xabcde. */
static const uint8_t to_target[] = {0x00, 0x02, 0x00, 0x00, 0x00, 0x13, 0x21,
                                    0x08, 0x00, 0x00, 0x00, 0x10, 0x40};
static const uint8_t to_source[] = {0x00, 0x01, 0x80};
static const uint8_t pdcp_status[] = {0x00, 0x00, 0x00, 0x59, 0x40, 0x0b, 0x05, 0x00, 0x00,
                                      0x07, 0x00, 0x00, 0x00, 0x00, 0x09, 0x00, 0x00};
static const uint8_t son_request[] = {0x00, 0x13, 0x21, 0x08, 0x00, 0xab, 0xcd, 0xe0, 0x13,
                                      0x21, 0x08, 0x00, 0x07, 0x00, 0x13, 0x21, 0x08, 0x00,
                                      0x00, 0x00, 0x10, 0x13, 0x21, 0x08, 0x00, 0x08, 0x00};

/* Tshark lists a UE id twice when it is part of a larger IE. */
static const struct sample {
    struct s1ap_message message;
    const char *expected;
} samples[] = {
    {{.type = S1AP_S1_SETUP_REQUEST,
      .enb = {PLMN, S1AP_MACRO_ENB, 0xabcde},
      .name = TEXT("mast 1"),
      .supported_tas = ALL(tas),
      .paging_drx = 256},
     "s1ap.S1SetupRequest_element=1; s1ap.macroENB_ID=abcde0; s1ap.ENBname=mast 1; "
     "s1ap.tAC=1,65534; s1ap.pLMNidentity=132108; s1ap.PLMNidentity=132108,00f110,132108; "
     "s1ap.PagingDRX=3"},
    {{.type = S1AP_S1_SETUP_REQUEST,
      .enb = {PLMN, S1AP_HOME_ENB, 0xabcdef1},
      .supported_tas = ALL(tas),
      .paging_drx = 32},
     "s1ap.S1SetupRequest_element=1; s1ap.homeENB_ID=abcdef10"},
    {{.type = S1AP_S1_SETUP_REQUEST,
      .enb = {PLMN, S1AP_SHORT_MACRO_ENB, 0x3ffff},
      .supported_tas = ALL(tas),
      .paging_drx = 32},
     "s1ap.S1SetupRequest_element=1; s1ap.short_macroENB_ID=ffffc0"},
    {{.type = S1AP_S1_SETUP_REQUEST,
      .enb = {PLMN, S1AP_LONG_MACRO_ENB, 0x1fffff},
      .supported_tas = ALL(tas),
      .paging_drx = 32},
     "s1ap.S1SetupRequest_element=1; s1ap.long_macroENB_ID=fffff8"},
    {{.type = S1AP_S1_SETUP_RESPONSE,
      .name = TEXT("dunlin"),
      .served_gummeis = ALL(gummeis),
      .capacity = 200},
     "s1ap.S1SetupResponse_element=1; s1ap.MMEname=dunlin; s1ap.MME_Group_ID=32769,2; "
     "s1ap.MME_Code=26; s1ap.RelativeMMECapacity=200"},
    {{.type = S1AP_S1_SETUP_FAILURE,
      .cause = S1AP_CAUSE_UNKNOWN_PLMN,
      .time_to_wait = 10,
      .diagnostics.ies = ALL(ie_errors)},
     "s1ap.S1SetupFailure_element=1; s1ap.misc=5; s1ap.TimeToWait=3; s1ap.iE_ID=300,26; "
     "s1ap.typeOfError=0,1; s1ap.iECriticality=2,0"},
    {{.type = S1AP_ERROR_INDICATION,
      IDS,
      .cause = S1AP_CAUSE_SEMANTIC_ERROR,
      S_TMSI,
      .diagnostics = {true, true, true, 9, S1AP_UNSUCCESSFUL, S1AP_NOTIFY, ALL(ie_errors)}},
     "s1ap.ErrorIndication_element=1; s1ap.protocol=4; s1ap.procedureCode=15,9; "
     "s1ap.triggeringMessage=2; s1ap.procedureCriticality=2; s1ap.mMEC=26; s1ap.iE_ID=300,26; "
     "s1ap.typeOfError=0,1; s1ap.iECriticality=2,0"},
    {{.type = S1AP_RESET, .cause = S1AP_CAUSE_OM_INTERVENTION},
     "s1ap.Reset_element=1; s1ap.misc=3; s1ap.ResetType=0"},
    {{.type = S1AP_RESET,
      .cause = S1AP_CAUSE_TRANSPORT_UNSPECIFIED,
      .connections = ALL(connections)},
     "s1ap.Reset_element=1; s1ap.transport=1; s1ap.ResetType=1; "
     "s1ap.MME_UE_S1AP_ID=0,0,70000,70000; "
     "s1ap.ENB_UE_S1AP_ID=2,2,3,3"},
    {{.type = S1AP_RESET_ACKNOWLEDGE, .connections = ALL(connections)},
     "s1ap.ResetAcknowledge_element=1; s1ap.MME_UE_S1AP_ID=0,0,70000,70000; "
     "s1ap.ENB_UE_S1AP_ID=2,2,3,3"},
    {{.type = S1AP_OVERLOAD_START,
      .overload_action = S1AP_OVERLOAD_REJECT_DELAY_TOLERANT,
      .load_reduction = 99},
     "s1ap.OverloadStart_element=1; s1ap.overloadAction=4; s1ap.TrafficLoadReductionIndication=99"},
    {{.type = S1AP_OVERLOAD_STOP}, "s1ap.OverloadStop_element=1; s1ap.protocolIEs=0"},
    {{.type = S1AP_PAGING,
      .ue_identity_index = 1023,
      S_TMSI,
      .paging_drx = 64,
      .tais = ALL(tais),
      .paging_priority = 8},
     "s1ap.Paging_element=1; s1ap.UEIdentityIndexValue=ffc0; s1ap.m_TMSI=3221225473; "
     "s1ap.PagingDRX=1; s1ap.CNDomain=0; s1ap.tAC=1,2; s1ap.PagingPriority=7"},
    {{.type = S1AP_PAGING, .imsi = 1001010123456789, .cs_domain = true, .tais = ALL(tais)},
     "s1ap.Paging_element=1; e212.imsi=001010123456789; s1ap.CNDomain=1; s1ap.m_TMSI="},
    {{.type = S1AP_ENB_CONFIGURATION_UPDATE, .supported_tas = ALL(tas), .paging_drx = 128},
     "s1ap.ENBConfigurationUpdate_element=1; s1ap.tAC=1,65534; s1ap.PagingDRX=2; s1ap.ENBname="},
    {{.type = S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE, .diagnostics.ies = ALL(ie_errors)},
     "s1ap.ENBConfigurationUpdateAcknowledge_element=1; s1ap.iE_ID=300,26; s1ap.typeOfError=0,1; "
     "s1ap.iECriticality=2,0"},
    {{.type = S1AP_ENB_CONFIGURATION_UPDATE_FAILURE,
      .cause = S1AP_CAUSE_MISC_UNSPECIFIED,
      .time_to_wait = 60},
     "s1ap.ENBConfigurationUpdateFailure_element=1; s1ap.misc=4; s1ap.TimeToWait=5"},
    {{.type = S1AP_MME_CONFIGURATION_UPDATE, .served_gummeis = ALL(gummeis), .has_capacity = true},
     "s1ap.MMEConfigurationUpdate_element=1; s1ap.MME_Code=26; s1ap.RelativeMMECapacity=0"},
    {{.type = S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE},
     "s1ap.MMEConfigurationUpdateAcknowledge_element=1; s1ap.protocolIEs=0"},
    {{.type = S1AP_MME_CONFIGURATION_UPDATE_FAILURE, .cause = S1AP_CAUSE_PROTOCOL_UNSPECIFIED},
     "s1ap.MMEConfigurationUpdateFailure_element=1; s1ap.protocol=6"},
    {{.type = S1AP_INITIAL_UE_MESSAGE,
      .enb_ue_id = 256,
      NAS,
      .tai = {PLMN, 7},
      .ecgi = {PLMN, 0xabcdef1},
      .rrc_cause = S1AP_RRC_MO_VOICE_CALL,
      S_TMSI,
      .gummei = {PLMN, 2, 3}},
     "s1ap.InitialUEMessage_element=1; s1ap.ENB_UE_S1AP_ID=256; s1ap.NAS_PDU=07606f; s1ap.tAC=7; "
     "s1ap.CellIdentity=0x0abcdef1; s1ap.RRC_Establishment_Cause=6; s1ap.mMEC=26; "
     "s1ap.mME_Group_ID=2; s1ap.mME_Code=3"},
    {{.type = S1AP_UPLINK_NAS_TRANSPORT, IDS, NAS, .tai = {PLMN, 7}, .ecgi = {PLMN, 0xabcdef1}},
     "s1ap.UplinkNASTransport_element=1; s1ap.MME_UE_S1AP_ID=4000000000; "
     "s1ap.ENB_UE_S1AP_ID=16777215; s1ap.NAS_PDU=07606f; s1ap.tAC=7; "
     "s1ap.CellIdentity=0x0abcdef1; e212.tai.mcc=311; e212.tai.mnc=280"},
    {{.type = S1AP_DOWNLINK_NAS_TRANSPORT,
      IDS,
      NAS,
      .restrictions = {PLMN, S1AP_FORBID_GERAN_AND_UTRAN, ALL(plmns), ALL(areas), ALL(areas)}},
     "s1ap.DownlinkNASTransport_element=1; s1ap.servingPLMN=132108; "
     "s1ap.PLMNidentity=132108,00f110; s1ap.TAC=32769,2; s1ap.LAC=32769,2; "
     "s1ap.forbiddenInterRATs=4"},
    {{.type = S1AP_NAS_NON_DELIVERY_INDICATION,
      IDS,
      NAS,
      .cause = S1AP_CAUSE_X2_HANDOVER_TRIGGERED},
     "s1ap.NASNonDeliveryIndication_element=1; s1ap.NAS_PDU=07606f; s1ap.radioNetwork=35"},
    {{.type = S1AP_INITIAL_CONTEXT_SETUP_REQUEST,
      IDS,
      .has_ue_ambr = true,
      .ue_ambr = {1000, 20000000000},
      .erabs = ALL(erabs),
      .security_capabilities = {0xe000, 0x4000},
      .security_key = ALL(key),
      .restrictions.serving_plmn = PLMN,
      .masked_imeisv = 0x3534900612ffff07},
     "s1ap.InitialContextSetupRequest_element=1; s1ap.uEaggregateMaximumBitRateUL=1000; "
     "s1ap.uEaggregateMaximumBitRateDL=10000000000; s1ap.e_RAB_ID=5,6,15; s1ap.qCI=9,1,200; "
     "s1ap.priorityLevel=15,2,1; s1ap.pre_emptionCapability=0,1,0; "
     "s1ap.pre_emptionVulnerability=1,0,0; s1ap.e_RAB_MaximumBitrateUL=1,0; "
     "s1ap.e_RAB_MaximumBitrateDL=2,0; s1ap.e_RAB_GuaranteedBitrateUL=3,0; "
     "s1ap.e_RAB_GuaranteedBitrateDL=4,5; s1ap.transportLayerAddressIPv4=10.0.0.1,10.0.0.3; "
     "s1ap.transportLayerAddressIPv6=fd00::2,fd00::3; s1ap.gTP_TEID=01020304,00000006,ffffffff; "
     "s1ap.nAS_PDU=07606f,07606f; s1ap.encryptionAlgorithms=e000; "
     "s1ap.integrityProtectionAlgorithms=4000; s1ap.Masked_IMEISV=3534900612ffff07"},
    {{.type = S1AP_INITIAL_CONTEXT_SETUP_RESPONSE,
      IDS,
      .erabs = ALL(erabs),
      .failed_erabs = ALL(failed)},
     "s1ap.InitialContextSetupResponse_element=1; s1ap.e_RAB_ID=5,6,15,7; "
     "s1ap.gTP_TEID=01020304,00000006,ffffffff; s1ap.radioNetwork=37"},
    {{.type = S1AP_INITIAL_CONTEXT_SETUP_FAILURE, IDS, .cause = S1AP_CAUSE_DISCONTINUOUS_COVERAGE},
     "s1ap.InitialContextSetupFailure_element=1; s1ap.radioNetwork=44"},
    {{.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST,
      IDS,
      .has_ue_ambr = true,
      .ue_ambr = {1000, 20000000000},
      .security_key = ALL(key)},
     "s1ap.UEContextModificationRequest_element=1; s1ap.uEaggregateMaximumBitRateUL=1000; "
     "s1ap.uEaggregateMaximumBitRateDL=10000000000; "
     "s1ap.SecurityKey=aa000000000000000000000000000000000000000000000000000000000000bb"},
    {{.type = S1AP_UE_CONTEXT_MODIFICATION_RESPONSE, IDS},
     "s1ap.UEContextModificationResponse_element=1; s1ap.MME_UE_S1AP_ID=4000000000; "
     "s1ap.ENB_UE_S1AP_ID=16777215"},
    {{.type = S1AP_UE_CONTEXT_MODIFICATION_FAILURE,
      IDS,
      .cause = S1AP_CAUSE_CSG_SUBSCRIPTION_EXPIRY},
     "s1ap.UEContextModificationFailure_element=1; s1ap.nas=4"},
    {{.type = S1AP_UE_CONTEXT_RELEASE_REQUEST, IDS, .cause = S1AP_CAUSE_USER_INACTIVITY},
     "s1ap.UEContextReleaseRequest_element=1; s1ap.radioNetwork=20"},
    {{.type = S1AP_UE_CONTEXT_RELEASE_COMMAND, IDS, .cause = S1AP_CAUSE_DETACH},
     "s1ap.UEContextReleaseCommand_element=1; s1ap.UE_S1AP_IDs=0; "
     "s1ap.ENB_UE_S1AP_ID=16777215,16777215; "
     "s1ap.nas=2"},
    {{.type = S1AP_UE_CONTEXT_RELEASE_COMMAND, .mme_ue_id = 5, .cause = S1AP_CAUSE_NORMAL_RELEASE},
     "s1ap.UEContextReleaseCommand_element=1; s1ap.UE_S1AP_IDs=1; s1ap.MME_UE_S1AP_ID=5,5; "
     "s1ap.nas=0"},
    {{.type = S1AP_UE_CONTEXT_RELEASE_COMPLETE, IDS, .tai = {PLMN, 7}, .ecgi = {PLMN, 0xabcdef1}},
     "s1ap.UEContextReleaseComplete_element=1; s1ap.tAC=7; s1ap.CellIdentity=0x0abcdef1"},
    {{.type = S1AP_UE_CAPABILITY_INFO_INDICATION, IDS, .radio_capability = ALL(capability)},
     "s1ap.UECapabilityInfoIndication_element=1; s1ap.UERadioCapability=00100000"},
    {{.type = S1AP_ERAB_SETUP_REQUEST,
      IDS,
      .has_ue_ambr = true,
      .ue_ambr = {1000, 20000000000},
      .erabs = {erabs, 2}},
     "s1ap.E_RABSetupRequest_element=1; s1ap.uEaggregateMaximumBitRateUL=1000; "
     "s1ap.uEaggregateMaximumBitRateDL=10000000000; s1ap.e_RAB_ID=5,6; s1ap.qCI=9,1; "
     "s1ap.gTP_TEID=01020304,00000006; s1ap.nAS_PDU=07606f,07606f"},
    {{.type = S1AP_ERAB_SETUP_RESPONSE, IDS, .erabs = {erabs, 1}, .failed_erabs = ALL(failed)},
     "s1ap.E_RABSetupResponse_element=1; s1ap.e_RAB_ID=5,7; "
     "s1ap.transportLayerAddressIPv4=10.0.0.1; s1ap.id=0,8,28,39,29,35"},
    {{.type = S1AP_ERAB_MODIFY_REQUEST, IDS, .erabs = {erabs, 2}},
     "s1ap.E_RABModifyRequest_element=1; s1ap.e_RAB_ID=5,6; s1ap.qCI=9,1; "
     "s1ap.nAS_PDU=07606f,07606f; s1ap.id=0,8,30,36,185,36,185"},
    {{.type = S1AP_ERAB_MODIFY_REQUEST, IDS, .erabs = {&with_no_new_uplink, 1}},
     "s1ap.e_RAB_ID=5; s1ap.id=0,8,30,36"},
    {{.type = S1AP_ERAB_MODIFY_RESPONSE, IDS, .erabs = {erabs, 1}, .failed_erabs = ALL(failed)},
     "s1ap.E_RABModifyResponse_element=1; s1ap.e_RAB_ID=5,7; s1ap.id=0,8,31,37,32,35"},
    {{.type = S1AP_ERAB_RELEASE_COMMAND,
      IDS,
      .has_ue_ambr = true,
      .ue_ambr = {1000, 20000000000},
      .erabs = ALL(failed),
      NAS},
     "s1ap.E_RABReleaseCommand_element=1; s1ap.uEaggregateMaximumBitRateUL=1000; "
     "s1ap.uEaggregateMaximumBitRateDL=10000000000; s1ap.e_RAB_ID=7; s1ap.NAS_PDU=07606f"},
    {{.type = S1AP_ERAB_RELEASE_RESPONSE,
      IDS,
      .erabs = {erabs, 1},
      .failed_erabs = ALL(failed),
      .tai = {PLMN, 7},
      .ecgi = {PLMN, 0xabcdef1}},
     "s1ap.E_RABReleaseResponse_element=1; s1ap.e_RAB_ID=5,7; s1ap.id=0,8,69,15,34,35,189"},
    {{.type = S1AP_ERAB_RELEASE_INDICATION, IDS, .erabs = ALL(failed)},
     "s1ap.E_RABReleaseIndication_element=1; s1ap.e_RAB_ID=7; s1ap.radioNetwork=37; "
     "s1ap.id=0,8,110,35"},
    {{.type = S1AP_PATH_SWITCH_REQUEST,
      IDS,
      .erabs = ALL(forwarded),
      .tai = {PLMN, 7},
      .ecgi = {PLMN, 0xabcdef1},
      .security_capabilities = {0xe000, 0x4000},
      .gummei = {PLMN, 2, 3}},
     "s1ap.PathSwitchRequest_element=1; s1ap.id=8,22,23,23,88,100,67,107,157; "
     "s1ap.MME_UE_S1AP_ID=4000000000; s1ap.gTP_TEID=00000001,00000004; s1ap.mME_Code=3"},
    {{.type = S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE,
      IDS,
      .has_ue_ambr = true,
      .uplink_erabs = ALL(forwarded),
      .erabs = ALL(failed),
      .next_hop = ALL(key),
      .next_hop_count = 7,
      .restrictions.serving_plmn = PLMN,
      .has_security_capabilities = true},
     "s1ap.PathSwitchRequestAcknowledge_element=1; s1ap.id=0,8,66,95,94,94,33,35,40,41,107; "
     "s1ap.e_RAB_ID=5,6,7; s1ap.nextHopChainingCount=7; "
     "s1ap.nextHopParameter=aa000000000000000000000000000000000000000000000000000000000000bb"},
    {{.type = S1AP_PATH_SWITCH_REQUEST_FAILURE, IDS, .cause = S1AP_CAUSE_UNKNOWN_MME_UE_ID},
     "s1ap.PathSwitchRequestFailure_element=1; s1ap.radioNetwork=13"},
    {{.type = S1AP_HANDOVER_REQUIRED,
      IDS,
      .cause = S1AP_CAUSE_TIME_CRITICAL_HANDOVER,
      .target = {{PLMN, S1AP_MACRO_ENB, 0xabcde}, {PLMN, 7}},
      .direct_forwarding = true,
      .container = ALL(to_target)},
     "s1ap.HandoverRequired_element=1; s1ap.HandoverType=0; s1ap.macroENB_ID=abcde0; s1ap.tAC=7; "
     "s1ap.Direct_Forwarding_Path_Availability=0; s1ap.CellIdentity=0x00000001"},
    {{.type = S1AP_HANDOVER_COMMAND,
      IDS,
      .erabs = ALL(forwarded),
      .failed_erabs = ALL(failed),
      .container = ALL(to_source)},
     "s1ap.HandoverCommand_element=1; s1ap.id=0,8,1,12,14,14,13,35,123; s1ap.dL_gTP_TEID=00000002; "
     "s1ap.uL_GTP_TEID=00000003; s1ap.transportLayerAddressIPv6=fd00::3"},
    {{.type = S1AP_HANDOVER_PREPARATION_FAILURE, IDS, .cause = S1AP_CAUSE_UNKNOWN_TARGET_ID},
     "s1ap.HandoverPreparationFailure_element=1; s1ap.radioNetwork=11"},
    {{.type = S1AP_HANDOVER_REQUEST,
      .mme_ue_id = 5,
      .cause = S1AP_CAUSE_TIME_CRITICAL_HANDOVER,
      .erabs = ALL(erabs),
      .container = ALL(to_target),
      .restrictions.serving_plmn = PLMN,
      .next_hop = ALL(key),
      .next_hop_count = 2,
      .masked_imeisv = 0x1234},
     "s1ap.HandoverRequest_element=1; s1ap.id=0,1,2,66,53,27,27,27,104,107,41,40,192; "
     "s1ap.qCI=9,1,200; s1ap.gTP_TEID=01020304,00000006,ffffffff; s1ap.nextHopChainingCount=2"},
    {{.type = S1AP_HANDOVER_REQUEST_ACKNOWLEDGE,
      IDS,
      .erabs = ALL(forwarded),
      .failed_erabs = ALL(failed),
      .container = ALL(to_source)},
     "s1ap.HandoverRequestAcknowledge_element=1; s1ap.id=0,8,18,20,20,19,21,123; "
     "s1ap.gTP_TEID=00000001,00000004; s1ap.dL_gTP_TEID=00000002; s1ap.uL_GTP_TEID=00000003"},
    {{.type = S1AP_HANDOVER_FAILURE, .mme_ue_id = 5, .cause = S1AP_CAUSE_CELL_NOT_AVAILABLE},
     "s1ap.HandoverFailure_element=1; s1ap.radioNetwork=10"},
    {{.type = S1AP_HANDOVER_NOTIFY, IDS, .tai = {PLMN, 7}, .ecgi = {PLMN, 0xabcdef1}},
     "s1ap.HandoverNotify_element=1; s1ap.tAC=7; s1ap.CellIdentity=0x0abcdef1"},
    {{.type = S1AP_HANDOVER_CANCEL, IDS, .cause = S1AP_CAUSE_HANDOVER_CANCELLED},
     "s1ap.HandoverCancel_element=1; s1ap.radioNetwork=4"},
    {{.type = S1AP_HANDOVER_CANCEL_ACKNOWLEDGE, IDS},
     "s1ap.HandoverCancelAcknowledge_element=1; s1ap.id=0,8"},
    {{.type = S1AP_ENB_STATUS_TRANSFER, IDS, .container = ALL(pdcp_status)},
     "s1ap.ENBStatusTransfer_element=1; s1ap.e_RAB_ID=5; s1ap.pDCP_SN=7,9"},
    {{.type = S1AP_MME_STATUS_TRANSFER, IDS, .container = ALL(pdcp_status)},
     "s1ap.MMEStatusTransfer_element=1; s1ap.e_RAB_ID=5; s1ap.pDCP_SN=7,9"},
    {{.type = S1AP_ENB_CONFIGURATION_TRANSFER, .container = ALL(son_request)},
     "s1ap.ENBConfigurationTransfer_element=1; s1ap.id=129; s1ap.macroENB_ID=abcde0,000010"},
    {{.type = S1AP_MME_CONFIGURATION_TRANSFER, .container = ALL(son_request)},
     "s1ap.MMEConfigurationTransfer_element=1; s1ap.id=130; s1ap.tAC=7,8"},
    {{.type = S1AP_LOCATION_REPORTING_CONTROL, IDS, .location_request = S1AP_REPORT_NO_MORE},
     "s1ap.LocationReportingControl_element=1; s1ap.eventType=2; s1ap.reportArea=0"},
    {{.type = S1AP_LOCATION_REPORT,
      IDS,
      .tai = {PLMN, 7},
      .ecgi = {PLMN, 0xabcdef1},
      .location_request = S1AP_REPORT_ONCE},
     "s1ap.LocationReport_element=1; s1ap.id=0,8,100,67,98; s1ap.eventType=0"},
    {{.type = S1AP_LOCATION_REPORTING_FAILURE, IDS, .cause = S1AP_CAUSE_CELL_NOT_AVAILABLE},
     "s1ap.LocationReportingFailureIndication_element=1; s1ap.radioNetwork=10"},
    {{.type = S1AP_TRACE_START,
      IDS,
      .trace = {{{PLMN, MAX_TRACE_ID}, 9}, 0x40, TRACE_LAST_DEPTH, {IPV4_SIZE, {192, 0, 2, 9}}}},
     "s1ap.TraceStart_element=1; s1ap.traceDepth=5; s1ap.transportLayerAddressIPv4=192.0.2.9"},
    {{.type = S1AP_DEACTIVATE_TRACE, IDS, .trace.id = {{PLMN, 1}, 9}},
     "s1ap.DeactivateTrace_element=1; s1ap.id=0,8,86"},
    {{.type = S1AP_TRACE_FAILURE_INDICATION,
      IDS,
      .trace.id = {{PLMN, 1}, 9},
      .cause = S1AP_CAUSE_CELL_NOT_AVAILABLE},
     "s1ap.TraceFailureIndication_element=1; s1ap.id=0,8,86,2"},
};

static struct s1ap_scratch scratch;

/* In memory of exactly its size, so that ASan sees any read past the end. */
static uint8_t *copy_of(struct bytes bytes)
{
    return memcpy(must_alloc(max_u64(bytes.size, 1)), bytes.data, bytes.size);
}

static struct bytes encode(const struct s1ap_message *message)
{
    static uint8_t buffer[70000];
    struct writer writer = WRITER_OF(buffer);

    s1ap_encode(&writer, message);
    assert_false(writer.failed);
    return hex(hex_of(written(&writer)));
}

TEST(tshark_reads_every_message)
{
    struct tshark_case cases[ARRAY_SIZE(samples)];
    bool covered[S1AP_TYPE_COUNT] = {[S1AP_UNKNOWN_MESSAGE] = true};

    for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
        cases[i] = (struct tshark_case){encode(&samples[i].message), samples[i].expected};
        covered[samples[i].message.type] = true;
    }
    FOR_EACH (type, covered)
        assert_true(*type);
    tshark_expect("s1ap", cases, ARRAY_SIZE(cases));
}

TEST(every_message_survives_a_round_trip)
{
    FOR_EACH (sample, samples) {
        struct bytes pdu = encode(&sample->message);
        struct s1ap_message message;
        struct s1ap_result result = s1ap_decode(pdu, &message, &scratch);

        assert_int_equal(result.status, S1AP_OK);
        assert_int_equal(result.cause, S1AP_CAUSE_NONE);
        assert_int_equal(message.type, sample->message.type);
        assert_int_equal(message.has_mme_ue_id, sample->message.mme_ue_id != 0);
        assert_int_equal(message.has_enb_ue_id, sample->message.enb_ue_id != 0);
        assert_bytes(encode(&message), pdu);
    }
}

TEST(a_configuration_transfer_shows_its_target)
{
    struct s1ap_message message = {.type = S1AP_ENB_CONFIGURATION_TRANSFER,
                                   .container = ALL(son_request)};
    struct s1ap_global_enb_id enb = {PLMN, S1AP_MACRO_ENB, 0xabcde};

    assert_int_equal(s1ap_decode(encode(&message), &message, &scratch).status, S1AP_OK);
    assert_int_equal(message.target.tai.tac, 7);
    assert_int_equal(s1ap_enb_key(message.target.enb), s1ap_enb_key(enb));
    enb.kind = S1AP_LONG_MACRO_ENB;
    assert_int_not_equal(s1ap_enb_key(message.target.enb), s1ap_enb_key(enb));
}

TEST(a_huge_radio_capability_travels_in_fragments)
{
    static const size_t sizes[] = {16350, 16380, 16384, 32768, 65000};
    static uint8_t huge[65000] = {0x00, 0x10};
    struct tshark_case cases[ARRAY_SIZE(sizes)];

    for (size_t i = sizeof capability; i < sizeof huge; i++)
        huge[i] = (uint8_t)hash_u64(i);
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct s1ap_message message = {.type = S1AP_INITIAL_CONTEXT_SETUP_REQUEST,
                                       .erabs = ALL(erabs),
                                       .security_key = ALL(key),
                                       .radio_capability = {huge, sizes[i]},
                                       .masked_imeisv = 0x1234};

        cases[i] = (struct tshark_case){encode(&message), "s1ap.Masked_IMEISV=0000000000001234"};
        assert_int_equal(s1ap_decode(cases[i].pdu, &message, &scratch).status, S1AP_OK);
        assert_true(bytes_equal(message.radio_capability, (struct bytes){huge, sizes[i]}));
        assert_bytes(message.security_key, BYTES_OF(key));
        assert_int_equal(message.masked_imeisv, 0x1234);
    }
    tshark_expect("s1ap", cases, ARRAY_SIZE(cases));
}

TEST(every_truncation_fails_both_ways)
{
    FOR_EACH (sample, samples) {
        struct bytes pdu = encode(&sample->message);

        for (size_t size = 0; size < pdu.size; size++) {
            uint8_t *part = copy_of((struct bytes){pdu.data, size});
            struct writer writer = {.data = part, .capacity = size};
            struct s1ap_message message;

            assert_int_equal(s1ap_decode((struct bytes){part, size}, &message, &scratch).status,
                             S1AP_TRANSFER_SYNTAX_ERROR);
            s1ap_encode(&writer, &sample->message);
            assert_true(writer.failed);
            free(part);
        }
    }
}

/* Whatever came, the answer to it can be sent; and what we accepted and can encode, we accept. */
static enum s1ap_status digest(struct bytes pdu)
{
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);
    struct s1ap_message message;
    struct s1ap_message reply;
    struct s1ap_result result = s1ap_decode(pdu, &message, &scratch);

    if (s1ap_error_reply(&result, &message, &reply)) {
        s1ap_encode(&writer, &reply);
        assert_false(writer.failed);
    } else if (result.status == S1AP_OK) {
        s1ap_encode(&writer, &message);
    }
    if (writer.size && !writer.failed)
        assert_int_equal(s1ap_decode(written(&writer), &message, &scratch).status, S1AP_OK);
    return result.status;
}

TEST(mutations_do_no_harm)
{
    size_t outcomes[S1AP_ABSTRACT_SYNTAX_ERROR + 1] = {0};
    uint64_t draws = 0;

    FOR_EACH (sample, samples) {
        struct bytes pdu = encode(&sample->message);

        for (unsigned round = 0; round < 3000; round++) {
            uint8_t *mutant = copy_of(pdu);

            for (unsigned change = 0; change <= round % 3; change++) {
                uint64_t random = hash_u64(++draws);

                mutant[(random >> 8) % pdu.size] ^= round % 2 ? random : 1U << random % 8;
            }
            outcomes[digest((struct bytes){mutant, pdu.size})]++;
            free(mutant);
        }
    }
    FOR_EACH (count, outcomes)
        assert_true(*count > 1000);
}

TEST(an_imeisv_loses_the_end_of_its_serial_number)
{
    assert_int_equal(s1ap_mask_imeisv(digits_parse("0534900612345607", 16, 16)),
                     0x0534900612ffff07);
    assert_int_equal(s1ap_mask_imeisv(digits_parse("353490061234560", 15, 15)), 0);
}

TEST(names_for_logs)
{
    assert_string_equal(s1ap_type_name(S1AP_ERAB_SETUP_REQUEST), "E-RAB Setup Request");
    assert_string_equal(s1ap_cause_text(S1AP_CAUSE_USER_INACTIVITY).text,
                        "radioNetwork/user-inactivity");
    assert_string_equal(s1ap_cause_text(S1AP_CAUSE_NONE).text, "none");
}
