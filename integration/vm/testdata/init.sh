#!/bin/busybox sh
# The guest's first process. An initramfs cannot be left by pivot_root, so it moves to the disk.
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
for module in /modules/*; do insmod "$module"; done
until [ -b /dev/vda ]; do sleep 1; done
mount -t ext4 /dev/vda /disk
mount --move /dev /disk/dev
exec switch_root /disk /bin/busybox sh /bin/guest.sh
