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
