package supervisor

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/confine"
)

// ownOptions are those of the level SOL_SOCKET for which the real socket has the wrong answer.
var ownOptions = []uint32{unix.SO_DOMAIN, unix.SO_TYPE, unix.SO_PROTOCOL, unix.SO_PEERCRED, unix.SO_REUSEPORT}

// refusedOptions would tell of the supervisor, which has made the connection.
var refusedOptions = []uint32{unix.SO_PEERPIDFD, unix.SO_PEERGROUPS, unix.SO_PEERSEC, unix.SO_PEERNAME}

func socketRows() []row {
	const typeBits, ioctlType = 0xf, 0xff00
	var options policy
	for _, option := range ownOptions {
		options = append(options, when(notify, equals(1, unix.SOL_SOCKET), equals(2, option)))
	}
	for _, option := range refusedOptions {
		options = append(options, when(refuse(unix.ENOPROTOOPT), equals(1, unix.SOL_SOCKET), equals(2, option)))
	}
	options = append(options, when(allow, equals(1, unix.SOL_SOCKET)), otherwise(notify))
	return []row{
		{name: "socket", answer: (*call).socket},
		{name: "socketpair", answer: (*call).socketPair, changes: true, policy: policy{
			when(allow, equals(0, unix.AF_UNIX), masked(1, typeBits, unix.SOCK_STREAM)),
			when(allow, equals(0, unix.AF_UNIX), masked(1, typeBits, unix.SOCK_SEQPACKET)), otherwise(notify)}},
		{name: "bind", answer: (*call).bind, changes: true},
		{name: "listen", answer: (*call).listen},
		{name: "connect", answer: (*call).connect, changes: true},
		{name: "accept accept4", policy: always(stop), stop: (*call).accept},
		{name: "getsockname getpeername", answer: (*call).socketName},
		{name: "getsockopt", answer: (*call).getOption, policy: options},
		{name: "setsockopt", answer: (*call).setOption, policy: options},
		{name: "sendto", answer: (*call).sendTo, changes: true, mayWait: true, policy: policy{when(allow, isNull(4)), otherwise(notify)}},
		{name: "recvfrom", answer: (*call).receiveFrom, changes: true, mayWait: true, policy: policy{when(allow, isNull(4)), otherwise(notify)}},
		{name: "sendmsg", answer: (*call).sendMessage, changes: true, mayWait: true, policy: policy{
			when(allow, equals(2, confine.HandOverFlags)), otherwise(notify)}},
		{name: "recvmsg", answer: (*call).receiveMessage, changes: true, mayWait: true},
		{name: "sendmmsg recvmmsg recvmmsg_time64", answer: (*call).manyMessages, mayWait: true},
		{name: "socketcall", answer: (*call).multiplexedSocket, stop: (*call).multiplexedAccept, changes: true, mayWait: true, policy: policy{
			when(stop, equals(0, socketcallAccept)), when(stop, equals(0, socketcallAccept4)), otherwise(notify)}},

		// A file's owner may do much through ioctl, so only that of terminals and a few others pass.
		{name: "ioctl", answer: (*call).control, mayWait: true, policy: policy{
			when(refuse(unix.EPERM), equals(1, unix.TIOCSTI)), when(refuse(unix.EPERM), equals(1, unix.TIOCLINUX)),
			when(refuse(unix.EPERM), equals(1, unix.TIOCSETD)), when(allow, masked(1, ioctlType, 'T'<<8)),
			when(allow, equals(1, unix.SIOCATMARK)), when(notify, masked(1, ioctlType, unix.SIOCGIFCONF&ioctlType)),
			when(allow, equals(1, unix.FICLONE)), when(allow, equals(1, unix.RNDGETENTCNT)), otherwise(refuse(unix.ENOTTY))}},
	}
}
