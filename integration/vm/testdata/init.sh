#!/bin/busybox sh
# The guest's first process. An initramfs cannot be left by pivot_root, so it moves to the disk.
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
# Each pass loads the modules whose dependencies the one before has loaded.
for _ in 1 2 3 4; do for module in /modules/*; do insmod "$module" 2>/dev/null && rm "$module"; done; done
for _ in 1 2 3 4 5; do [ -b /dev/vda ] || sleep 1; done
mount -t ext4 /dev/vda /disk
mount --move /dev /disk/dev
exec switch_root /disk /bin/busybox sh /bin/guest.sh
