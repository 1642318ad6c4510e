"""Starts children in every way that there is, and prints what each was given."""
import errno, os, signal, subprocess, sys, threading

def write(name, text, mode=0o755):
    with open(name, "w") as f:
        f.write(text)
    os.chmod(name, mode)

def attempt(label, start):
    sys.stdout.flush()
    pid = os.fork()
    if pid == 0:
        try:
            start()
        except OSError as e:
            print(label, errno.errorcode[e.errno], flush=True)
        os._exit(0)
    print(label, "ended with", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))

def from_thread():
    thread = threading.Thread(target=os.execv, args=("/bin/echo", ["echo", "from a thread"]))
    thread.start()
    thread.join()

def spawned():
    os.waitpid(os.posix_spawn("/bin/echo", ["echo", "spawned"], {}), 0)

def elsewhere():
    os.chdir("/bin")
    os.execv("./sh", ["sh", "-c", "cd /; echo relative"])

os.mkdir("made")
os.chdir("made")
write("script", '#!/bin/sh -e\necho "$0" "$@"\n')
write("nested", "#!./script inner\n")
write("text", "no program\n")
write("closed", "#!/bin/sh\n", 0o644)
write("-dash", '#!/bin/echo\n')
attempt("name", lambda: os.execv("/bin/sh", ["another name", "-c", 'echo "$0"']))
attempt("script", lambda: os.execv("./script", ["x", "a b", "", "-h"]))
attempt("nested", lambda: os.execv("./nested", ["x", "outer"]))
attempt("dash", lambda: os.execv("-dash", ["x"]))
attempt("text", lambda: os.execv("./text", ["x"]))
attempt("closed", lambda: os.execv("./closed", ["x"]))
attempt("absent", lambda: os.execv("./absent", ["x"]))
attempt("environment", lambda: os.execve("/usr/bin/env", ["env"], {"B": "1", "A": "x,y"}))
attempt("settings of QEMU", lambda: os.execve("/bin/sh", ["sh", "-c", "echo $QEMU_CPU"], {"QEMU_CPU": "none"}))
attempt("descriptor", lambda: os.execve(os.open("/bin/echo", os.O_RDONLY), ["echo", "by descriptor"], {}))
attempt("itself", lambda: os.execv("/proc/self/exe", [sys.executable, "-Sc", "print('again')"]))
attempt("thread", from_thread)
attempt("spawn", spawned)
attempt("relative", elsewhere)
attempt("many", lambda: os.execv("/bin/sh", ["sh", "-c", "echo $#", "sh"] + ["argument"] * 20000))
attempt("signal", lambda: os.execv("/bin/sh", ["sh", "-c", "kill -TERM $$"]))
print(subprocess.run("echo b a | tr ' ' '\\n' | sort; cat /proc/self/comm", shell=True, capture_output=True, text=True).stdout)
