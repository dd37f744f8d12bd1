/*
 * The background of every drill. Each UE is an actor that goes round a script of tasks, with a rest
 * after each, and tries a task again until it is done:
 *
 *     talkers     stay connected, and trade numbered packets with the host
 *     movers      are talkers that go to and fro between two eNodeBs, by X2 and by S1 handover
 *     listeners   stay connected, and are silent
 *     cyclers     go idle, and come back by Service Request, by paging or to update
 *     churners    attach and detach
 *
 * All but the churners are the residents, who should never have to attach again.
 */
#pragma once

#include "ops/sim/sim.h"

enum { WHOLE_SCRIPT = 7 }; /* so many tasks take any actor all the way round */

struct load_size {
    size_t talkers, cyclers, churners;
    unsigned tasks_per_second; /* of all together, if the core took no time */
    size_t listeners;
    size_t movers; /* of the talkers */
};

/* What the UEs have seen. */
struct load_figures {
    uint64_t procedures, procedures_failed, handovers;
    uint64_t refusals;                           /* of those that failed: by a reject */
    uint64_t attaches_forced, reauthentications; /* of residents */
    uint64_t packets_sent, packets_lost, packets_repeated;
    uint64_t talk_sent, talk_lost; /* the talkers' share */
    uint64_t longest_stall_ms;     /* that a task took */
    uint64_t longest_gap_ms;       /* in a talker's packets */
};

/* One direction of one UE's packets. */
struct flow {
    uint32_t sent, received, highest;
    uint64_t seen; /* bit n: number `highest - n` has arrived */
    uint64_t heard_ms;
};

struct actor {
    struct load *load;
    struct radio_ue *ue;
    bool is_resident, stays_connected, talks;
    struct flow downlink, uplink;
    uint32_t tasks_done;

    const struct task *const *script, *const *task;
    uint64_t started_ms;                       /* 0 while it rests */
    uint64_t due_ms;                           /* to start, or to try again */
    uint32_t mark;                             /* the task's count, when it started */
    uint32_t attach_requests, authentications; /* when the load began */
    uint32_t offloads;
    uint32_t round_tasks, round_downlink, round_uplink; /* what the round is waiting for */
};

struct load {
    struct actor *actors;
    size_t count;
    struct label first_failure;
    uint8_t refusal_cause;    /* the last */
    uint64_t recent_stall_ms; /* the caller may reset it */
    /* May be set, for the reports of UEs that are not actors. */
    void (*on_other_report)(void *context, const struct ue_report *report);
    void *context;

    /* Private. */
    struct sim *sim;
    struct load_figures figures;
    struct host_socket *host;
    struct event *tick;
    uint64_t rest_ms, next_talk_ms;
    bool is_ending;
};

/* Adds the UEs, attaches them, and sets them going. Takes over the radio's observer. */
void load_start(struct load *load, struct sim *sim, const struct load_size *size);
/* Until each actor has done `tasks` more, and each talker's packets have got through both ways. */
void load_round(struct load *load, unsigned tasks);
/* Every actor that rests starts now, so that a fault meets procedures under way. */
void load_hurry(struct load *load);
/* Lets each actor finish, attached, and the last packets arrive. */
void load_stop(struct load *load);
struct load_figures load_figures(const struct load *load);
void load_free(struct load *load);

/* talk.c */
/* Again, if the host has been replaced. */
void talk_open(struct load *load);
void talk_send_downlink(struct actor *actor);
void talk_send_uplink(struct actor *actor);
void talk_on_packet(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet);
