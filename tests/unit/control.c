/* The limits of a process's control socket. */
#include "support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/bus/control.h"

enum { MAX_CLIENTS = 64, MAX_REQUEST_SIZE = 64 << 10 };

static struct event_base *loop;
static struct control *control;
static char directory[32];

static json_t *ping(void *context, const json_t *request)
{
    (void)context, (void)request;
    return json_pack("{sb}", "pong", true);
}

static void begin(void)
{
    static const struct control_command commands[] = {{"ping", ping}, {0}};

    strcpy(directory, "/tmp/dunlin-control-XXXXXX");
    assert_non_null(mkdtemp(directory));
    setenv("DUNLIN_DIR", directory, true);
    loop = event_base_new();
    control = control_open(loop, "test", commands, NULL);
    assert_non_null(control);
}

static void finish(void)
{
    control_close(control);
    event_base_free(loop);
    assert_int_equal(rmdir(directory), 0);
}

static int call(struct bytes request)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int client = socket(AF_UNIX, SOCK_STREAM, 0);

    text_append(address.sun_path, sizeof address.sun_path, "%s/test.%d" CONTROL_SUFFIX, directory,
                getpid());
    assert_int_equal(connect(client, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(write(client, request.data, request.size), request.size);
    event_base_loop(loop, EVLOOP_NONBLOCK);
    return client;
}

/* Empty if there is none once the loop has nothing more to do. */
static struct label answer_to(int client)
{
    struct label answer = {""};

    event_base_loop(loop, EVLOOP_NONBLOCK);
    recv(client, answer.text, sizeof answer.text - 1, MSG_DONTWAIT);
    return answer;
}

TEST(a_request_with_no_end_is_refused)
{
    static const uint8_t endless[MAX_REQUEST_SIZE + 1];

    begin();

    int client = call(BYTES_OF(endless));

    assert_non_null(strstr(answer_to(client).text, "expected one line of JSON"));
    close(client);
    finish();
}

TEST(a_client_too_many_waits_for_a_place)
{
    int idlers[MAX_CLIENTS];

    begin();
    FOR_EACH (idler, idlers)
        *idler = call(bytes_of_text("{"));

    int client = call(bytes_of_text("{\"command\": \"ping\"}\n"));

    assert_string_equal(answer_to(client).text, "");
    FOR_EACH (idler, idlers)
        close(*idler);
    assert_string_equal(answer_to(client).text, "{\"pong\":true}\n");
    close(client);
    finish();
}
