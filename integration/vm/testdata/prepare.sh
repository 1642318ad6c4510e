# Records packages on this machine, and builds the guest around the binary $1.
PATH=$PATH:/usr/sbin
mkdir -p job disk/{bin,dev,proc,sys,tmp,etc,lib,lib32,i386}

cd job
mv ../fit.py ../events.csv .
seq 2000 | rev > numbers
printf 'all: hello\n\t./hello\n' > Makefile
echo 'int puts(const char *); int main(void) { puts("hello"); }' > hello.c
mkdir old
echo 1 > old/counter
echo linked > a
ln a b
reprise record -n pipeline -- sh -c 'sort numbers | cut -c1 | uniq -c | tee counts'
reprise record -n build -- make
reprise record -n changes -- sh -c 'mv old new; echo 2 >> new/counter; cat new/counter; cat b; echo more >> a; cat b; rm numbers; ls -U'
reprise record -n analysis -- python3 fit.py
cd ..

cp -r "$REPRISE_ARCHIVE" disk/archive
cp "$1" /bin/busybox guest.sh disk/bin/
echo 'user:x:1000:1000::/tmp/user:/bin/sh' > disk/etc/passwd
gcc -m32 -o disk/i386/dynamic i386.c
gcc -m32 -static -o disk/i386/static i386.c
cp /lib/ld-linux.so.2 disk/lib/
cp /lib32/libc.so.6 disk/lib32/
chmod -R a+rX disk
mke2fs -q -t ext4 -d disk disk.img 1G

apt-get download "$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')"
dpkg -x linux-image-*.deb kernel
bash -e initrd.sh kernel /bin/busybox
