/* The typed messages of S6a and S13 as Diameter (TS 29.272 7.2). They are about the step's IMSI. */
#pragma once

#include "store/subscription.h"
#include "workers/messages/s6a.h"
#include "workers/remote/s6a/avps.h"

enum { MAX_S6A_SIZE = 8192 };

/* messages.c. What is written is empty if it did not fit. */
struct bytes s6a_write_request(struct step *step, struct writer *writer,
                               const struct s6a_message *request);
struct bytes s6a_write_answer(struct step *step, struct writer *writer,
                              const struct diameter_message *request,
                              const struct s6a_message *answer);
/* False for a command that the application does not have. Other trouble is the message's fault. */
bool s6a_read_request(struct step *step, const struct diameter_message *wire,
                      struct s6a_message *request);
/* Takes its type from `answer`. Nonsense reads as S6A_UNABLE_TO_COMPLY. */
void s6a_read_answer(struct step *step, const struct diameter_message *wire,
                     struct s6a_message *answer);

/* One command's own AVPs, in either direction. */
typedef void s6a_writer(struct step *step, struct writer *writer,
                        const struct s6a_message *message);
typedef void s6a_reader(struct step *step, struct avps avps, struct s6a_message *message);

/* to_hss.c: the commands that an MME begins. */
s6a_writer air_write, aia_write, ulr_write, ula_write, pua_write, nor_write, ecr_write, eca_write;
s6a_reader air_read, aia_read, ulr_read, ula_read, nor_read, ecr_read, eca_read;

/* to_mme.c: those that an HSS begins. */
s6a_writer clr_write, idr_write, ida_write, dsr_write;
s6a_reader clr_read, idr_read, ida_read, dsr_read;
/* Whether a Reset names no subscribers, or some of whom this is one. */
bool rsr_concerns(struct avps avps, imsi_t imsi);

/* subscription_data.c: of `profile`, `parts` and `default_context`. The reader takes its value. */
s6a_writer subscription_data_write;
s6a_reader subscription_data_read;

/* csg_data.c: the CSG-Subscription-Data within it. */
void csg_data_write(struct writer *writer, const struct subscription *profile);
void csg_data_read(struct step *step, struct avps data, struct subscription *profile);

/* trace_data.c. A trace that makes no sense is absent, and costs the UE nothing. */
void trace_data_write(struct writer *writer, const struct trace_data *trace);
struct trace_data trace_data_read(struct step *step, struct avps data);
