#include "ops/node/join.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/crypto/random.h"

enum { RETRY_MS = 50, COMPLAIN_AFTER_MS = 1000 };

uint64_t join_home_id(void)
{
    char boot[40] = "";
    struct stat home = {0};
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");

    if (!file || !fgets(boot, sizeof boot, file))
        random_bytes(boot, sizeof boot); /* so that nobody else is taken for a neighbour */
    if (file)
        fclose(file);
    stat(home_directory().text, &home);
    return hash_u64(hash_u64(bytes_hash(BYTES_OF(boot)) + home.st_dev) + home.st_ino);
}

struct member join_describe(const char *role)
{
    /* The top bit keeps the id apart from MME codes. */
    struct member self = {.id = random_u64() | UINT64_C(1) << 63,
                          .version = DUNLIN_VERSION,
                          .pid = (uint32_t)getpid(),
                          .home = join_home_id()};

    snprintf(self.role, sizeof self.role, "%s", role);
    gethostname(self.host, sizeof self.host - 1);
    return self;
}

/* It lasts as long as the process, and so proves that the last holder here is dead. */
static bool lock_code(uint8_t mme_code)
{
    struct path path = home_path("frontend");

    text_append(path.text, sizeof path.text, ".%u.lock", mme_code);

    int file = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

    if (file >= 0 && flock(file, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        log_error("MME code %u is in use by another frontend in %s; give each its own --mme-code",
                  mme_code, home_directory().text);
    else
        log_error("cannot lock %s: %s", path.text, strerror(errno));
    return false;
}

/* A holder elsewhere is watched: either its heartbeat moves, or it has been silent long enough. */
struct vigil {
    struct member holder;
    unsigned silent_ms;
};

static enum outcome await_vacancy(struct vigil *vigil, const struct member *holder,
                                  const struct member *self, struct problem *problem)
{
    if (!holder || holder->dead || holder->home == self->home)
        return OUTCOME_DONE;
    if (holder->id != vigil->holder.id)
        *vigil = (struct vigil){.holder = *holder};
    if (holder->heard_at != vigil->holder.heard_at) {
        refuse(problem, "MME code %u is in use by frontend %u on %s; give each its own --mme-code",
               incarnation_mme_code(holder->id), holder->pid, text_printable(holder->host).text);
        return OUTCOME_HELD;
    }
    vigil->silent_ms += RETRY_MS;
    return vigil->silent_ms > MEMBER_SILENCE_MS ? OUTCOME_DONE : OUTCOME_CHANGED;
}

static enum outcome check_room(const struct membership *all, const struct member *holder,
                               struct problem *problem)
{
    size_t others = 0;

    for (const struct member *other = all->members; other < all->members + all->count; other++)
        others += other != holder && member_is_frontend(other) && !other->dead;
    if (others < MAX_POOL_SIZE)
        return OUTCOME_DONE;
    refuse(problem, "the pool is full: it has %d MMEs", MAX_POOL_SIZE);
    return OUTCOME_HELD;
}

/* `self` comes with an incarnation from this machine's clock, which may be behind the holder's. */
static enum outcome claim_code(struct subscribers *store, struct member *self, struct node *node,
                               struct problem *problem)
{
    uint8_t mme_code = incarnation_mme_code(self->id);
    enum outcome outcome = OUTCOME_CHANGED;
    struct vigil vigil = {0};

    while (outcome == OUTCOME_CHANGED) {
        struct membership all;

        outcome = members_list(store, &all);

        const struct member *holder = membership_find_mme(&all, mme_code);

        if (holder)
            self->id = max_u64(self->id, holder->id + incarnation_of(1, 0));
        if (outcome == OUTCOME_DONE)
            outcome = check_room(&all, holder, problem);
        if (outcome == OUTCOME_DONE)
            outcome = await_vacancy(&vigil, holder, self, problem);
        if (outcome == OUTCOME_DONE)
            outcome = members_claim(store, self, holder);
        membership_free(&all);
        if (outcome == OUTCOME_CHANGED)
            usleep(RETRY_MS * 1000);
    }
    if (outcome == OUTCOME_DONE)
        outcome = members_get_orders(store, mme_code, &node->orders);
    if (outcome == OUTCOME_FAILED)
        refuse(problem, "%s", subscribers_problem(store));
    return outcome;
}

static enum outcome try_to_join(const struct config *config, struct member *self, struct node *node,
                                struct posted_secrets *posted, struct problem *problem)
{
    struct store_problem reason;
    struct subscribers *store = subscribers_open(&config->redis, &reason);

    if (!store) {
        refuse(problem, "%s", reason.text);
        return OUTCOME_FAILED;
    }

    enum outcome outcome = secrets_agree(store, config, true, &node->secrets, posted, problem);

    if (outcome == OUTCOME_DONE && member_is_frontend(self))
        outcome = claim_code(store, self, node, problem);
    subscribers_close(store);
    return outcome;
}

bool join(const struct config *config, struct member *self, struct node *node,
          struct posted_secrets *posted)
{
    uint64_t complain_at = monotonic_ms() + COMPLAIN_AFTER_MS;
    struct problem problem;
    enum outcome outcome;

    if (member_is_frontend(self)) {
        uint64_t stamp = lock_code(config->mme_code) ? home_stamp("frontend") : 0;

        if (!stamp)
            return false;
        self->id = incarnation_of(stamp, config->mme_code);
    }
    while ((outcome = try_to_join(config, self, node, posted, &problem)) == OUTCOME_FAILED) {
        if (monotonic_ms() >= complain_at) {
            log_warning("waiting for the store: %s", problem.text);
            complain_at = UINT64_MAX;
        }
        usleep(RETRY_MS * 1000);
    }
    if (outcome != OUTCOME_DONE)
        log_error("%s", problem.text);
    return outcome == OUTCOME_DONE;
}
