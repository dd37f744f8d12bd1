/*
 * Several operators on one core (TS 23.401 4.3.11), as a gateway core network.
 *
 * The PLMN that a UE has selected is that of the TAI which its eNodeB reports. It becomes the
 * registered one, of the GUTI and the TAI list, when an attach or an update is accepted.
 */
#pragma once

#include "workers/mme/esm.h"

/* That of the TAI, or the core's first if it does not serve that. */
struct plmn sharing_serving_plmn(const struct config *config, struct tai tai);
struct plmn sharing_registered_plmn(const struct config *config, const struct mme_ue *ue);
/* The UE is now in another of the core's PLMNs than its registered one. */
bool sharing_has_moved(const struct step *step, const struct mme_ue *ue);
/* Registers it where it is. */
void sharing_register(struct step *step, struct mme_ue *ue);
/* Before an update is accepted, the HSS and the gateways hear of a new PLMN. */
void sharing_announce(struct step *step, struct mme_ue *ue);
/* A handover has brought it to this PLMN. */
void sharing_arrive(const struct step *step, struct mme_ue *ue, struct plmn plmn);

bool sharing_admits(const struct step *step, struct plmn plmn);
bool sharing_offers_apn(const struct step *step, const struct mme_ue *ue, const char *apn);
/* `usual` if the UE's operator offers it, else the first that it offers and the UE may have. */
const struct apn *sharing_default_apn(const struct step *step, const struct mme_ue *ue,
                                      const struct subscription *profile, const struct apn *usual);
/* Leaves out those of this core that would refuse the UE. */
struct plmn_list sharing_equivalents(const struct step *step, struct plmn plmn);
const char *sharing_network_name(const struct step *step, const struct mme_ue *ue);
