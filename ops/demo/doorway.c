/* A child that is forked early, and becomes `dunlin api` once there is a core for it to serve. */
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "ops/demo/keep.h"

enum { USUAL_PORT = 9630 };

/* That port of the loopback address, or for 0 any; 0 if it is not free. */
static uint16_t try_port(uint16_t port)
{
    struct sockaddr_in address = {AF_INET, htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return 0;

    bool is_free = evutil_make_listen_socket_reuseable(probe) == 0 &&
                   bind(probe, (struct sockaddr *)&address, size) == 0 &&
                   getsockname(probe, (struct sockaddr *)&address, &size) == 0;

    close(probe);
    return is_free ? ntohs(address.sin_port) : 0;
}

static _Noreturn void become_api(int pipe, pid_t parent)
{
    struct path home = {""};

    setsid(); /* Ctrl-C is for the parent, which tidies up in order */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != parent ||
        read(pipe, home.text, sizeof home.text - 1) <= 0)
        _exit(EXIT_FAILURE);
    setenv("DUNLIN_DIR", home.text, true);

    int log = open(home_path(PRIVATE_CORE_LOG).text, O_WRONLY | O_APPEND | O_CLOEXEC);

    if (log >= 0 && dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0)
        execl("/proc/self/exe", "dunlin", "api", NULL);
    _exit(EXIT_FAILURE);
}

struct doorway doorway_reserve(void)
{
    struct doorway doorway = {.port = try_port(USUAL_PORT)};
    pid_t parent = getpid();
    int ends[2];

    if (!doorway.port)
        doorway.port = try_port(0);
    if (!doorway.port || pipe2(ends, O_CLOEXEC) < 0)
        exit(cli_fail("cannot get a port of 127.0.0.1 for the console: %s", strerror(errno)));
    doorway.pid = fork();
    if (doorway.pid < 0)
        exit(cli_fail("cannot start a process: %s", strerror(errno)));
    if (doorway.pid == 0)
        become_api(ends[0], parent);
    close(ends[0]);
    doorway.pipe = ends[1];
    return doorway;
}

bool doorway_open(const struct doorway *doorway)
{
    struct path home = home_directory();

    return write(doorway->pipe, home.text, strlen(home.text)) > 0;
}
