// Uses the calls that only 32-bit programs have: stat64, socketcall, and a
// readdir that fails on large inode numbers.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(void) {
	struct stat64 st;
	char word[9];
	int n;
	if (syscall(SYS_stat64, "d/f", &st) || fscanf(fopen("d/f", "r"), "%8s", word) != 1 || fscanf(fopen("counter", "r"), "%d", &n) != 1)
		return 1;
	fprintf(fopen("counter", "w"), "%d\n", n + 1);
	DIR *d = opendir("d");
	for (struct dirent *e; (e = readdir(d));)
		if (e->d_name[0] != '.')
			printf("%s ", e->d_name);

	struct sockaddr_in to = {AF_INET, htons(9), {inet_addr("127.0.0.1")}};
	long sendto_args[] = {socket(AF_INET, SOCK_DGRAM, 0), (long)"x", 1, 0, (long)&to, sizeof to};
	syscall(SYS_socketcall, 11, sendto_args);
	printf("%d %s %d %d\n", (int)st.st_size, word, n, syscall(425, 0, 0) == -1 && errno == ENOSYS);
}
