/* The one message of sd_notify(3) that a unit of Type=notify waits for. */
#pragma once

/* Does nothing unless a service manager has set $NOTIFY_SOCKET. */
void notify_ready(void);
