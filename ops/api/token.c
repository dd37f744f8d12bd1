#include "ops/api/token.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "common/crypto/random.h"

#define TOKEN_FILE "api-token"
#define SCHEME "Bearer "

enum { RANDOM_SIZE = 32, MIN_TOKEN_SIZE = 16, MAX_FILE_SIZE = 4096 };

/* RFC 6750 2.1 */
static const char alphabet[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~+/=";

struct path token_path(const struct api_config *config)
{
    struct path path = home_path(TOKEN_FILE);

    if (config->token_file[0])
        snprintf(path.text, sizeof path.text, "%s", config->token_file);
    return path;
}

bool token_read(const char *path, struct token *token, struct problem *problem)
{
    char *content = text_file_read(path, MAX_FILE_SIZE, problem);

    if (!content)
        return refuse(problem, "cannot read the API's token in %s: %s", path, problem->text);

    const char *text = text_trim(content);
    size_t size = strlen(text);
    bool valid =
        size >= MIN_TOKEN_SIZE && size < sizeof token->text && !text[strspn(text, alphabet)];

    *token = (struct token){""};
    memcpy(token->text, text, valid ? size : 0);
    free(content);
    return valid || refuse(problem,
                           "%s must hold a token of %d to %zu letters and digits; "
                           "'openssl rand -hex 32' makes a good one",
                           path, MIN_TOKEN_SIZE, sizeof token->text - 1);
}

static bool make_token(void)
{
    uint8_t random[RANDOM_SIZE];
    char line[2 * RANDOM_SIZE + 1];

    random_bytes(random, sizeof random);
    hex_format(BYTES_OF(random), line);
    line[sizeof line - 1] = '\n';
    return home_write(TOKEN_FILE, BYTES_OF(line));
}

bool token_open(const struct api_config *config, struct token *token, struct problem *problem)
{
    struct path path = token_path(config);

    if (!config->token_file[0] && access(path.text, F_OK) != 0 && errno == ENOENT && !make_token())
        return refuse(problem, "cannot make the API's token");
    return token_read(path.text, token, problem);
}

bool token_is_in(const struct token *token, const char *authorization)
{
    struct token given = {""};

    if (!authorization || strncasecmp(authorization, SCHEME, strlen(SCHEME)) != 0)
        return false;

    const char *text = authorization + strlen(SCHEME);

    text += strspn(text, " ");
    memcpy(given.text, text, strnlen(text, sizeof given.text));
    return CRYPTO_memcmp(given.text, token->text, sizeof given.text) == 0;
}
