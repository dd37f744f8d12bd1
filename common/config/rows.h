/* How the tables of settings are written, and those that peer_settings.c gives to settings.c. */
#pragma once

#include "common/config/setting.h"

/* Each table first defines OWNER, the struct that its rows fill. */
#define SIZE_OF(member) sizeof(((OWNER *)0)->member)
#define AT(member) .offset = offsetof(OWNER, member), .size = SIZE_OF(member)
#define LIST(array, count)                                                               \
    .offset = offsetof(OWNER, array), .size = sizeof(((OWNER *)0)->array[0]),            \
    .capacity = ARRAY_SIZE(((OWNER *)0)->array), .count_offset = offsetof(OWNER, count), \
    .count_size = SIZE_OF(count)
#define IS(name) .type = (&name##_type)
#define RANGE(name, from, to) IS(name), .least = (from), .most = (to)
#define CHOICE(...) IS(choice), .choices = ((const char *const[]){__VA_ARGS__, NULL})
#define BITS(...) CHOICE(__VA_ARGS__), .is_bit_set = true
#define LIVE .reloads = true
#define REQUIRED(text) .required = true, .help = (text)
#define OPTIONAL(text) .help = (text)
#define DEFAULT(value, text) .fallback = (value), .help = (text)

#define SECOND UINT64_C(1000)
#define HOUR (3600 * SECOND)

extern const struct setting gtp_settings[], sgw_settings[], pgw_settings[], mme_settings[],
    diameter_settings[], partner_settings[], eir_settings[], radius_settings[],
    online_charging_settings[], msc_settings[];
extern const struct setting operator_settings[], rfsp_settings[];
extern const struct setting power_saving_settings[];
extern const struct setting sipto_settings[];
extern const struct setting emergency_settings[];
extern const struct setting csg_settings[];
extern const struct setting presence_area_settings[], apn_presence_settings[];
