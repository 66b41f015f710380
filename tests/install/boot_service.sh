#!/bin/sh
# Boot systemd in namespaces of its own, on a throw-away overlay of this system, and have
# booted.py follow the manual there. Run it as root. Arguments name the parts of booted.py to run
# after the walk-through, and the default is all.
set -eu
project=$(cd "$(dirname "$0")/../.." && pwd)
released=95937f3

if [ "${1:-}" != inside ]; then
    # There is no network inside, so pip finds the libraries in this folder.
    wheels=$project/build/wheels
    [ -d "$wheels" ] || "$project/.venv/bin/pip" wheel -q -w "$wheels" "$project[cups]" hatchling
    rm -f "$wheels"/spooler-*.whl
    work=$(mktemp -d)
    group=$(findmnt -n -t cgroup2 -o TARGET | head -n 1)$(sed -n 's/^0:://p' /proc/self/cgroup)/spooler-boot-$$
    mkdir "$group" "$work/layers" "$work/results"
    trap 'find "$group" -depth -type d -exec rmdir {} +; rm -r "$work/results"; rmdir "$work/layers" "$work"' EXIT
    echo "The log grows in $work/results/log."
    git -C "$project" archive -o "$work/results/released.tar" $released
    sh -c 'echo $$ >"$0/cgroup.procs" && exec "$@"' "$group" timeout -s KILL 1200 \
        unshare --mount --pid --net --uts --ipc --cgroup --fork --kill-child sh "$0" inside "$work" "$*" || true
    cat "$work/results/log"
    test -e "$work/results/passed"
    exit
fi

layers=$2/layers root=$2/layers/root
mount -t tmpfs tmpfs "$layers"
mkdir "$layers/upper" "$layers/work" "$root"
mount -t overlay overlay -o "lowerdir=/,upperdir=$layers/upper,workdir=$layers/work" "$root"
for folder in dev run tmp; do mount -t tmpfs -o mode=755 tmpfs "$root/$folder"; done
chmod 1777 "$root/tmp"
cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty "$root/dev"
mkdir "$root/dev/pts" "$root/dev/shm"
mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
ln -s pts/ptmx "$root/dev/ptmx"
# The kernel's settings belong to the host.
mount -t proc proc "$root/proc"
mount --bind -o ro "$root/proc/sys" "$root/proc/sys"
mount -t sysfs -o ro sysfs "$root/sys"
mount -t cgroup2 cgroup2 "$root/sys/fs/cgroup"
mkdir "$root/results" "$root/units" "$root/host"
mount --bind "$2/results" "$root/results"
ip link set lo up

mkdir -p "$root$project"
mount --bind -o ro "$project" "$root$project"
rm -rf "$root/opt/spooler" "$root/usr/local/bin/spooler" "$root/root/.config/pip" "$root/root/.pip"
rm -f "$root/etc/pip.conf" "$root/etc/hosts" "$root/etc/resolv.conf" # a link would lead out of the overlay
printf '[global]\nno-index = true\nfind-links = %s\n' "$project/build/wheels" >"$root/etc/pip.conf"
printf 'APT::Get::Upgrade "false";\nAPT::Get::Download "false";\n' >"$root/etc/apt/apt.conf.d/99offline"
printf '127.0.0.1 localhost %s\n' "$(hostname)" >"$root/etc/hosts"
: >"$root/etc/resolv.conf"

# None of the system's own units is in reach, so nothing starts but the check, the service and Samba.
rm -rf "$root/etc/systemd/system" "$root/etc/spooler" "$root"/usr/lib/systemd/system-generators
mkdir "$root/etc/systemd/system"
for target in sysinit basic; do printf '[Unit]\nDescription=%s\n' $target >"$root/units/$target.target"; done
grep -v '^Wants=\|apparmor' /lib/systemd/system/smbd.service >"$root/units/smbd.service"
mkdir "$root/units/spooler.service.d" "$root/run/samba"
printf '[Service]\nStandardOutput=append:/results/daemon\n' >"$root/units/spooler.service.d/log.conf"
cat >"$root/units/check.service" <<UNIT
[Unit]
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
WorkingDirectory=$project
ExecStart=$project/.venv/bin/python -u -m tests.install.booted $3
ExecStartPost=/usr/bin/touch /results/passed
StandardOutput=append:/results/log
UNIT

cd "$root"
pivot_root . host
umount -l /host
exec setpriv --bounding-set -sys_time,-sys_module,-sys_boot,-sys_rawio \
    env -i container=spooler SYSTEMD_UNIT_PATH=/etc/systemd/system:/units /lib/systemd/systemd --unit=check.service
