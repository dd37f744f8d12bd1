/*
 * The security envelope of a NAS message (TS 24.301 4.4 and 9.1), for the MME and the UE alike:
 *
 *     header type, discriminator | MAC (4) | sequence number | the plain message, or its cipher
 *
 * A context is a plain value. A call that fails leaves it as it was.
 * EIA0 verifies every PDU, and a zeroed context has EIA0: never check a PDU against one.
 */
#pragma once

#include "common/crypto/algorithms.h"
#include "common/crypto/kdf.h"
#include "common/wire/nas/nas.h"

enum {
    NAS_SECURITY_OVERHEAD = 6,
    NAS_COUNT_LIMIT = 1 << 24, /* a direction whose COUNT has reached this is spent */
};

/* TS 24.301 9.3.1 */
enum security_header {
    SECURITY_HEADER_PLAIN = 0,
    SECURITY_HEADER_INTEGRITY = 1,
    SECURITY_HEADER_CIPHERED = 2,
    SECURITY_HEADER_INTEGRITY_NEW = 3, /* Security Mode Command */
    SECURITY_HEADER_CIPHERED_NEW = 4,  /* Security Mode Complete */
    SECURITY_HEADER_SERVICE_REQUEST = 12,
    SECURITY_HEADER_INVALID = 16, /* too short, or of a type not listed here */
};

struct nas_security {
    uint8_t kasme[KDF_KEY_SIZE];
    uint8_t ksi;
    uint8_t integrity; /* enum eps_algorithm */
    uint8_t ciphering;
    uint8_t integrity_key[KDF_ALGORITHM_KEY_SIZE];
    uint8_t ciphering_key[KDF_ALGORITHM_KEY_SIZE];
    bool is_null; /* it has EIA0 on purpose, for an unauthenticated emergency caller */
    /* The sender's next to use; the lowest that the receiver still accepts. */
    uint32_t uplink_count;
    uint32_t downlink_count;
};

/* Sets the algorithms and derives their keys from `kasme`. False for an unknown algorithm. */
bool nas_security_select(struct nas_security *security, uint8_t integrity, uint8_t ciphering);

/* What a PDU shows without any context. None of it is authenticated. */
struct nas_envelope {
    enum security_header header;
    struct bytes plain; /* empty if ciphered or invalid; the whole PDU for a Service Request */
    uint8_t ksi;        /* of a Service Request */
};

struct nas_envelope nas_peek(struct bytes pdu);

/*
 * Appends the protected form of `plain`, which must lie outside what is appended, under a header
 * type from 1 to 4. False, with `out` failed, when there is no room or the COUNT is spent.
 */
bool nas_protect(struct nas_security *security, enum nas_direction direction,
                 enum security_header header, struct bytes plain, struct writer *out);

enum nas_verdict {
    NAS_VERIFIED,
    NAS_UNVERIFIABLE, /* not a protected PDU, or larger than the caller's buffer */
    NAS_WRONG_MAC,    /* or the wrong KSI in a Service Request */
    NAS_REPLAYED,     /* genuine, but its COUNT has passed */
};

/*
 * Checks a PDU with a header type from 1 to 4. Only if it is verified: appends the plain message,
 * moves the context past its COUNT, and stores that COUNT in `count`, which may be NULL.
 */
enum nas_verdict nas_unprotect(struct nas_security *security, enum nas_direction direction,
                               struct bytes pdu, struct writer *plain, uint32_t *count);

/* The Service Request (TS 24.301 8.2.25) is all envelope. Both calls act like the two above. */
bool nas_make_service_request(struct nas_security *security, struct writer *out);
enum nas_verdict nas_check_service_request(struct nas_security *security, struct bytes pdu,
                                           uint32_t *count);
