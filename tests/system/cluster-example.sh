#!/usr/bin/env bash
# The installed example of three machines, set up as docs/cluster.md says, and then one of them lost.
# shellcheck source=tests/system/installed.bash
source "$(dirname "$0")/installed.bash"
need_real_root
isolate "$@"
install_dunlin

example=$PREFIX/share/doc/dunlin/examples/cluster
key=465b5ce8b199b49faa5f0a2ee238a6bc
declare -A number=([a]=1 [b]=2 [c]=3)
export REDISCLI_AUTH=a-password-for-redis
echo a-secret-for-the-three-machines >secret
sed "s/CHANGE-ME/$REDISCLI_AUTH/" "$example/dunlin.yaml" >dunlin.yaml
echo 'overload: {start_delay: 4s, outage_grace: 10s}' >>dunlin.yaml # as the three share one CPU
sed "s/CHANGE-ME/$REDISCLI_AUTH/" "$example/redis.conf" >redis.conf

set_up() {
    local host=${number[$1]}
    add_machine "$1"
    ip link add "to-$1" master lan up type veth peer name eth0 netns "${holder[$1]}"
    on "$1" bash -ec "
        for address in 192.0.2.$host 10.0.0.$host 10.0.0.10$host; do
            ip address add \$address/24 dev eth0
        done
        ip link set eth0 up
        install -m 640 secret dunlin.yaml redis.conf /etc/dunlin
        install -m 640 $example/$1.env /etc/dunlin/machine.env"
}

# start_units MACHINE GREP_ARGUMENT...
start_units() {
    local unit
    for unit in $(grep "${@:2}" "$example/units" | xargs); do
        start_unit "$1" "$unit"
    done
}

# each_store COMMAND...: the answers of all six.
each_store() {
    local address
    for address in 10.0.0.{1,2,3}:700{1,2}; do
        on a redis-cli -h "${address%:*}" -p "${address#*:}" "$@"
    done
}

# stores_say COUNT PATTERN COMMAND...
stores_say() {
    (($(each_store "${@:3}" | grep -c "$2") == $1))
}

# replica_has OFFSET: so much of what the primary on c has written.
replica_has() {
    (($(on c redis-cli -h 10.0.0.3 -p 7001 role | sed -n 5p) >= $1))
}

machines_serving() {
    [[ $(on "$1" dunlin mme list --json | jq "[.mmes[] | select(.state == \"live\" and .ready and
        .workers == $2 and .userplanes == $2)] | length") == "$2" ]]
}

# Twelve UEs attach to a machine's MME. A store that has just changed first audits its pools.
attach_at() {
    wait_until on a dunlin bench attach --target "192.0.2.${number[$1]}" --enbs 1 \
        --local 192.0.2.201 --ues 12 --imsi 001010000000001 --k $key --opc $key
}

ip link add lan up type bridge
for machine in a b c; do
    set_up $machine
    start_units $machine store
done
on a ip address add 192.0.2.201/24 dev eth0 # for the simulated eNodeBs
wait_until stores_say 6 PONG ping
expect 0 'All 16384 slots covered' on a redis-cli --cluster create 10.0.0.{1,2,3}:700{1,2} \
    --cluster-replicas 1 --cluster-yes
for machine in a b c; do
    start_units $machine -v store
done
wait_until machines_serving a 3
wait_until stores_say 3 master_link_status:up info replication
wait_until stores_say 18 ' \(myself,\)\?slave ' cluster nodes

echo "Three machines serve UEs"
{ echo imsi,k,opc && printf "0010100000000%02d,$key,$key\n" {1..12}; } >sims.csv
expect 0 12 on c dunlin subscriber import sims.csv
attach_at c
wait_until on b curl http://127.0.0.1:9630/
expect 0 001010000000012 on b curl -sS -H "Authorization: Bearer $(on b dunlin console --token)" \
    http://127.0.0.1:9630/api/v1/subscribers
expect 0 ^master on c redis-cli -h 10.0.0.3 -p 7001 role
wait_until replica_has "$(sed -n 2p <<<"$OUTPUT")"

echo "Two go on when the third is lost, with a primary, an MME, a worker and a user plane"
ip link set to-c down
for unit in $(xargs <"$example/units"); do
    kill -KILL "${started[c/$unit]}"
    wait "${started[c/$unit]}" 2>/dev/null || true
done
wait_until machines_serving b 2
wait_until holds_on a .ready
wait_until holds_on b .ready
attach_at b

echo "Packets pass, here through the MME of b and the user plane of a"
expect 0 '' on b dunlin userplane drain 2
expect 0 'attach passed' on a dunlin sim attach --target --mme 192.0.2.2 --local 192.0.2.201

if grep -E 'Sanitizer|runtime error' ./*.log; then
    fail "a process went wrong"
fi
