# Makes ./initrd from the unpacked kernel package $1, the busybox $2 and ./init.sh.
mkdir -p early/{bin,dev,disk,modules}
for module in virtio virtio_ring virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci virtio_blk crc16 mbcache jbd2 crc32c_generic ext4 fuse overlay; do
	file=$(find "$1" -name "$module.ko*")
	[ -z "$file" ] || xz -dcf "$file" > early/modules/$module.ko
done
cp "$2" early/bin/busybox
cp init.sh early/init
(cd early && find . | cpio --quiet -o -H newc) > initrd
