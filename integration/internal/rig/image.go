package rig

import "example.org/reprise/internal/host/testenv"

// Image has umoci make the OCI layout "image" in Work. Its tag v1 has two layers, of which the second deletes files of the first.
// Its command prints "hi there from /app: arg" and "main.sh".
func (w *World) Image() *World {
	w.Helper()
	testenv.Program(w, "umoci")
	testenv.Program(w, "skopeo")
	w.Run(`umoci init --layout image; umoci new --image image:v1
		edit() { umoci unpack --rootless --image image:v1 b; (cd b/rootfs; eval "$1"); umoci repack --image image:v1 b; rm -rf b; }
		edit 'for f in /bin/{dash,ls} $(ldd /bin/{dash,ls} | grep -o " /[^ ]*\|	/[^ ]*"); do install -D $f .$f; done
			ln -s dash bin/sh; mkdir -p app/old; touch app/gone app/old/x'
		edit 'rm -r app/gone app/old; echo "echo \"\$GREETING from \$PWD: \$*\"; ls" > app/main.sh'
		umoci config --image image:v1 --config.entrypoint sh --config.entrypoint /app/main.sh --config.cmd arg \
			--config.env GREETING='hi there' --config.workingdir /app --config.label org.opencontainers.image.title=Greeter`)
	return w
}
