/*
 * A subscriber's fields as text, one row each. The same rows serve the options of `subscriber add`
 * and `set`, the columns of import and export, and `show`. No problem repeats the text that caused
 * it, since a key in the wrong column would end up in a log.
 */
#pragma once

#include "ops/provision/services.h"
#include "store/subscribers.h"

/* A subscriber that is being edited. */
struct draft {
    const struct config *config; /* NULL to check only the notation */
    struct subscriber subscriber;
    bool is_new;
    bool keeps_apn_options; /* of an APN that the subscriber has, and that is given by name only */
    struct sim_keys keys;
    uint8_t op[16];
    bool has_k;
    bool has_opc;
    bool has_op;
    bool has_sqn;
};

struct subscriber_field {
    const char *name; /* NULL ends the table */
    /* Empty text gives the default, or leaves a key or the SQN as it is. */
    bool (*parse)(struct draft *draft, char *text, struct problem *problem);
    void (*append)(struct field_text *out, const struct draft *draft); /* NULL: never exported */
    bool is_secret;
};

extern const struct subscriber_field subscriber_fields[];

/* Takes the unwanted characters out, such as those that group digits. */
void text_remove(char *text, const char *unwanted);

/* Ignores letter case, and takes '-' or a space for '_'. NULL for none. */
const struct subscriber_field *field_find(const char *name);

void draft_begin_new(struct draft *draft, imsi_t imsi);
/* A problem starts with the field's name. */
bool draft_set(struct draft *draft, const struct subscriber_field *field, const char *text,
               struct problem *problem);
/* Checks that the keys that were given go together. */
bool draft_check_keys(const struct draft *draft, struct problem *problem);
/* Puts those keys, if any, into the subscription. */
bool draft_seal(struct draft *draft, const struct secrets *secrets, struct problem *problem);
