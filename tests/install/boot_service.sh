#!/bin/sh
# Boot systemd in namespaces of its own, on a throw-away overlay of this system, and have
# service_jobs.py install the service there and print through it. Run it as root.
set -eu
project=$(cd "$(dirname "$0")/../.." && pwd)

if [ "${1:-}" != inside ]; then
    work=$(mktemp -d)
    group=$(findmnt -n -t cgroup2 -o TARGET | head -n 1)$(sed -n 's/^0:://p' /proc/self/cgroup)/spooler-boot-$$
    mkdir "$group" "$work/layers" "$work/results"
    trap 'find "$group" -depth -type d -exec rmdir {} +; rm -r "$work/results"; rmdir "$work/layers" "$work"' EXIT
    sh -c 'echo $$ >"$0/cgroup.procs" && exec "$@"' "$group" timeout -s KILL 180 \
        unshare --mount --pid --net --uts --ipc --cgroup --fork --kill-child sh "$0" inside "$work" || true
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

# The service may not use a Python in a home folder, so the system's own gets the project and its libraries.
rm -rf "$root/opt/spooler"
chroot "$root" /usr/bin/python3 -m venv --without-pip /opt/spooler
packages=$(echo "$root"/opt/spooler/lib/python*/site-packages)
cp -r "$project"/.venv/lib/python*/site-packages/. "$packages"
mkdir "$root/opt/spooler/source"
(cd "$project" && cp -r spooler procsets config systemd tests "$root/opt/spooler/source")
rm -f "$packages"/*spooler*.pth
echo /opt/spooler/source >"$packages/spooler.pth"
sed '1s|.*|#!/opt/spooler/bin/python|' "$project/.venv/bin/spooler" >"$root/opt/spooler/bin/spooler"
chmod +x "$root/opt/spooler/bin/spooler"

# None of the system's own units is in reach, so nothing starts but the check and the service.
rm -rf "$root/etc/systemd/system" "$root/etc/spooler" "$root"/usr/lib/systemd/system-generators
mkdir "$root/etc/systemd/system"
for target in sysinit basic; do printf '[Unit]\nDescription=%s\n' $target >"$root/units/$target.target"; done
cat >"$root/units/check.service" <<UNIT
[Unit]
SuccessAction=exit-force
FailureAction=exit-force
[Service]
Type=oneshot
ExecStart=/opt/spooler/bin/python -u -m tests.install.service_jobs
ExecStartPost=/usr/bin/touch /results/passed
StandardOutput=append:/results/log
UNIT

cd "$root"
pivot_root . host
umount -l /host
exec setpriv --bounding-set -sys_time,-sys_module,-sys_boot,-sys_rawio \
    env -i container=spooler SYSTEMD_UNIT_PATH=/etc/systemd/system:/units /lib/systemd/systemd --unit=check.service
