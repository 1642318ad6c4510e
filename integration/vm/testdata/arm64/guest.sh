# Runs in the arm64 guest: first as its init, then once for each user.
export PATH=/usr/bin LANG=C.UTF-8
if [ $# = 0 ]; then
	busybox mount -t proc proc /proc
	busybox mount -t sysfs sys /sys
	mkdir /dev/pts /dev/shm
	busybox mount -t devpts -o ptmxmode=666 pts /dev/pts
	ln -s /proc/self/fd /dev/fd
	busybox ip link set lo up
	chmod 666 /dev/fuse
	chmod 1777 /tmp /dev/shm
	echo "guest: $(uname -rm)"
	/usr/bin/setpriv --reuid 1000 --regid 1000 --clear-groups bash /bin/guest.sh user
	bash /bin/guest.sh root
	echo "guest: finished"
	busybox poweroff -f
fi

user=$1
export HOME=/tmp/$user
mkdir "$HOME"
cd "$HOME" || exit

check() {
	local name=$1
	shift
	if "$@" </dev/null >~/log 2>&1; then echo "passed: $user $name"; else echo "FAILED: $user $name" && cat ~/log; fi
}

# prints FILE COMMAND... holds a command's output against a file.
prints() { "${@:2}" >~/got; local status=$?; diff "$1" ~/got && return $status; }

again() { prints "$1.out" reprise run "$1" --check --engine "$2"; }

on_each_engine() {
	for engine in fuse tree redirect; do check "$1-$engine" "${2:-again}" "$1" $engine; done
}

# case_of NAME runs a case on the bare kernel, records it, and takes its files away.
case_of() (
	export built=/test/cases/$1/built
	gcc() { while [ "$1" != -o ]; do shift; done; cp "$built/$2" "$2"; }
	export -f gcc
	fresh() { cd && rm -rf work && mkdir work && cd work && bash -e "/test/cases/$1/setup"; }
	fresh "$1" && bash "/test/cases/$1/run" >~/"$1.out" && test -s ~/"$1.out" && ! grep BROKEN ~/"$1.out" &&
		fresh "$1" && prints ~/"$1.out" reprise record -n "$1" -- bash "/test/cases/$1/run" && rm -rf ~/work
)

# There is no fusermount3 here, so only root can mount.
doctor() { reprise doctor | tee /dev/fd/2 | grep -c '^ok' | grep -qxE '[89]|[1-9][0-9]'; }

no_nesting() { reprise run registers --engine "$2" -- /test/dynamic nest | grep holds; }

# Natively the script finds both the file and the process.
confined() {
	local reach="test -e /bin/guest.sh && echo file; kill -0 $$ 2>/dev/null && echo process; echo end"
	[ "$(bash -c "$reach" | wc -l)" = 3 ] && [ "$(reprise run registers --engine "$2" -- bash -c "$reach")" = end ]
}

draw='od -An -N8 /dev/urandom; shuf -i 1-1000000 -n 3; mktemp -u; date +%Y'
pinned() { date -s 2001-02-03 && reprise record -n pinned --pin -- sh -c "$draw" >pinned.out && date -s 2031-02-03 && grep -x 2001 pinned.out; }

foreign() { reprise run -a /archive x86 --check --engine "$2" | tee /dev/fd/2 | grep -x x86_64; }

check doctor doctor
for name in $(cat "/test/cases/$user"); do
	check "$name" case_of "$name"
	on_each_engine "$name"
done
on_each_engine confined confined
if [ "$user" = root ]; then
	check pinned pinned
	on_each_engine pinned
else
	on_each_engine nesting no_nesting
	on_each_engine foreign foreign
fi
