"""Makes random trees, or runs a short random program of file calls in each and prints every result.

    python3 calls.py plant|run SEED COUNT
"""
import errno, mmap, os, random, stat, sys

NAMES = "abcd"


def name(r):
    return "/".join(r.choices(NAMES, k=r.choice((1, 1, 1, 2, 2, 3))))


def plant(r):
    for _ in range(14):
        path, other, kind = name(r), name(r), r.choice("dddffflh")
        try:
            if kind == "d":
                os.makedirs(path)
            elif kind == "f":
                with open(path, "x") as f:
                    f.write(path * r.choice((0, 1, 2000)))
                os.chmod(path, r.choice((0o644, 0o644, 0o444, 0o755)))
            elif kind == "l":
                os.symlink(other, path)
            elif not os.path.islink(other):
                os.link(other, path)
        except OSError:
            pass


class Program:
    def __init__(self, r):
        self.r, self.fds, self.maps = r, [], []

    def fd(self):
        return self.r.choice(self.fds or [999])

    def path(self):
        """A path by itself, or through a descriptor's link."""
        return self.r.choice((name(self.r),) * 5 + ("/proc/self/fd/%d/%s" % (self.fd(), self.r.choice(NAMES)),))

    def open(self):
        flags = self.r.choice((os.O_RDONLY, os.O_RDONLY, os.O_WRONLY, os.O_RDWR))
        for flag in os.O_CREAT, os.O_EXCL, os.O_TRUNC, os.O_APPEND, os.O_NOFOLLOW:
            flags |= flag * (self.r.random() < 0.2)
        self.fds.append(os.open(self.path(), flags, 0o644))

    def open_at(self):
        self.fds.append(os.open(self.r.choice(NAMES), os.O_RDONLY, dir_fd=self.fd()))

    def reopen(self):
        self.fds.append(os.open("/proc/self/fd/%d" % self.fd(), self.r.choice((os.O_RDONLY, os.O_RDWR))))

    def write(self): return os.write(self.fd(), b"%d" % self.r.randrange(1000))
    def read(self): return os.pread(self.fd(), 12, 0)
    def map(self): self.maps.append(mmap.mmap(self.fd(), 0, prot=mmap.PROT_READ))
    def look(self): return [m[:1] for m in self.maps if m.size()]
    def truncate(self): os.truncate(self.path(), self.r.randrange(9))
    def link(self): os.link(self.path(), self.path(), follow_symlinks=False)
    def symlink(self): os.symlink(name(self.r), self.path())
    def readlink(self): return os.readlink(self.path())
    def rename(self): os.rename(self.path(), self.path())
    def unlink(self): os.unlink(self.path())
    def mkdir(self): os.mkdir(self.path())
    def rmdir(self): os.rmdir(self.path())
    def chmod(self): os.chmod(self.r.choice((self.path(), self.fd())), self.r.choice((0o755, 0o700, 0o555)))
    def list(self): return sorted(os.listdir(self.r.choice((self.path(), self.fd(), "."))))

    def stat(self):
        st = self.r.choice((lambda: os.stat(self.path()), lambda: os.lstat(self.path()), lambda: os.fstat(self.fd())))()
        return oct(st.st_mode), not stat.S_ISDIR(st.st_mode) and st.st_size

    def run(self):
        calls = """open open open open open open_at reopen write write read read map look truncate link symlink readlink
                   rename rename unlink mkdir rmdir chmod list stat stat""".split()
        for call in self.r.choices(calls, k=40):
            try:
                result = getattr(self, call)()
            except OSError as e:
                result = errno.errorcode[e.errno]
            except ValueError as e:
                result = e
            print(call, result)
        for fd in self.fds:
            os.close(fd)


verb, seed, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
top = os.getcwd()
for number in range(seed * count, (seed + 1) * count):
    folder = "%s/%d" % (top, number)
    os.makedirs(folder, exist_ok=True)
    os.chdir(folder)
    if verb == "plant":
        plant(random.Random(number))
    else:
        print("program", number)
        Program(random.Random(-number)).run()
