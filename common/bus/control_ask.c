/* The asking side: send to every socket first, then collect the answers against one deadline. */
#include "common/bus/control.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/text.h"
#include "common/config/home.h"

enum { PATIENCE_MS = 2000, READ_SIZE = 16 << 10 };

enum outcome { ANSWERED, SILENT, GONE };

struct question {
    const char *name; /* of the socket */
    int socket;
    enum outcome outcome;
};

static int is_control_socket(const struct dirent *entry)
{
    return fnmatch("[a-z]*.[1-9]*" CONTROL_SUFFIX, entry->d_name, 0) == 0;
}

static bool has_role(const char *name, const char *role)
{
    return !role || (strncmp(name, role, strlen(role)) == 0 && name[strlen(role)] == '.');
}

static struct question ask(const char *name, const char *line)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int peer = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    text_append(address.sun_path, sizeof address.sun_path, "%s", home_path(name).text);
    if (peer < 0)
        return (struct question){name, -1, SILENT};
    if (connect(peer, (struct sockaddr *)&address, sizeof address) == 0 &&
        send(peer, line, strlen(line), MSG_NOSIGNAL) >= 0 && send(peer, "\n", 1, MSG_NOSIGNAL) == 1)
        return (struct question){name, peer, SILENT};

    int error = errno;

    close(peer);
    if (error == ECONNREFUSED)
        unlink(home_path(name).text); /* its process was killed */
    return (struct question){name, -1, error == EAGAIN ? SILENT : GONE};
}

static json_t *await_answer(struct question *question, uint64_t deadline_ms)
{
    char *text = NULL;
    size_t size = 0;

    while (question->socket >= 0 && question->outcome == SILENT) {
        struct pollfd readable = {question->socket, POLLIN, 0};

        if (poll(&readable, 1, (int)(deadline_ms - min_u64(deadline_ms, monotonic_ms()))) == 0)
            break;
        text = must_realloc(text, size + READ_SIZE);

        ssize_t got = read(question->socket, text + size, READ_SIZE);

        if (got > 0)
            size += (size_t)got;
        if (got > 0 && text[size - 1] == '\n')
            question->outcome = ANSWERED;
        else if (got == 0 || (got < 0 && errno != EAGAIN))
            question->outcome = GONE;
    }

    json_t *answer = question->outcome == ANSWERED ? json_loadb(text, size, 0, NULL) : NULL;

    if (question->socket >= 0)
        close(question->socket);
    free(text);
    return answer;
}

static json_t *silence_of(const char *name)
{
    size_t role_size = strcspn(name, ".");

    return json_pack("{ss%sIsbss}", "role", name, role_size, "pid",
                     (json_int_t)strtol(name + role_size + 1, NULL, 10), "ready", false, "error",
                     "the process does not answer");
}

json_t *control_ask(const char *role, const json_t *request)
{
    json_t *answers = json_array();
    struct dirent **entries;
    int count = scandir(home_directory().text, &entries, is_control_socket, versionsort);

    if (count < 0)
        return answers;

    struct question *questions = must_alloc((size_t)count * sizeof *questions);
    char *line = json_dumps(request, JSON_COMPACT);

    for (int i = 0; i < count; i++)
        questions[i] = line && has_role(entries[i]->d_name, role)
                           ? ask(entries[i]->d_name, line)
                           : (struct question){.socket = -1, .outcome = GONE};

    uint64_t deadline_ms = monotonic_ms() + PATIENCE_MS;

    for (int i = 0; i < count; i++) {
        json_t *answer = await_answer(&questions[i], deadline_ms);

        if (questions[i].outcome != GONE)
            json_array_append_new(answers, answer ? answer : silence_of(questions[i].name));
        free(entries[i]);
    }
    free(line);
    free(questions);
    free(entries);
    return answers;
}
