/* What an eNodeB is asked to tell of a UE: its cell, and a trace. */
#pragma once

#include "workers/mme/esm.h"

extern const struct schema locating_schema, tracing_schema;

/* location_reporting.c */
/* The result is left in `ue->locating.fix`. */
mme_action locating_begin;
/* Answers an Insert Subscriber Data Request that has a `location_wish`, now or later. */
void locating_serve_hss(struct step *step, struct mme_ue *ue, const struct s6a_message *request);
/* Whoever waits gets the last known cell. */
mme_action locating_give_up;
/* For a UE that has its context at an eNodeB. */
mme_action locating_advance;
s1ap_handler locating_report, locating_failure;
void locating_fill_handover(struct mme_ue *ue, struct s1ap_message *request);
void locating_change_enb(struct mme_ue *ue, bool has_context);

/* trace_activation.c */
void tracing_follow(struct step *step, struct mme_ue *ue, const struct trace_data *trace);
/* For a Create Session Request. Empty if no gateway is to trace. */
struct bytes tracing_for_gateways(const struct mme_ue *ue);
/* An Initial Context Setup Request or a Handover Request. */
void tracing_fill(struct step *step, struct mme_ue *ue, struct s1ap_message *request);
mme_action tracing_advance;
s1ap_handler tracing_failure;
void tracing_change_enb(struct mme_ue *ue, bool has_context);
