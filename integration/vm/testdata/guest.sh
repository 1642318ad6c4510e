# Runs in the guest: first as its init, then once for each user.
export PATH=/bin
if [ $# = 0 ]; then
	/bin/busybox --install -s /bin
	mount -t proc proc /proc
	mount -t sysfs sys /sys
	chmod 666 /dev/fuse
	chmod 1777 /tmp
	echo "guest: $(uname -r)"
	sh /bin/guest.sh root
	su user -c 'sh /bin/guest.sh user'
	echo "guest: finished"
	poweroff -f
fi

user=$1
export HOME=/tmp/$user
mkdir "$HOME"
cd "$HOME" || exit

check() {
	name=$1
	shift
	if "$@" </dev/null >log 2>&1; then echo "passed: $user $name"; else echo "FAILED: $user $name" && cat log; fi
}

# There is no fusermount3 here, so only root can mount.
doctor() { [ "$(reprise doctor | grep -c '^ok')" -ge 8 ]; }

i386() {
	cp -r /i386 . && mkdir i386/d && echo one >i386/d/f && echo 7 >i386/counter &&
		(cd i386 && reprise record -n i386 -- sh -c './dynamic && ./static' >../recorded) &&
		[ "$(cat recorded)" = "$(printf 'f 4 one 7 1\nf 4 one 8 1')" ] &&
		rm -r i386 && reprise run i386 --check && reprise show i386 | grep 127.0.0.1:9
}

check doctor doctor
for package in pipeline build changes; do check $package reprise run -a /archive $package --check; done
grep warning log
check pipeline-tree reprise run -a /archive pipeline --check --engine tree
check pipeline-redirect reprise run -a /archive pipeline --check --engine redirect
check changes-redirect reprise run -a /archive changes --check --engine redirect
check i386 i386
check i386-redirect reprise run i386 --check --engine redirect
[ "$user" = root ] || check analysis reprise run -a /archive analysis --check
