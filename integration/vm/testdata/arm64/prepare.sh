# Builds the arm64 guest from what make has put in the repository $1.
PATH=$PATH:/usr/sbin
guest=$1/.tools/guest-arm64 cc=$1/.tools/cross-arm64/cc
cp -a "$guest/root" disk
mkdir -p disk/test

"$cc" -O -o disk/test/dynamic registers.c
"$cc" -O -static -o disk/test/static registers.c
# The guest has no compiler. So a case's programs are built here, and there gcc only copies them.
for name in path-forms symlinks; do
	mkdir cases/$name/built
	(cd cases/$name/built && gcc() { "$cc" "$@"; } && . ../setup && find . -type l -delete)
done
cp -r cases disk/test/
cp "$1/bin/arm64/reprise" guest.sh disk/bin/
ln -sf dash disk/bin/sh
echo 'user:x:1000:1000::/tmp/user:/bin/sh' > disk/etc/passwd

mkdir job
(cd job && seq 200 | rev > numbers && reprise record -n x86 -- sh -c 'sort numbers | cut -c1 | uniq -c | tee counts; uname -m')
cp -r "$REPRISE_ARCHIVE" disk/archive
chmod -R a+rX disk
mke2fs -q -t ext4 -d disk disk.img 1G

cp "$guest"/kernel/boot/vmlinuz-* vmlinuz
bash -e initrd.sh "$guest/kernel" disk/bin/busybox
