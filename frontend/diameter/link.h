/* What the logic and freeDiameter's side both know. A peer is its index in the configuration. */
#pragma once

#include "common/config/config.h"

/* A peer's connection as it is now. */
struct diameter_link {
    bool open;
    bool relays;
    unsigned applications; /* enum diameter_application, as it advertised them */
    struct domain_name realm;
    struct label problem; /* why the last connection ended, or could not be made */
};

struct diameter_application_row {
    enum diameter_application bit;
    const char *name;
    uint32_t id;
    uint32_t vendor;
    unsigned functions; /* that speak it */
};

enum { DIAMETER_APPLICATION_COUNT = 6 };
extern const struct diameter_application_row diameter_applications[DIAMETER_APPLICATION_COUNT];

/* 0 for an application that is none of those. */
unsigned diameter_application_bit(uint32_t id);
unsigned diameter_applications_of(const struct config *config);
const char *diameter_own_host(const struct diameter_config *config);

/*
 * freeDiameter 1.2.1 trusts the lengths of AVPs, and reads past one that is shorter than its own
 * header. This checks all that it will look at.
 */
bool diameter_is_well_framed(struct bytes message);
