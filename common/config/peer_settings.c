/* The keys that are about other nodes, one row each. They fill the structs of peers.h. */
#include "common/config/rows.h"

#define PORT(member) AT(member), RANGE(number, 1, 65535)

/* clang-format off */

#define OWNER struct gtp_config
const struct setting gtp_settings[] = {
    {"address", AT(address), IS(address),
     OPTIONAL("This host's address for GTPv2-C, which is off without one")},
    {"advertised_address", AT(advertised_address), IS(address),
     OPTIONAL("That address as peers see it, if NAT makes it another")},
    {"peers", LIST(peers, peer_count), IS(prefix), LIVE,
     OPTIONAL("Who may talk to this core, besides the nodes in sgws, pgws and mmes")},
    {"retry", AT(retry_ms), RANGE(duration, 10, 60 * SECOND), LIVE,
     DEFAULT("2s", "T3-RESPONSE: a request with no answer is sent again after this long")},
    {"attempts", AT(attempts), RANGE(number, 1, 10), LIVE,
     DEFAULT("3", "N3-REQUESTS: how often a request is sent in all")},
    {"echo", AT(echo_ms), RANGE(duration, 0, HOUR),
     DEFAULT("60s", "How often each peer is checked; 0s for never")},
    {0},
};
#undef OWNER

#define OWNER struct node_config
#define NODE_ROWS                                                                             \
    {"address", AT(address), IS(address),                                                     \
     REQUIRED("Its address for GTPv2-C; gtp.address stands for this core's own")},            \
    {"weight", AT(weight), RANGE(number, 0, 65535),                                           \
     DEFAULT("100", "Its share of the choices; with 0, only when no other answers")},         \
    {"plmn", AT(plmn), IS(plmn), OPTIONAL("Its network, if not this core's")}
#define NODE_TACS                                                                             \
    {"tacs", LIST(tacs, tac_count), IS(tac), OPTIONAL("The tracking areas that it serves, if not all")}
#define NODE_APNS                                                                             \
    {"apns", LIST(apns, apn_count), IS(apn), OPTIONAL("The APNs that it serves, if not all")}

const struct setting sgw_settings[] = {NODE_ROWS, NODE_TACS, {0}};

const struct setting pgw_settings[] = {NODE_ROWS, NODE_APNS, {0}};

static const struct setting near_pgw_settings[] = {NODE_ROWS, NODE_TACS, NODE_APNS, {0}};

const struct setting mme_settings[] = {
    NODE_ROWS,
    NODE_TACS,
    {"group", AT(mme_group), RANGE(number, 0, 65535),
     OPTIONAL("The MME group ID in its GUTIs, if not the same as mme_group")},
    {"code", AT(mme_code), RANGE(number, 0, 255),
     OPTIONAL("The MME code in its GUTIs; else it stands for the whole group")},
    {0},
};
#undef OWNER

#define OWNER struct location_area
static const struct setting location_area_settings[] = {
    {"lac", AT(lac), RANGE(number, 1, 65533), REQUIRED("The location area code")},
    {"tacs", LIST(tacs, tac_count), IS(tac),
     OPTIONAL("The tracking areas in it; else all that no other location area names")},
    {0},
};
#undef OWNER

#define OWNER struct msc_config
const struct setting msc_settings[] = {
    {"address", AT(address), IS(address), REQUIRED("Its address for SGs")},
    {"port", PORT(port), DEFAULT("29118", "Its SCTP port")},
    {"local_address", AT(local_address), IS(address),
     OPTIONAL("This host's address towards it, if not the one that the routes give")},
    {"sms_only", AT(sms_only), IS(boolean),
     DEFAULT("false", "Whether it offers SMS but no CS fallback, as with no 2G or 3G radio")},
    {"location_areas", LIST(areas, area_count), .members = location_area_settings,
     REQUIRED("Those that it serves; MSCs that have the same one share its UEs")},
    {0},
};
#undef OWNER

#define OWNER struct tls_files
static const struct setting tls_settings[] = {
    {"certificate", AT(certificate), IS(file), OPTIONAL("The certificate for identity, in PEM")},
    {"key", AT(key), IS(file), OPTIONAL("Its private key, in PEM with no passphrase")},
    {"ca", AT(ca), IS(file), OPTIONAL("The authorities that sign the peers' certificates")},
    {0},
};
#undef OWNER

#define OWNER struct diameter_peer_config
static const struct setting diameter_peer_settings[] = {
    {"identity", AT(identity), IS(domain), REQUIRED("Its Origin-Host")},
    {"address", AT(address), IS(address),
     OPTIONAL("Where to connect; without it, this core waits for the peer")},
    {"port", PORT(port), OPTIONAL("Its port, if not 3868, or 5868 with TLS")},
    {"transport", AT(transport), CHOICE("tcp", "sctp"),
     DEFAULT("tcp", "How to connect; sctp needs a kernel that has it")},
    {"tls", AT(tls), IS(boolean), DEFAULT("false", "Whether the connection must use TLS")},
    {"priority", AT(priority), RANGE(number, 0, 255),
     DEFAULT("100", "Of the peers for a realm, the one with the lowest is tried first")},
    {"realms", LIST(realms, realm_count), IS(realms),
     OPTIONAL("The realms that it leads to, besides its own")},
    {0},
};
#undef OWNER

#define OWNER struct diameter_config
const struct setting diameter_settings[] = {
    {"identity", AT(identity), IS(domain),
     OPTIONAL("This core's Origin-Host; Diameter is off without one")},
    {"origin_host", AT(origin_host), IS(domain),
 OPTIONAL("In a pool, the Origin-Host of this machine's frontend, in place of identity")},
    {"realm", AT(realm), IS(domain),
     OPTIONAL("Its realm, if not the PLMN's epc.mncMNC.mccMCC.3gppnetwork.org")},
    {"address", AT(address), IS(address), OPTIONAL("Where it listens, if not on address")},
    {"port", PORT(port), DEFAULT("3868", "The port for connections without TLS")},
    {"tls_port", PORT(tls_port), OPTIONAL("The port for connections with TLS, if not 5868")},
    {"tls", AT(tls), .members = tls_settings, OPTIONAL("TLS, verified at both ends")},
    {"answer", AT(answer_ms), RANGE(duration, 10, 60 * SECOND),
     DEFAULT("3s", "How long a peer has to answer, before the next is tried")},
    {"watchdog", AT(watchdog_ms), RANGE(duration, 6 * SECOND, HOUR),
     DEFAULT("30s", "Tw: a connection that is silent for this long is checked")},
    {"reconnect", AT(reconnect_ms), RANGE(duration, SECOND, HOUR),
     DEFAULT("5s", "Tc: the time between attempts to connect")},
    {"hss_realm", AT(hss_realm), IS(domain), OPTIONAL("The realm of the HSS, if not this core's")},
    {"pcrf_realm", AT(pcrf_realm), IS(domain), OPTIONAL("Likewise for the PCRF")},
    {"eir_realm", AT(eir_realm), IS(domain), OPTIONAL("Likewise for the EIR")},
    {"ocs_realm", AT(ocs_realm), IS(domain), OPTIONAL("Likewise for the OCS")},
    {"zone_codes_are_tacs", AT(zone_codes_are_tacs), IS(boolean),
     DEFAULT("false", "On S6a within this network, a zone code is a forbidden tracking area's TAC")},
    {"peers", LIST(peers, peer_count), .members = diameter_peer_settings,
     OPTIONAL("The nodes that this core connects to or accepts")},
    {0},
};
#undef OWNER

#define OWNER struct partner_config
const struct setting partner_settings[] = {
    {"plmn", AT(plmn), IS(plmn), REQUIRED("The partner's identity, with which its IMSIs begin")},
    {"realm", AT(realm), IS(domain), OPTIONAL("Its Diameter realm, if not that of its PLMN")},
    {"local_breakout", AT(local_breakout), IS(boolean),
     DEFAULT("false", "Whether a roamer may use a P-GW of the visited network")},
    {"s9", AT(s9), IS(boolean),
     DEFAULT("false", "Whether, with local breakout, the home PCRF is asked")},
    {0},
};
#undef OWNER

#define OWNER struct local_network_config
static const struct setting local_network_settings[] = {
    {"id", AT(id), IS(domain), REQUIRED("The Local Home Network ID that its eNodeBs send")},
    {"address", AT(address), IS(address),
     REQUIRED("The GTPv2-C address of its gateway, which is both S-GW and P-GW")},
    {0},
};
#undef OWNER

#define OWNER struct sipto_config
const struct setting sipto_settings[] = {
    {"pgws", LIST(pgws.nodes, pgws.count), .members = near_pgw_settings,
     OPTIONAL("The P-GWs for SIPTO above the RAN")},
    {"local_networks", LIST(networks, network_count), .members = local_network_settings,
     OPTIONAL("The networks that have a stand-alone gateway")},
    {"apns", LIST(apns, apn_count), IS(apn),
     OPTIONAL("The APNs that are offloaded where an own subscriber's subscription does not say")},
    {"relocate", AT(relocate), IS(boolean),
     DEFAULT("true", "Whether a UE that has updated in another P-GW's area must connect again")},
    {0},
};
#undef OWNER

#define OWNER struct eir_config
const struct setting eir_settings[] = {
    {"check", AT(check), CHOICE("none", "list", "s13"),
     DEFAULT("none", "Whether the MME checks IMEIs: by the lists below, or with an EIR")},
    {"blocked", LIST(blocked.prefixes, blocked.count), IS(imei_prefix),
     OPTIONAL("Equipment that is refused")},
    {"tracked", LIST(tracked.prefixes, tracked.count), IS(imei_prefix),
     OPTIONAL("Equipment that is admitted and logged")},
    {"permitted", LIST(permitted.prefixes, permitted.count), IS(imei_prefix),
     OPTIONAL("If there is any, equipment that is in no list is unknown")},
    {"admit_unknown", AT(admit_unknown), IS(boolean),
     DEFAULT("false", "Admit unknown equipment, and all equipment when the EIR does not answer")},
    {0},
};
#undef OWNER

#define OWNER struct radius_config
const struct setting radius_settings[] = {
    {"servers", LIST(servers, server_count), IS(address),
     OPTIONAL("The servers, in the order in which they are tried; RADIUS is off without one")},
    {"port", PORT(port), DEFAULT("1812", "Their port for authentication")},
    {"accounting_port", PORT(accounting_port), DEFAULT("1813", "Their port for accounting")},
    {"secret", AT(secret), IS(radius_secret), OPTIONAL("The secret that is shared with them")},
    {"authenticate", AT(authenticate), IS(boolean),
     DEFAULT("true", "Whether a session needs an Access-Accept, which may give its address")},
    {"account", AT(account), IS(boolean), DEFAULT("true", "Whether sessions are accounted for")},
    {"password", AT(password), IS(radius_secret), OPTIONAL("The password for a UE that gives none")},
    {"retry", AT(retry_ms), RANGE(duration, 10, 60 * SECOND),
     DEFAULT("1s", "A request with no answer is sent again after this long")},
    {"attempts", AT(attempts), RANGE(number, 1, 10),
     DEFAULT("2", "How often a request is sent to each server")},
    {0},
};
#undef OWNER

#define OWNER struct online_charging_config
const struct setting online_charging_settings[] = {
    {"enabled", AT(enabled), IS(boolean),
     DEFAULT("false", "Whether a session needs credit from the OCS")},
    {"rating_group", AT(rating_group), RANGE(number, 0, UINT32_MAX),
     DEFAULT("1", "The Rating-Group of its traffic")},
    {"free_when_silent", AT(free_when_silent), IS(boolean),
     DEFAULT("false", "Whether a session goes on when the OCS does not answer")},
    {0},
};

/* clang-format on */
