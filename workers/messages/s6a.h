/* The messages between MME and HSS (TS 29.272). */
#pragma once

#include "common/crypto/aka.h"
#include "workers/step.h"

enum s6a_type {
    S6A_AUTHENTICATION_INFORMATION_REQUEST, /* serving_plmn [rand auts] */
    S6A_AUTHENTICATION_INFORMATION_ANSWER,  /* result vector */
    S6A_UPDATE_LOCATION_REQUEST,
    S6A_UPDATE_LOCATION_ANSWER,         /* result profile */
    S6A_INSERT_SUBSCRIBER_DATA_REQUEST, /* profile */
    S6A_CANCEL_LOCATION_REQUEST,        /* the subscription is withdrawn */
    S6A_PURGE_UE_REQUEST,
    S6A_REACHABILITY_REQUEST, /* Insert Subscriber Data, with only that flag */
    S6A_NOTIFY_REQUEST,       /* the UE is reachable */
};

enum s6a_result {
    S6A_SUCCESS,
    S6A_USER_UNKNOWN,
    S6A_AUTHORIZATION_REJECTED, /* the AUTS is not genuine */
    S6A_UNABLE_TO_COMPLY,
};

struct s6a_message {
    enum s6a_type type;
    enum s6a_result result;
    struct plmn serving_plmn;
    struct bytes rand;
    struct bytes auts;
    struct eps_vector vector;
    struct bytes profile; /* a stored subscription, less its keys and its policy rules */
};

static inline void s6a_send(struct step *step, enum route route, const struct s6a_message *message)
{
    step_post(step, route, message, sizeof *message);
}
