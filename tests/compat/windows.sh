# What only Windows needs. tests/compat/platforms sources this, with $guest running under Wine.
# shellcheck shell=bash disable=SC2154

mkdir -p 'odd/c:d'
odd=('a:b' CON 'dot.' 'Case' 'case' 'c:d/inside' '..\up')
for name in "${odd[@]}"; do echo "$name" >"odd/$name"; done
listen "$guest" odd.to
send "$native" odd.from odd
stop
for pair in 'a:b=a_b' CON=_CON dot.=dot_ 'c:d/inside=c_d/inside' '..\up=.._up'; do
    cmp "odd/${pair%=*}" "odd.to.inbox/odd/${pair#*=}"
done
diff <(sort odd/[Cc]ase) <(sort odd.to.inbox/odd/[Cc]ase*)
for notice in 'odd/a:b is saved as odd/a_b' 'odd/c:d is saved as odd/c_d' 'ase (1)'; do
    grep '"notice"' listener.log | grep -qF "$notice" || fail "no notice says: $notice"
done
echo 'ok: names that Windows forbids or confuses arrive under safe ones, which are shown'

hour() { STATION_HOME=odd.to TZ=$1 "$guest" history | grep -m 1 -oP '\d\d(?=:\d\d)' | head -n 1; }
[ $(((10#$(hour Asia/Tokyo) - 10#$(hour UTC) + 24) % 24)) = 9 ] || fail 'the history is not in local time'
echo 'ok: local time'

# Wine turns SIGINT into Ctrl-C, if the job does not ignore it.
mkdir interrupted
truncate -s 20G interrupted/endless
env --default-signal=INT "$guest" compress --best -q interrupted/endless &
timeout 60 bash -c 'until compgen -G "interrupted/.station-*"; do sleep 0.1; done' >/dev/null
kill -INT $!
wait $! && fail 'Ctrl-C gave exit 0'
[ "$(ls -A interrupted)" = endless ] || fail 'Ctrl-C left a file behind'
echo 'ok: Ctrl-C cleans up'
