/*
 * The real user plane, with real sockets and devices, in network namespaces of its own. The test
 * is everything around it, with the configuration and the sessions of userplane_rig.h:
 *
 *     eNodeB and UE ── veth ── the user plane ── TUN ── its host ── veth ── outside
 *                                    │ loopback                  192.0.2.1  192.0.2.2
 *                                 frontend                         fd02::1  fd02::2
 *
 * The outside has no route to any UE.
 */
#pragma once

#include <sys/types.h>

#include "support/userplane_rig.h"

#include "userplane/udp.h"

enum { LAB_PATIENCE_MS = 30000, LAB_BACKHAUL_MTU = 1420 };

extern struct userplane_lab {
    int core, radio, outside; /* namespaces; the test runs in the first */
    struct udp_socket *frontend, *enb;
} lab;

/* Skips the test where namespaces cannot be had. up.config can be changed before lab_launch. */
void lab_open(const char *core_address, const char *enb_address);
void lab_close(void);
void lab_enter(int namespace);

pid_t lab_launch(void);
/* Returns the status that waitpid gives. */
int lab_end(pid_t child, int signal);
/* A field of the status, or a counter. -1 while no user plane answers. */
int64_t lab_status(const char *name);
bool lab_status_says(const char *name, const char *text);
/* The user plane has to be on that path. If it may not load eBPF, it ends and the test skips. */
void lab_need_fast_path(pid_t child, const char *path);
void lab_await(const char *name, int64_t value);

void lab_send(struct udp_socket *from, struct udp_peer to, uint8_t tos, struct bytes bytes);
struct datagram lab_receive(struct udp_socket *udp);

/* Its lists last until the next message. */
struct pfcp_message lab_receive_pfcp(void);
/* The request has to succeed. Reports that come first are passed over. */
struct pfcp_message lab_ask(struct pfcp_message request);
/* Returns the user plane's recovery time stamp. */
uint32_t lab_associate(void);

/* As the eNodeB. The message's `tos` is that of the outer header. */
void lab_send_gtpu(struct gtpu_message message);
struct gtpu_message lab_receive_gtpu(void);
