#!lua name=dunlin_v2
-- What must be atomic, as one library of Redis functions. docs/store.md has the keys and values.
--
-- A call names one key, and derives the others, which are in the same slot. Any change of behaviour
-- needs a new version here, above and in client.h: the release before may be using the same store.
local PREFIX = 'dunlin_v2_'

local NO_REVISION = '\0\0\0\0\0\0\0\0'
local DAMAGED_REVISION = '\255\255\255\255\255\255\255\255'
local HEAD_SIZE = 20 -- of a subscription: revision (8), SQN (8), epoch (4)
local CLAIM_SIZE = 5

local function define(name, callback, flags)
    redis.register_function{function_name = PREFIX .. name, callback = callback, flags = flags}
end

-- Epochs, which only a cluster keeps in keys. There a call has a second key, "{2a}EPOCH".

local STALE = 'EPOCH the shard has another epoch by now'

local function is_stale(keys)
    if keys[2] then
        local tag, epoch = keys[2]:match('(.*})(.*)')
        return redis.call('HGET', 'e:' .. tag, 'epoch') ~= epoch
    end
end

-- Answers with the epoch. It stays if the shard has only moved here from the term `moved_from`.
define('adopt', function(keys, args)
    local key, term, moved_from, closes = keys[1], args[1], args[2], args[3]
    local old_term, epoch = unpack(redis.call('HMGET', key, 'term', 'epoch'))
    if old_term == term then
        return epoch
    elseif old_term ~= moved_from then
        epoch = term
        if old_term and closes then
            redis.call('HSET', key, 'closed', '1')
        end
    end
    redis.call('HSET', key, 'term', term, 'epoch', epoch)
    return epoch
end)

define('audited', function(keys, args)
    if is_stale(keys) then
        return redis.error_reply(STALE)
    end
    redis.call('HDEL', keys[1], 'closed')
    return args[1] and redis.call('HSET', keys[1], 'audited', args[1])
end)

-- Records and subscriptions

-- "r:{2a}:1001010000000001" gives ":{2a}" and "1001010000000001".
local function shard_and_subject(record_key)
    return record_key:sub(2, 6), record_key:sub(8)
end

local function revision_of(subscription)
    if not subscription then
        return NO_REVISION
    end
    return #subscription < HEAD_SIZE and DAMAGED_REVISION or subscription:sub(1, 8)
end

-- With a claim as its argument, it loads whoever holds that.
define('load', function(keys, args)
    local shard, subject = shard_and_subject(keys[1])
    if args[1] then
        subject = redis.call('HGET', 'c' .. shard, args[1])
        if not subject then
            return {false, false, false, false}
        end
    end
    local name = shard .. ':' .. subject
    local record = redis.pcall('GET', 'r' .. name)
    local radio_capability = record and redis.pcall('GET', 'a' .. name)
    return {subject, record, redis.call('HGET', 's' .. shard, subject), radio_capability}
end, {'no-writes'})

local function claims_are_free(shard, subject, claims)
    for at = 1, #claims, CLAIM_SIZE do
        local holder = redis.call('HGET', 'c' .. shard, claims:sub(at, at + CLAIM_SIZE - 1))
        if holder and holder ~= subject then
            return false
        end
    end
    return true
end

local function move_claims(shard, subject, take, give_up)
    for at = 1, #give_up, CLAIM_SIZE do
        local claim = give_up:sub(at, at + CLAIM_SIZE - 1)
        if redis.call('HGET', 'c' .. shard, claim) == subject then
            redis.call('HDEL', 'c' .. shard, claim)
        end
    end
    for at = 1, #take, CLAIM_SIZE do
        redis.call('HSET', 'c' .. shard, take:sub(at, at + CLAIM_SIZE - 1), subject)
    end
end

-- Each is what to add (8), and a name that ends with a zero.
local function add_tallies(shard, tallies)
    local at = 1
    while at <= #tallies do
        local amount, name, following = struct.unpack('>i8s', tallies, at)
        at = following
        if redis.call('HINCRBY', 'y' .. shard, name, amount) == 0 then
            redis.call('HDEL', 'y' .. shard, name)
        end
    end
end

-- `seen` is a revision, followed by the SQN and its epoch when there are new ones in `sqn`.
local function check_subscription(shard, subject, seen, sqn)
    local subscription = redis.call('HGET', 's' .. shard, subject)
    local revision = revision_of(subscription)
    if revision ~= seen:sub(1, 8) then
        return false
    end
    if sqn == '' or revision == NO_REVISION or revision == DAMAGED_REVISION then
        return true
    end
    if subscription:sub(1, HEAD_SIZE) ~= seen then
        return false
    end
    redis.call('HSET', 's' .. shard, subject, revision .. sqn .. subscription:sub(HEAD_SIZE + 1))
    return true
end

-- Uplink and downlink bytes (8 each) of the subscriber's usage; each charge after its size (2).
local function add_charges(shard, subject, charges)
    local uplink, downlink, at = struct.unpack('>I8I8', charges)
    while at <= #charges do
        local size = struct.unpack('>I2', charges, at)
        redis.call('RPUSH', 'g' .. shard, charges:sub(at + 2, at + 1 + size))
        at = at + 2 + size
    end
    if uplink + downlink > 0 and redis.call('HEXISTS', 's' .. shard, subject) == 1 then
        local before = redis.call('HGET', 'u' .. shard, subject) or string.rep('\0', 16)
        local old_uplink, old_downlink = struct.unpack('>I8I8', before)
        redis.call('HSET', 'u' .. shard, subject,
                   struct.pack('>I8I8', old_uplink + uplink, old_downlink + downlink))
    end
end

local function batch_of(queue, writer)
    return 'w' .. queue:sub(2) .. ':' .. writer
end

-- A batch stays as it is until its writer has written it.
define('take_charges', function(keys, args)
    local batch = batch_of(keys[1], args[1])
    if redis.call('EXISTS', batch, keys[1]) == 0 then
        return {}
    end
    local charges = redis.call('LRANGE', batch, '0', '-1')
    if #charges == 0 then
        charges = redis.call('LPOP', keys[1], args[2])
        redis.call('RPUSH', batch, unpack(charges))
    end
    return charges
end, {'allow-oom'})

define('charges_written', function(keys, args)
    return redis.call('DEL', batch_of(keys[1], args[1]))
end, {'allow-oom'})

-- The commit that most steps need: it replaces a record, and may move its timer. It need not look
-- at the subscription, since a change of that changes the record's version too.
define('rewrite', function(keys, args)
    local key, version, value, wake = keys[1], args[1], args[2], args[3]
    if keys[2] and is_stale(keys) then
        return redis.error_reply(STALE)
    elseif redis.call('GETRANGE', key, '0', '7') ~= version then
        return 0
    end
    redis.call('SET', key, value)
    if wake then
        redis.call('ZADD', 't' .. key:sub(2, 6), wake, key:sub(8))
    end
    return 1
end)

define('commit', function(keys, args)
    local key, version, value, wake = keys[1], args[1], args[2], args[3]
    local seen, sqn, take, give_up = args[4], args[5], args[6], args[7]
    local tallies, charges, radio_capability = args[8], args[9], args[10]
    local shard, subject = shard_and_subject(key)
    if is_stale(keys) then
        return redis.error_reply(STALE)
    end
    -- The last of these checks also writes.
    if redis.call('GETRANGE', key, '0', '7') ~= version
        or not claims_are_free(shard, subject, take)
        or (seen ~= '' and not check_subscription(shard, subject, seen, sqn)) then
        return 0
    end
    move_claims(shard, subject, take, give_up)
    add_tallies(shard, tallies)
    if charges ~= '' then
        add_charges(shard, subject, charges)
    end
    if value == '' then
        redis.call('DEL', key, 'a' .. key:sub(2))
        redis.call('ZREM', 't' .. shard, subject)
        return 1
    end
    redis.call('SET', key, value)
    if wake ~= '' then
        redis.call('ZADD', 't' .. shard, wake, subject)
    end
    if radio_capability == '' then
        redis.call('DEL', 'a' .. key:sub(2))
    elseif radio_capability then
        redis.call('SET', 'a' .. key:sub(2), radio_capability)
    end
    return 1
end)

define('set_aside', function(keys)
    local key = keys[1]
    local shard, subject = shard_and_subject(key)
    if redis.call('EXISTS', key) == 1 then
        redis.call('RENAME', key, 'x' .. key:sub(2))
    end
    redis.call('DEL', 'a' .. key:sub(2))
    redis.call('ZREM', 't' .. shard, subject)
    return 1
end)

-- Refuses every commit that was prepared before now, and has a worker look at the record.
local function disturb_record(key, new_version)
    local size = redis.pcall('STRLEN', key)
    if type(size) == 'number' and size > 0 then
        local shard, subject = shard_and_subject(key)
        redis.call('SETRANGE', key, '0', new_version)
        redis.call('ZADD', 't' .. shard, '0', subject)
    end
end

local function with_old_sqn(new, old)
    return new:sub(1, 8) .. old:sub(9, HEAD_SIZE) .. new:sub(HEAD_SIZE + 1)
end

-- Answers whether the subscriber existed (1) or not (0), or -1 for another revision than `seen`.
define('provision', function(keys, args)
    local action, new, seen = args[1], args[2], args[3]
    local shard, subject = shard_and_subject(keys[1])
    local old = redis.call('HGET', 's' .. shard, subject)
    if old and action == 'add' then
        return 1
    elseif not old and action ~= 'add' and action ~= 'put' then
        return 0
    elseif seen and revision_of(old) ~= seen then
        return -1
    end
    if old and #old >= HEAD_SIZE and (action == 'update' or (action == 'put'
        and struct.unpack('>I8', old, 9) >= struct.unpack('>I8', new, 9))) then
        new = with_old_sqn(new, old)
    end
    if action == 'remove' then
        redis.call('HDEL', 's' .. shard, subject)
        redis.call('HDEL', 'u' .. shard, subject)
    else
        redis.call('HSET', 's' .. shard, subject, new)
    end
    disturb_record(keys[1], new:sub(1, 8))
    return old and 1 or 0
end)

-- Address pools. Each call names the bitmap of a space. A lease is its token (8), its owner (8) and
-- the deadline (8) of each of its doubts.

local DOUBTS = 'd:{pool}'
local CURSORS = 'n:{pool}'

local function leases_of(bitmap)
    return 'l' .. bitmap:sub(2)
end

local function reservations_of(bitmap)
    return 'v' .. bitmap:sub(2)
end

local function doubt_name(bitmap, index, deadline)
    return deadline .. struct.pack('>I4', index) .. bitmap
end

local function add_doubt(bitmap, index, lease, deadline)
    local score = struct.unpack('>I8', deadline)
    redis.call('HSET', leases_of(bitmap), index, lease .. deadline)
    redis.call('ZADD', DOUBTS, score, doubt_name(bitmap, index, deadline))
end

local function end_doubts(bitmap, index, lease)
    for at = 17, #lease, 8 do
        redis.call('ZREM', DOUBTS, doubt_name(bitmap, index, lease:sub(at, at + 7)))
    end
end

local function find_deadline(lease, deadline)
    for at = 17, #lease, 8 do
        if lease:sub(at, at + 7) == deadline then
            return at
        end
    end
end

local function lease_with_token(bitmap, index, token)
    local lease = redis.call('HGET', leases_of(bitmap), index)
    return lease and lease:sub(1, 8) == token and lease
end

-- Who, other than `owner`, has leased or reserved a share; and its lease.
local function other_holder(bitmap, index, owner)
    local lease = redis.call('HGET', leases_of(bitmap), index)
    local holder = lease and lease:sub(9, 16)
    if not holder or holder == owner then
        holder = redis.call('HGET', reservations_of(bitmap), index)
    end
    return holder ~= owner and holder, lease
end

-- The first free share from `start` on, going round.
local function next_free(bitmap, first, last, start)
    local index = start <= last and redis.call('BITPOS', bitmap, '0', start, last, 'BIT') or -1
    return index >= 0 and index or redis.call('BITPOS', bitmap, '0', first, last, 'BIT')
end

-- These two answer with the share's index, or -1.
define('lease_any', function(keys, args)
    local bitmap, lease, deadline = keys[1], args[1], args[2]
    local first, last = tonumber(args[3]), tonumber(args[4])
    local pool = bitmap .. ':' .. args[3] .. '-' .. args[4]
    if keys[2] and redis.call('HEXISTS', 'e:{pool}', 'closed') == 1 then
        return redis.error_reply('CLOSED the pools may have rolled back, and await their audit')
    end
    if redis.call('STRLEN', bitmap) * 8 <= last then
        redis.call('SETBIT', bitmap, last, '0') -- BITPOS does not look past the end
    end
    local hints = redis.call('HMGET', CURSORS, pool, bitmap)
    local index = next_free(bitmap, first, last, tonumber(hints[1]) or first)
    if index == tonumber(hints[2]) then -- freed last
        index = next_free(bitmap, first, last, index + 1)
    end
    if index >= 0 then
        redis.call('SETBIT', bitmap, index, '1')
        redis.call('HSET', CURSORS, pool, index + 1)
        add_doubt(bitmap, index, lease, deadline)
    end
    return index
end)

define('lease_wanted', function(keys, args)
    local bitmap, lease, deadline, index = keys[1], args[1], args[2], args[3]
    local holder, old = other_holder(bitmap, index, lease:sub(9, 16))
    if holder then
        return -1
    end
    end_doubts(bitmap, index, old or '')
    redis.call('SETBIT', bitmap, index, '1')
    add_doubt(bitmap, index, lease, deadline)
    return tonumber(index)
end)

define('doubt', function(keys, args)
    local bitmap, index, token, deadline = keys[1], args[1], args[2], args[3]
    local lease = lease_with_token(bitmap, index, token)
    if lease and not find_deadline(lease, deadline) then
        add_doubt(bitmap, index, lease, deadline)
    end
end)

define('confirm', function(keys, args)
    local bitmap, index, token, deadline = keys[1], args[1], args[2], args[3]
    local lease = lease_with_token(bitmap, index, token)
    local at = lease and find_deadline(lease, deadline)
    if at then
        redis.call('HSET', leases_of(bitmap), index, lease:sub(1, at - 1) .. lease:sub(at + 8))
        redis.call('ZREM', DOUBTS, doubt_name(bitmap, index, deadline))
    end
end)

-- Rivals are records that hold a share which is leased to another: a token (8) and owner (8) each.
local function rivals_except(bitmap, index, token)
    local rivals, others = redis.call('HGET', 'w' .. bitmap:sub(2), index) or '', ''
    for at = 1, #rivals, 16 do
        if rivals:sub(at, at + 7) ~= token then
            others = others .. rivals:sub(at, at + 15)
        end
    end
    return others
end

local function set_rivals(bitmap, index, rivals)
    if rivals == '' then
        redis.call('HDEL', 'w' .. bitmap:sub(2), index)
    else
        redis.call('HSET', 'w' .. bitmap:sub(2), index, rivals)
    end
end

-- A record holds this lease. Answers with an enum assertion of audit.c.
define('assert', function(keys, args)
    local bitmap, index, token, owner, deadline = keys[1], args[1], args[2], args[3], args[4]
    local lease = redis.call('HGET', leases_of(bitmap), index)
    if not lease then
        redis.call('SETBIT', bitmap, index, '1')
        add_doubt(bitmap, index, token .. owner, deadline)
        return 1
    elseif lease:sub(1, 8) ~= token then
        set_rivals(bitmap, index, rivals_except(bitmap, index, token) .. token .. owner)
        return 2
    end
    return 0
end)

-- A share with a rival passes to it, in doubt.
define('release', function(keys, args)
    local bitmap, index, token = keys[1], args[1], args[2]
    local lease = lease_with_token(bitmap, index, token)
    local rivals = keys[2] and rivals_except(bitmap, index, token) or ''
    if keys[2] then
        set_rivals(bitmap, index, lease and rivals:sub(17) or rivals)
    end
    if not lease then
        return
    end
    end_doubts(bitmap, index, lease)
    if rivals ~= '' then
        return add_doubt(bitmap, index, rivals:sub(1, 16), struct.pack('>I8', 1))
    end
    redis.call('HDEL', leases_of(bitmap), index)
    if redis.call('HEXISTS', reservations_of(bitmap), index) == 0 then
        redis.call('SETBIT', bitmap, index, '0')
        redis.call('HSET', CURSORS, bitmap, index)
    end
end)

-- Answers with token, owner, deadline, index and bitmap, joined, for each doubt.
define('overdue', function(_, args)
    local found = {}
    local names = redis.call('ZRANGEBYSCORE', DOUBTS, '0', args[1], 'LIMIT', '0', args[2])
    for _, name in ipairs(names) do
        local lease = redis.call('HGET', leases_of(name:sub(13)), (struct.unpack('>I4', name, 9)))
        if lease then
            found[#found + 1] = lease:sub(1, 16) .. name
        else
            redis.call('ZREM', DOUBTS, name)
        end
    end
    return found
end)

-- These two answer with the other holder, if there is one.
define('reserve', function(keys, args)
    local bitmap, index, owner = keys[1], args[1], args[2]
    local holder = other_holder(bitmap, index, owner)
    if not holder then
        redis.call('HSET', reservations_of(bitmap), index, owner)
        redis.call('SETBIT', bitmap, index, '1')
    end
    return holder
end)

define('unreserve', function(keys, args)
    local bitmap, index, owner = keys[1], args[1], args[2]
    local holder, lease = other_holder(bitmap, index, owner)
    if not holder and redis.call('HDEL', reservations_of(bitmap), index) == 1 and not lease then
        redis.call('SETBIT', bitmap, index, '0')
    end
    return holder
end)

-- How many shares are marked as taken, but neither leased nor reserved.
define('strays', function(keys)
    local bitmap, leases = keys[1], leases_of(keys[1])
    local count = redis.call('BITCOUNT', bitmap) - redis.call('HLEN', leases)
    for _, index in ipairs(redis.call('HKEYS', reservations_of(bitmap))) do
        count = count - 1 + redis.call('HEXISTS', leases, index)
    end
    return math.abs(count)
end, {'no-writes'})

-- The directory. Both are called with its key, an entry, a deadline and, if it is held, any word.

local DIRECTORY_DOUBTS = 'j:{pool}'

define('doubt_listing', function(keys, args)
    if args[3] then
        redis.call('ZADD', keys[1], '0', args[1])
    end
    return redis.call('ZADD', DIRECTORY_DOUBTS, args[2], args[1])
end)

define('settle_listing', function(keys, args)
    local entry, held = args[1], args[3]
    local is_latest = tonumber(redis.call('ZSCORE', DIRECTORY_DOUBTS, entry)) == tonumber(args[2])
    if is_latest then
        redis.call('ZREM', DIRECTORY_DOUBTS, entry)
    end
    if held then
        redis.call('ZADD', keys[1], '0', entry)
    elseif is_latest then
        redis.call('ZREM', keys[1], entry)
    end
end)

-- Members, orders, commands and secrets. All are called with the key of the members.

local ORDERS, COMMANDS, SECRETS = 'o:{core}', 'q:{core}', 'k:{core}'
local BEAT_EVICTED, BEAT_OTHER_SECRETS = 2, 3
local MEMBER_HEAD_SIZE = 17 -- heard at (8), id (8), dead (1)
local FINGERPRINT_SIZE = 32
local COMMAND_SIZE = 9

local function clock_ms()
    local time = redis.call('TIME')
    return time[1] * 1000 + (time[2] - time[2] % 1000) / 1000
end

local function put_member(members, place, entry)
    if entry == '' then
        redis.call('HDEL', members, place)
    else
        redis.call('HSET', members, place, struct.pack('>I8', clock_ms()) .. entry)
    end
end

-- Is this incarnation dead, or has a later one taken its place?
local function is_over(members, place, entry)
    local held = redis.call('HGET', members, place)
    if not held or #held < MEMBER_HEAD_SIZE or entry == '' then
        return false
    end
    local _, holder, dead = struct.unpack('>I8I8B', held)
    local id = struct.unpack('>I8', entry)
    return holder > id or (holder == id and dead ~= 0)
end

local function orders_of(code)
    return redis.call('HMGET', ORDERS, code .. ':weight', code .. ':draining', code .. ':name',
                      code .. ':overload')
end

local function offer_secrets(offer)
    local held = redis.call('GET', SECRETS) or ''
    if #offer > #held and offer:sub(1, #held) == held then
        redis.call('SET', SECRETS, offer)
        return offer
    end
    return held
end

define('beat', function(keys, args)
    local place, entry, secrets, most_commands = args[1], args[2], args[3], args[4]
    if secrets ~= '' and
        offer_secrets(secrets):sub(1, FINGERPRINT_SIZE) ~= secrets:sub(1, FINGERPRINT_SIZE) then
        return BEAT_OTHER_SECRETS
    elseif is_over(keys[1], place, entry) then
        return BEAT_EVICTED
    end
    put_member(keys[1], place, entry)
    local commands = most_commands ~= '0' and redis.call('LPOP', COMMANDS, most_commands) or {}
    return {clock_ms(), redis.call('HVALS', keys[1]), orders_of(place), table.concat(commands)}
end, {'allow-oom'})

define('replace_member', function(keys, args)
    local held = redis.call('HGET', keys[1], args[1]) or ''
    if (#held < MEMBER_HEAD_SIZE and '' or held:sub(1, MEMBER_HEAD_SIZE)) ~= args[3] then
        return 0
    end
    put_member(keys[1], args[1], args[2])
    return 1
end, {'allow-oom'})

define('leave', function(keys, args)
    if not is_over(keys[1], args[1], args[2]) then
        put_member(keys[1], args[1], args[2])
    end
end, {'allow-oom'})

define('members', function(keys)
    return {clock_ms(), redis.call('HVALS', keys[1])}
end, {'no-writes'})

define('order', function(_, args)
    local field = args[1] .. ':' .. args[2]
    return args[3] == '' and redis.call('HDEL', ORDERS, field) or
        redis.call('HSET', ORDERS, field, args[3])
end)

define('orders', function(_, args)
    return orders_of(args[1])
end, {'no-writes'})

-- Answers with how many were waiting before.
define('command', function(_, args)
    local commands, waiting = args[1], redis.call('LLEN', COMMANDS)
    if #commands > 0 and waiting + #commands / COMMAND_SIZE <= tonumber(args[2]) then
        for at = 1, #commands, COMMAND_SIZE do
            redis.call('RPUSH', COMMANDS, commands:sub(at, at + COMMAND_SIZE - 1))
        end
        redis.call('EXPIRE', COMMANDS, 60)
    end
    return waiting
end)

define('secrets', function(_, args)
    return offer_secrets(args[1])
end, {'allow-oom'})

-- GTP-C peers. The field of this core's own restart counter is no address, by its length.

local PEER, PEER_SIZE = '>BBI8I8I8', 26 -- invited, counter, since, cleaned, seen
local PEER_KEPT_MS = 7 * 24 * 3600 * 1000

-- The first report of a counter stands. A first counter is no restart, so nothing is to be cleaned.
local function merge_peer(held, news)
    local invited, counter, since, cleaned, seen = struct.unpack(PEER, held)
    local now_invited, new_counter, new_since, now_cleaned, now_seen = struct.unpack(PEER, news)
    if since == 0 then
        counter, since, cleaned = new_counter, new_since, now_cleaned == 0 and new_since or 0
    elseif new_counter ~= counter and new_since > since then
        counter, since = new_counter, new_since
    end
    return struct.pack(PEER, math.max(invited, now_invited), counter, since,
                       math.max(cleaned, now_cleaned), math.max(seen, now_seen))
end

define('gtp_peers', function(keys, args)
    local key, changes, at = keys[1], args[1], 2
    redis.call('HSETNX', key, 'own', changes:sub(1, 1))
    while at <= #changes do
        local address, news
        address, news, at = struct.unpack('Bc0c' .. PEER_SIZE, changes, at)
        local held = redis.call('HGET', key, address) or ''
        if #held == PEER_SIZE or redis.call('HLEN', key) <= tonumber(args[2]) then
            held = #held == PEER_SIZE and held or struct.pack(PEER, 0, 0, 0, 0, 0)
            redis.call('HSET', key, address, merge_peer(held, news))
        end
    end
    local all, oldest = redis.call('HGETALL', key), clock_ms() - PEER_KEPT_MS
    local answer = {redis.call('HGET', key, 'own'):sub(1, 1)}
    for i = 1, #all, 2 do
        local address, held = all[i], all[i + 1]
        if #held == PEER_SIZE and select(5, struct.unpack(PEER, held)) > oldest then
            answer[#answer + 1] = string.char(#address) .. address .. held
        elseif address ~= 'own' then
            redis.call('HDEL', key, address)
        end
    end
    return table.concat(answer)
end, {'allow-oom'})
