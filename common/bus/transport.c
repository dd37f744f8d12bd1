#include "common/bus/transport.h"

#include <nng/supplemental/tls/tls.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/bus/bus.h"
#include "common/config/cluster.h"

#define TLS_SCHEME "tls+tcp://"
#define LOCAL_SCHEME "ipc://"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

struct label bus_url(const struct config *config)
{
    struct label url;

    if (config->bus.port)
        snprintf(url.text, sizeof url.text, "%s%.60s",
                 config->bus_tls.ca[0] ? TLS_SCHEME : "tcp://", endpoint_text(&config->bus).text);
    else
        snprintf(url.text, sizeof url.text, LOCAL_SCHEME "%.108s.%u", home_path("bus").text,
                 config->mme_code);
    return url;
}

static char *read_pem(const char *path, struct problem *problem)
{
    struct problem reason;
    char *text = text_file_read(path, 1 << 20, &reason);

    if (!text)
        refuse(problem, "cannot read %s: %s", path, reason.text);
    return text;
}

static bool load_files(nng_tls_config *tls, const struct tls_files *files, struct problem *problem)
{
    char *ca = read_pem(files->ca, problem);
    char *certificate = ca ? read_pem(files->certificate, problem) : NULL;
    char *key = certificate ? read_pem(files->key, problem) : NULL;
    bool loaded = key &&
                  (nng_tls_config_ca_chain(tls, ca, NULL) == 0 ||
                   refuse(problem, "%s is not a certificate in PEM", files->ca)) &&
                  (nng_tls_config_own_cert(tls, certificate, key, NULL) == 0 ||
                   refuse(problem, "%s and %s are not a certificate and its key in PEM",
                          files->certificate, files->key));

    free(ca);
    free(certificate);
    free(key);
    return loaded;
}

static nng_tls_config *open_tls(const struct tls_files *files, bool listens,
                                struct problem *problem)
{
    nng_tls_config *tls;
    int error = nng_tls_config_alloc(&tls, listens ? NNG_TLS_MODE_SERVER : NNG_TLS_MODE_CLIENT);

    if (error) {
        refuse(problem, "cannot set up TLS: %s", nng_strerror(error));
        return NULL;
    }
    nng_tls_config_auth_mode(tls, NNG_TLS_AUTH_MODE_REQUIRED);
    if (load_files(tls, files, problem))
        return tls;
    nng_tls_config_free(tls);
    return NULL;
}

bool bus_check_tls(const struct config *config)
{
    struct problem problem;

    if (!config->bus_tls.ca[0])
        return true;

    nng_tls_config *tls = open_tls(&config->bus_tls, false, &problem);

    if (!tls) {
        log_error("bus_tls: %s", problem.text);
        return false;
    }
    nng_tls_config_free(tls);
    return true;
}

static int start_listener(nng_socket socket, const char *url, nng_tls_config *tls)
{
    nng_listener listener;
    int error = nng_listener_create(&listener, socket, url);

    if (!error && tls)
        error = nng_listener_set_ptr(listener, NNG_OPT_TLS_CONFIG, tls);
    return error ? error : nng_listener_start(listener, 0);
}

static int start_dialer(nng_socket socket, const char *url, nng_tls_config *tls)
{
    nng_dialer dialer;
    int error = nng_dialer_create(&dialer, socket, url);

    if (!error && tls)
        error = nng_dialer_set_ptr(dialer, NNG_OPT_TLS_CONFIG, tls);
    return error ? error : nng_dialer_start(dialer, NNG_FLAG_NONBLOCK);
}

bool transport_start(nng_socket socket, const char *url, bool listens, const struct tls_files *tls,
                     struct problem *problem)
{
    bool has_files = tls && tls->ca[0];
    nng_tls_config *settings = NULL;

    if (starts_with(url, TLS_SCHEME)) {
        if (!has_files)
            return refuse(problem, "it uses TLS, and this node has no bus_tls");
        settings = open_tls(tls, listens, problem);
        if (!settings)
            return false;
    } else if (has_files && !starts_with(url, LOCAL_SCHEME)) {
        return refuse(problem, "it does not use TLS, and this node has bus_tls");
    }

    int error = (listens ? start_listener : start_dialer)(socket, url, settings);

    if (settings)
        nng_tls_config_free(settings);
    return !error || refuse(problem, "%s", nng_strerror(error));
}

struct label transport_peer_text(nng_pipe pipe)
{
    struct ip_address address = {0};
    nng_sockaddr peer = {0};

    nng_pipe_get_addr(pipe, NNG_OPT_REMADDR, &peer);
    if (peer.s_family == NNG_AF_INET)
        address = ip_from_bytes((struct bytes){(const uint8_t *)&peer.s_in.sa_addr, IPV4_SIZE});
    else if (peer.s_family == NNG_AF_INET6)
        address = ip_from_bytes(BYTES_OF(peer.s_in6.sa_addr));
    return address.size ? ip_text(&address) : (struct label){"this host"};
}
